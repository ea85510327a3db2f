"""The audio process, and its supervisor in the user's process.

Read `session` (the supervisor), `link` (the pipe), and then the other end: `serve` passes requests
to `host`, which lays out the `callback_state`, opens the streams in `duplex`, records and plays
files in `disk`, and judges a new bank's load in `swap_cost`.
"""
