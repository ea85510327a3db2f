"""What a microphone array would record of a scene, in a free field or by image sources in a room.

Read `scene` for the keys, then `recording`, which streams the sources' `tracks` through the FIR
matrix of `propagation`. That takes `paths` to the impulse responses of open `capsules` or a rigid
`compact_array`, with fractional delays from `impulses`. `signals`, `resampling` and `sinc` serve
the tracks, and `checks` refuses what cannot be simulated.
"""

from rtfield.simulation.recording import simulate_to_file

__all__ = ["simulate_to_file"]
