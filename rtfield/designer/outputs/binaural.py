"""Binaural rendering of a bank's loudspeakers, through head-related transfer functions (HRTFs)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import fft

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import unit
from rtfield.arrays.shapes import Point
from rtfield.bank import Samples
from rtfield.bank.resampling import resample_taps
from rtfield.designer.array_setup import ArraySetup, corrections
from rtfield.errors import SettingError, warn
from rtfield.formats.config.schema import Direction, Section
from rtfield.formats.sofa import open_sofa

_LEVEL_BAND = (200.0, 800.0)  # where a head hardly changes the mean level
_FAR_DEGREES = 20.0
_NEAREST = 0.15  # metres from the head's centre


class HeadphoneOptions(Section):
    hrtf: Annotated[str, Field(min_length=1)]
    position: Point | None = None
    facing: Direction | None = None


@dataclass(frozen=True)
class Ears:
    """From each loudspeaker's signal to the left and the right ear."""

    taps: Samples  # (ear, loudspeaker, tap)
    delay: int  # beyond the way through the air
    options: HeadphoneOptions  # filled in

    def response(self, cycles: Reals) -> Complexes:
        """(frequency, ear, loudspeaker) at so many cycles a sample, less `delay`."""
        lags = np.arange(self.taps.shape[2]) - self.delay
        return np.tensordot(np.exp(-2j * np.pi * np.outer(cycles, lags)), self.taps, (1, 2))

    def fold(self, taps: Samples) -> Samples:
        length = taps.shape[2] + self.taps.shape[2] - 1
        size = fft.next_fast_len(length, real=True)
        ears = fft.rfft(self.taps, size)
        heard = [np.sum(ears * fft.rfft(column, size), axis=1) for column in taps.swapaxes(0, 1)]
        return np.ascontiguousarray(fft.irfft(np.stack(heard, axis=1), size)[..., :length])


def listen(
    options: HeadphoneOptions, path: Path, setup: ArraySetup, center: Reals, sample_rate: int
) -> Ears:
    """Each loudspeaker takes the nearest measured direction, at its own distance."""
    position = np.array(options.position or center, float)
    offsets, plays = setup.outputs.positions - position, setup.outputs.enabled
    ranges = np.linalg.norm(offsets, axis=1)
    if ranges[plays].min() < _NEAREST:
        raise SettingError("headphones", "a loudspeaker is inside the head.", "Give a position.")
    front = np.array(options.facing or _usual_front(unit(offsets[plays])))
    left = unit(np.cross([0, 0, 1], front))
    if not left.any():
        raise SettingError("headphones.facing", "the head faces straight up or down.", "Tilt it.")
    towards = unit(offsets) @ np.array([front, left, np.cross(front, left)]).T

    directions, responses, rate = _read(path)
    cosines = towards @ directions.T
    if (worst := np.degrees(np.arccos(min(cosines.max(axis=1)[plays].min(), 1)))) > _FAR_DEGREES:
        warn(
            f"{path}: has no direction within {worst:.0f} degrees of one loudspeaker.\n"
            "Use responses that cover more of the sphere."
        )
    # The file's own gain and delay are taken off: those of the mean over all its directions.
    onset = float(
        np.mean(np.argmax(np.abs(responses) >= np.abs(responses).max(2, keepdims=True) / 3, 2))
    )
    waves = np.exp(
        -2j * np.pi / rate * np.outer(np.arange(responses.shape[2]), np.linspace(*_LEVEL_BAND, 16))
    )
    level = np.sqrt(np.mean(np.abs(responses @ waves) ** 2))
    if not level > 0:
        raise SettingError("headphones.hrtf", f"{path} is silent.", "Use another file.")
    taps, delay = resample_taps(responses[cosines.argmax(axis=1)] / level, rate, sample_rate, onset)

    seconds = ranges / setup.speed_of_sound
    early = max(float(np.max(setup.outputs.delay_ms / 1000 - seconds)), 0)
    delay += int(np.ceil(early * sample_rate))
    length = (
        taps.shape[2]
        + int((seconds.max() + early + np.abs(setup.outputs.delay_ms).max() / 1000) * sample_rate)
        + 2
    )
    hertz = fft.rfftfreq(2 * length, 1 / sample_rate)
    lags = seconds + np.ceil(early * sample_rate) / sample_rate
    ways = (
        np.exp(-2j * np.pi * np.outer(hertz, lags))
        * plays
        / (4 * np.pi * np.maximum(ranges, _NEAREST))
    )
    spectra = (
        fft.rfft(taps, 2 * length).swapaxes(0, 1) * (ways / corrections(setup.outputs, hertz)).T
    )
    filled = {
        "hrtf": str(path.absolute()),
        "position": tuple(position.tolist()),
        "facing": tuple(front.tolist()),
    }
    return Ears(
        fft.irfft(spectra)[..., :length].astype(np.float32),
        delay,
        options.model_copy(update=filled),
    )


def _usual_front(towards: Points) -> tuple[float, ...]:
    """At loudspeakers that are all on one side, and else along +x."""
    middle = towards.mean(axis=0) * [1, 1, 0]
    return tuple(unit(middle).round(6) + 0.0) if np.linalg.norm(middle) > 0.6 else (1.0, 0.0, 0.0)


def _read(path: Path) -> tuple[Points, Reals, int]:
    """Directions as the head sees them, (direction, left or right, tap), and the rate."""
    with open_sofa(path) as sofa:
        if (sofa.size("R"), sofa.size("E")) != (2, 1):
            raise sofa.error(
                f"this has {sofa.size('R')} receivers and {sofa.size('E')} emitters",
                "Use head-related responses, in the convention SimpleFreeFieldHRIR.",
            )
        responses = sofa.responses()[:, :, 0]
        offsets = sofa.points("SourcePosition") - sofa.points("ListenerPosition")
        directions = unit((offsets @ sofa.axes("Listener").mT)[:, 0])
        directions = np.broadcast_to(directions, (len(responses), 3))
        # Some files swap their ears' positions, so the responses decide: the nearer is louder.
        energies = np.sum(responses**2, axis=2)
        if (energies[:, 0] - energies[:, 1]) @ directions[:, 1] < 0:
            responses = responses[:, ::-1]
        return directions, responses, sofa.sample_rate()
