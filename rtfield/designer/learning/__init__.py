"""What a design can learn from a recording.

All starts from its `stft`. `prior_fit` gives the kernel its directions, `localisation` finds
sources on a `search_grid`, and `separation` their signals. `adaptation` repeats that while a
stream plays.
"""
