"""Learn about a real system from what its microphones hear.

`probe` plays a signal on one loudspeaker and records the answer. On it stand `wiring`, the check of
the channels, and `responses`, which measures impulse responses with exponential `sweeps`.
`localisation` finds the sources in a recording, and `symmetry` what the microphones cannot tell
about them. `calibration` finds the corrections that an array needs.
"""
