"""Microphone and loudspeaker arrays: where the elements stand, and how they are patched.

Read `array` for the public class, `schema` for its keys, and `loading` for the way from keys to
an array. `shapes` and `capsules` hold the keys of geometry and directivity, and `room` those of a
shoebox room. `layouts` reads other programs' files.
"""

from rtfield.arrays.array import Array, array_of, as_data, sensors_of, signed_gains
from rtfield.arrays.loading import array_at, load_array

__all__ = ["Array", "array_at", "array_of", "as_data", "load_array", "sensors_of", "signed_gains"]
