"""Noise control against a simulated plant.

`optimum` is `anc.design`, the causal Wiener filter. `closed_loop` is `anc.simulate`, whose powers
`outcome` collects. `figures` draws both.
"""
