"""The ways to the sound card.

`listing` finds the devices, `devices` chooses among them, and `streams` is what a back end offers.
There are two: `portaudio_stream`, and `jack_stream` with `libjack` and `jack_callbacks`.
`sound_servers` checks that `pipewire` or `pulseaudio` passes every channel unchanged.
"""
