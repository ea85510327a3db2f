"""Live audio: run a compiled processor, such as a bank's convolver, on an audio device.

Read `program` (what runs, and its `Settings`, which `options` checks), `callback` (the audio
thread), `backends` (PortAudio and JACK), and `process` (the audio process and its supervisor).
`status` and `latency` are what a run reports.
"""
