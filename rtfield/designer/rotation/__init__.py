"""Turning the scene. `options` has the recipe's keys, and `chain` designs a bank that turns."""
