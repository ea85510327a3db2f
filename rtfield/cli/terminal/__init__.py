"""The terminal's side of the commands that use an audio device.

Read `run` first: it shows a run through `display` and `messages`, and takes `keys`. `options` are
those commands' shared options, and `check` prints the wiring check.
"""
