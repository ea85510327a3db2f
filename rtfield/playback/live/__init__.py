"""Play on an audio device: `rtfield.Live` in `player`, and `rtfield.list_devices` in `devices`.

Two threads may hand the player new banks: `watch` when files change, and `adapting` as it learns.
"""
