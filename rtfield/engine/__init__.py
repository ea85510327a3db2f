"""Convolution of signals with a bank, the MIMO FIR matrix. It knows nothing of design methods.

`realtime` works block by block against a deadline, and `offline` on whole signals and files.
They share only `signals`, which checks their arguments.
"""
