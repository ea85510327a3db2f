"""The FIR stage: from transfer functions to the taps of a MIMO FIR matrix.

Read `realise` first. It samples the method on a frequency `grid`, caps the `gain`, finds the
`structure` that saves filters, chooses the modelling delay and the length (`timing`), and makes
the least-squares `fit`.
"""
