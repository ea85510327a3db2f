"""PCM samples: integers, floats and G.711, of any width and byte order, as float32."""

import io
import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import soundfile
from numpy.typing import NDArray

from rtfield.bank import Samples
from rtfield.errors import InputError

Bytes = NDArray[np.uint8]
_WIDTHS = {"u": (1,), "i": (1, 2, 3, 4, 8), "f": (4, 8), "ALAW": (1,), "ULAW": (1,)}


@dataclass(frozen=True)
class Encoding:
    kind: str  # u, i or f, as in numpy; or ALAW or ULAW
    width: int  # bytes
    order: str  # < or >
    is_padded: bool = False  # the header does not say which of these bytes hold the sample

    @classmethod
    def of(cls, kind: str, width: int, order: str, is_padded: bool = False) -> "Encoding | None":
        return cls(kind, width, order, is_padded) if width in _WIDTHS[kind] else None

    @classmethod
    def named(cls, name: str) -> "Encoding":
        """As ffmpeg and sox name them, such as s16le."""
        found = re.fullmatch(r"(u8|s16|s24|s32|f32|f64)(le|be)?", name.lower())
        if not found:
            raise InputError(
                f"Raw samples cannot be '{name}'.\n"
                "Give u8, s16, s24, s32, f32 or f64, with le or be."
            )
        kind, bits = found[1][0].replace("s", "i"), int(found[1][1:])
        return cls(kind, bits // 8, ">" if found[2] == "be" else "<")


@cache
def _companded(law: str) -> Samples:
    """The value of each of the 256 codes."""
    codes = io.BytesIO(bytes(range(256)))
    options = {"format": "RAW", "subtype": law, "channels": 1, "samplerate": 8000}
    values: Samples = soundfile.read(codes, dtype="float32", **options)[0]
    return values


class Decoder:
    """Turns the bytes of one file into samples, in order."""

    def __init__(self, encoding: Encoding, label: str) -> None:
        self._encoding, self._label = encoding, label
        self._is_low: bool | None = None  # whether padded samples lie in their low bytes

    def __call__(self, data: Bytes) -> Samples:
        kind, width, order = self._encoding.kind, self._encoding.width, self._encoding.order
        if kind.endswith("LAW"):
            return _companded(kind)[data]
        if width == 3:  # each sample is read with a neighbouring byte, which is then masked
            spare = np.zeros(len(data) + 1, np.uint8)
            spare[int(order == "<") :][: len(data)] = data
            values = np.ndarray(len(data) // 3, f"{order}i4", spare, strides=3) & np.int32(-256)
        else:
            values = data.view(f"{order}{kind}{width}")
        if self._encoding.is_padded:
            values = self._unpadded(values)
        with np.errstate(over="ignore", invalid="ignore"):
            samples: Samples = values.astype(np.float32, copy=False)
        if kind != "f":
            samples *= np.float32(2.0 ** (1 - 8 * values.itemsize))
            samples -= kind == "u"
        return samples

    def _unpadded(self, values: NDArray[np.int32]) -> NDArray[np.int32]:
        """24 bits in four bytes: the specification puts them high, and arecord low."""
        if not values.any():
            return values
        if values.dtype.str[1:] != "i4":
            raise self._unclear()
        top = values >> 23
        fits_low = bool(np.all((top >= -1) & (top <= 1)))  # with or without the sign extended
        fits_high = not np.any(values & 0xFF)
        if self._is_low is None and fits_low != fits_high:
            self._is_low = fits_low
        if self._is_low is None or not (fits_low if self._is_low else fits_high):
            raise self._unclear()
        return values << 8 if self._is_low else values

    def _unclear(self) -> InputError:
        return InputError(
            f"{self._label}: its samples are padded to {self._encoding.width} bytes, and it is not "
            "clear which of those hold the sound.\n"
            "Record or export it again as plain 24-bit (S24_3LE), 32-bit or float."
        )
