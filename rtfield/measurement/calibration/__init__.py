"""Find the corrections that an array needs. docs/calibration.md describes the methods.

`microphones` works blind, from the `covariances` of any recording: it finds dead and inverted
channels with `faults`, and gains and delays with `mismatch`. `loudspeakers` works from `measured`
responses, in each of which `direct_sound` finds where and when the sound set out. `remarks` puts
its findings into words.
"""
