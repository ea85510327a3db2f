"""Steer a live run from outside its process: by OSC, and from a web page.

Read `controls` first, which is all that may be changed. `messages` turns an address and its
numbers into such a change, with `orientation` for the head and the scene. `osc` and `web` bring
those messages in, each on an `endpoint`, and `remote` holds those that a command asked for. None of
it runs in the audio process.
"""
