"""Noise control on an audio device.

Read `live_control` (the public class), `program` (what it sends to the audio process), `gate`
(which holds the controller back), and `round_trip` (the latency check that opens the gate).
"""
