"""The FIR stage: from transfer functions to the taps of a MIMO FIR matrix.

Read `realise` first. It takes the method on a frequency `grid` (`sampling`), caps the `gain`, finds
the `structure` that saves filters, and chooses the modelling delay and the length (`timing`).
`splitting` chooses between one least-squares `fit` and `multirate` bands, and `synthesis` makes
the stages.
"""
