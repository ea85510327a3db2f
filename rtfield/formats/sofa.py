"""SOFA files (AES69), read through netCDF so that every size is known before it is allocated."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import from_spherical, unit
from rtfield.errors import InputError, limits
from rtfield.formats.config.text import check_regular

_COMPRESSION = 2000  # values to a byte of file: beyond what deflate can do


class Sofa:
    def __init__(self, path: Path, dataset: Any) -> None:
        self.path, self._dataset = path, dataset

    def __contains__(self, name: str) -> bool:
        return name in self._dataset.variables

    def attribute(self, name: str) -> str:
        return str(self._dataset.__dict__.get(name, ""))

    def error(self, problem: str, remedy: str = "Check that it is the right file.") -> InputError:
        return InputError(f"{self.path}: {problem}.\n{remedy}")

    def size(self, dimension: str) -> int:
        dimensions = self._dataset.dimensions
        return len(dimensions[dimension]) if dimension in dimensions else 1

    def values(self, name: str, axes: str, measurement: int | None = None) -> Reals:
        """With these axes in this order. One that the variable lacks has length 1."""
        if name not in self:
            raise self.error(f"this SOFA file has no {name}")
        variable = self._dataset.variables[name]
        own = [axis for axis in variable.dimensions if axis != "I"]
        if not set(own) <= set(axes) or len(set(own)) < len(own) or self.size("I") != 1:
            raise self.error(f"{name} has the dimensions {', '.join(variable.dimensions)}")
        one = slice(None) if measurement is None else slice(measurement, measurement + 1)
        index = tuple(one if axis == "M" else slice(None) for axis in variable.dimensions)
        count = math.prod(
            len(range(n)[part]) for n, part in zip(variable.shape, index, strict=True)
        )
        if not 0 < count <= min(limits.BANK_SAMPLES, _COMPRESSION * self.path.stat().st_size):
            raise self.error(f"{name} claims {count} values, which the file cannot hold")
        values: Reals = np.ma.filled(np.ma.asarray(variable[index], float), np.nan)
        if not np.isfinite(values).all():
            raise self.error(f"{name} holds NaN, infinity or missing values")
        values = values.squeeze(
            tuple(n for n, axis in enumerate(variable.dimensions) if axis == "I")
        )
        values = values.transpose([own.index(axis) for axis in axes if axis in own])
        return np.expand_dims(values, [n for n, axis in enumerate(axes) if axis not in own])

    def points(self, name: str, element: str = "M") -> Points:
        """(measurement, element, 3) in metres, whatever the variable's Type."""
        values = self.values(name, "MC" if element == "M" else f"M{element}C")
        attributes = self._dataset.variables[name].__dict__
        if name.endswith("Up") and "Type" not in attributes:
            attributes = self._attributes_of_up(name, values)
        kind, units = (str(attributes.get(key, "")).lower() for key in ("Type", "Units"))
        words = {word.strip(",").rstrip("s") for word in units.replace(",", " ").split()}
        if values.shape[-1] != 3 or kind not in ("cartesian", "spherical"):
            raise self.error(f"{name} is of type '{kind}', not cartesian or spherical")
        if not words <= {"metre", "meter", "degree", "m"}:
            raise self.error(f"{name} is in '{units}', not in metres and degrees")
        points = from_spherical(*np.moveaxis(values, -1, 0)) if kind == "spherical" else values
        return points[:, None] if element == "M" else points

    def _attributes_of_up(self, name: str, values: Reals) -> dict[str, Any]:
        """AES69 gives Up the Type of its View. But most programs leave it at 0 0 1, for upright."""
        view = self._dataset.variables.get(name.removesuffix("Up") + "View")
        if view is None or values.shape[-1] != 3 or np.all(values == (0, 0, 1)):
            return {"Type": "cartesian"}
        return dict(view.__dict__)

    def axes(self, body: str) -> Reals:
        """(measurement, 3, 3): the front, left and top of the Listener or the Source, as rows."""
        front, up = (
            self.points(name)[:, 0] if name in self else np.array([usual])
            for name, usual in ((f"{body}View", [1.0, 0, 0]), (f"{body}Up", [0.0, 0, 1]))
        )
        front, left = np.broadcast_arrays(unit(front), unit(np.cross(up, front)))
        if np.linalg.norm(left, axis=1).min() < 0.5:
            raise self.error(f"{body}View and {body}Up do not give an orientation")
        return np.stack([front, left, np.cross(front, left)], axis=1)

    def sample_rate(self) -> int:
        rates = np.unique(self.values("Data.SamplingRate", "M"))
        if len(rates) > 1 or rates[0] % 1 or not 1 <= rates[0] <= limits.SAMPLE_RATE:
            raise self.error("it has no single sample rate of a whole number of hertz")
        return int(rates[0])

    def responses(self, measurement: int | None = None) -> Reals:
        """(measurement, receiver, emitter, tap), with Data.Delay applied."""
        if "Data.IR" not in self:
            raise self.error(
                f"this SOFA file holds '{self.attribute('DataType')}', not impulse responses",
                "Convert it to FIR.",
            )
        taps = self.values("Data.IR", "MREN", measurement)
        if (
            "Data.Delay" not in self
            or not (delays := self.values("Data.Delay", "MRE", measurement)).any()
        ):
            return taps
        length = taps.shape[3] + math.ceil(delays.max())
        if (
            delays.min() < 0
            or length > limits.TAPS
            or taps[..., 0].size * length > limits.BANK_SAMPLES
        ):
            raise self.error("Data.Delay is negative, or too long")
        delays = np.broadcast_to(delays, taps.shape[:3])[..., None]
        if (delays % 1).any():
            size = 2 * length + 1
            turns = np.exp(-2j * np.pi * delays * np.fft.rfftfreq(size))
            return np.fft.irfft(np.fft.rfft(taps, size) * turns, size)[..., :length]
        result = np.zeros((*taps.shape[:3], length))
        np.put_along_axis(result, delays.astype(int) + np.arange(taps.shape[3]), taps, axis=3)
        return result

    def directional_responses(self) -> tuple[Points, Reals]:
        """Directions as the listener sees them, and (receiver, direction, tap).

        Of sources at several distances in one direction, the farthest is taken.
        """
        responses = self.responses()[:, :, 0]
        offsets = self.points("SourcePosition") - self.points("ListenerPosition")
        offsets = np.broadcast_to((offsets @ self.axes("Listener").mT)[:, 0], (len(responses), 3))
        ranges = np.linalg.norm(offsets, axis=1)
        if ranges.min() < 1e-9:
            raise self.error("a source stands where the listener does", "Give it a direction.")
        order = np.argsort(-ranges.round(6), kind="stable")
        first = np.unique(unit(offsets[order]).round(5) + 0.0, axis=0, return_index=True)[1]
        kept = np.sort(order[first])
        return unit(offsets[kept]), np.ascontiguousarray(responses[kept].swapaxes(0, 1))


@contextmanager
def open_sofa(path: Path) -> Iterator[Sofa]:
    check_regular(path)
    try:
        with open_dataset(path) as dataset:
            sofa = Sofa(path, dataset)
            if sofa.attribute("Conventions") != "SOFA":
                raise sofa.error("this is netCDF, but not SOFA")
            yield sofa
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, IndexError, AttributeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: not a usable SOFA file ({reason}).\nCopy it again.") from error


@contextmanager
def open_dataset(path: Path, mode: str = "r") -> Iterator[Any]:
    """A netCDF file, to read ("r") or to write anew in version 4 ("w")."""
    path = path.absolute()  # so that netCDF cannot take the name for a URL
    # On Windows it misreads any name beyond ASCII, so such a file goes through memory.
    if str(path).isascii() or os.name != "nt":
        with netcdf().Dataset(path, mode) as dataset:
            yield dataset
        return
    dataset = netcdf().Dataset("memory", mode, memory=path.read_bytes() if mode == "r" else 0)
    try:
        yield dataset
    finally:
        written = dataset.close()
    if mode == "w":
        path.write_bytes(written)


def netcdf() -> Any:
    import warnings

    with warnings.catch_warnings():  # numpy silences this one itself, unless filters are reset
        warnings.filterwarnings("ignore", "numpy.ndarray size changed")
        import netCDF4
    return netCDF4
