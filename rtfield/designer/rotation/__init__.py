"""Turning the scene. `options` has the recipe's keys, and `chain` designs a bank that turns.

`target` is what that fits above the aliasing frequency.
"""
