"""Compare a stream's round trip with the measured one, from a probe played under the noise.

Each loudspeaker plays a noise of its own. The measured paths say what the microphones should hear
of that, and the shift is where the prediction correlates best with what they did hear. Each
frequency is weighted by the inverse of the power there, which is the matched filter for coloured
noise: a hum far louder than the probe costs only the few hertz that it covers.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from rtfield.acoustics import Reals
from rtfield.anc.paths.plant import EARLY_SHARE
from rtfield.bank import Samples
from rtfield.errors import InputError

# Seconds, and RMS in dB of full scale. Each is played only if the one before has not settled it.
PROBES = (1.0, -46.0), (2.0, -40.0), (4.0, -34.0)
MOST_SHIFT_SECONDS = 0.25
_LOWEST_HZ, _LEAST_TOP_HZ = 40.0, 1000.0
_PASSED = 0.03  # of the paths' highest power
_RAMP_SECONDS, _SEGMENT_SECONDS = 0.05, 0.125
# In standard deviations. Noise alone reaches about 4.5 at the best of all shifts.
_HEARD, _CERTAIN = 8.0, 4.0
_AHEAD = 12.0  # log likelihood, of the best shift over the next peak
_LEAST_GAIN, _MOST_GAIN = 0.25, 4.0  # of a loudspeaker's paths, over the measured ones


@dataclass(frozen=True)
class Comparison:
    """The stream against the measurement. Unless `is_clear`, the rest means nothing."""

    is_clear: bool
    shift: int  # in samples, positive if the stream is later. 0 if it is within the uncertainty.
    gains: Reals  # of each loudspeaker's paths at that shift, over the measured ones
    spreads: Reals  # their standard deviations


@dataclass(frozen=True)
class RoundTrip:
    """A measurement, as far as it takes to check a stream against it."""

    paths: Samples  # (microphone, loudspeaker, tap), with all their latency
    measured: int  # the round trip, in samples
    sample_rate: int
    top_hz: float  # of the controller's band
    cap: float  # on the outputs
    channels: tuple[int, ...]  # of the loudspeakers

    @property
    def _band(self) -> tuple[float, float]:
        """Not far above the controller's: up there, paths change with every draught."""
        return _LOWEST_HZ, min(max(2 * self.top_hz, _LEAST_TOP_HZ), 0.4 * self.sample_rate)

    def check(
        self,
        listen: Callable[[Samples], tuple[Samples, Samples]],
        block: int,
        random: np.random.Generator,
    ) -> int | None:
        """The samples by which the stream is later than the measurement. None if it was muted.

        `listen` plays a probe, and returns what was really played and what was heard. Raises
        InputError if the last probe is not heard, or if no shift makes the measured paths hold.
        """
        for seconds, level_db in PROBES:
            probe = self.probe(seconds, level_db, random)
            played, heard = listen(probe)
            found = self.compare(played, heard)
            if (refusal := self._refusal(found, block)) is None:
                return found.shift
            if np.any(probe.any(axis=1) & ~played.any(axis=1)):
                return None
        raise InputError(refusal)

    def probe(self, seconds: float, level_db: float, random: np.random.Generator) -> Samples:
        """(frames, loudspeakers), ending in silence for as long as it may take to be heard."""
        rate, (low, high) = self.sample_rate, self._band
        frames = round(seconds * rate)
        hertz = fft.rfftfreq(frames, 1 / rate)
        # None of it is spent above what the loudspeakers pass, which for subwoofers is little.
        spectra = (fft.rfft(paths, frames) for paths in self.paths)
        passed = sum(np.sum(np.abs(each) ** 2, axis=0) for each in spectra) * (hertz <= high)
        high = max(hertz[passed >= _PASSED * np.max(passed)][-1], 2 * low)
        is_used = ((low <= hertz) & (hertz <= high))[:, None]
        phases = np.exp(2j * np.pi * random.random((len(hertz), len(self.channels))))
        noise = fft.irfft(phases * is_used, frames, axis=0)
        noise *= min(10 ** (level_db / 20) / noise.std(), self.cap / np.abs(noise).max())
        noise *= self._ramps(frames)
        tail = self.paths.shape[2] + round(MOST_SHIFT_SECONDS * rate)
        return np.pad(noise, [(0, tail), (0, 0)]).astype(np.float32)

    def compare(self, played: Samples, heard: Samples) -> Comparison:
        """From (frames, loudspeakers) and (frames, microphones) of the same stretch of time."""
        rate, (low, high) = self.sample_rate, self._band
        most = round(MOST_SHIFT_SECONDS * rate)
        size = fft.next_fast_len(len(heard) + self.paths.shape[2] + most, real=True)
        hertz = fft.rfftfreq(size, 1 / rate)
        band = (low <= hertz) & (hertz <= high)
        sent = fft.rfft(played.T, size)[:, band]

        cross, energies = np.zeros(sent.shape, complex), np.zeros(len(sent))
        ramps = self._ramps(len(heard))[:, 0]  # or a hum's sudden start would cover all the band
        for paths, sound in zip(self.paths, heard.T.astype(float), strict=False):
            if not sound.any():
                continue
            centres, density = signal.welch(
                sound, rate, "blackmanharris", round(_SEGMENT_SECONDS * rate)
            )
            power = np.interp(hertz[band], centres, density + 1e-12 * density.max())
            weights = 2 / (power * rate * size)  # the inverse of the power in a bin
            expected = fft.rfft(paths, size)[:, band] * sent
            cross += 2 * expected.conj() * (weights * fft.rfft(sound * ramps, size)[band])
            energies += 2 * np.abs(expected) ** 2 @ weights
        if not energies.any():
            return Comparison(False, 0, energies, energies)

        # In standard deviations of what noise alone would give.
        spectrum = np.zeros(len(hertz), complex)
        spectrum[band] = cross.sum(axis=0) / math.sqrt(energies.sum())
        shifts = np.arange(-most, most + 1)
        scores = size / 2 * fft.irfft(spectrum, size)[shifts]
        best = int(np.abs(scores).argmax())
        lobes = np.cumsum(np.diff(np.sign(scores), prepend=0) != 0)
        score, rival = abs(scores[best]), np.abs(scores[lobes != lobes[best]]).max(initial=0)
        is_clear = score > _HEARD and (score**2 - rival**2) / 2 > _AHEAD and 0 < best < 2 * most

        energies = np.maximum(energies, 1e-30)
        gains = (cross @ np.exp(2j * np.pi * hertz[band] * shifts[best] / rate)).real / energies
        is_as_measured = score**2 - (scores[most] ** 2) < _CERTAIN**2 and lobes[most] == lobes[best]
        shift = 0 if is_as_measured else int(shifts[best])
        return Comparison(bool(is_clear), shift, gains, energies**-0.5)

    def _refusal(self, found: Comparison, block: int) -> str | None:
        if not found.is_clear:
            return (
                "The microphones do not hear the probe clearly, so the round trip cannot be "
                f"checked against the measured {self.describe(0)}.\n"
                "Check the wiring and the amplifiers, start while the noise is lower, or run "
                "`rtfield measure` again."
            )
        figures = (
            f"The round trip is {self.describe(found.shift)}, "
            f"and was measured as {self.describe(0)}"
        )
        remedy = "Check the wiring and the levels, or run `rtfield measure` again."
        doubt = _CERTAIN * found.spreads
        if found.gains @ found.spreads**-2 < 0:
            return f"{figures}, but the polarity is now inverted.\n{remedy}"
        is_changed = (found.gains + doubt < _LEAST_GAIN) | (found.gains - doubt > _MOST_GAIN)
        if is_changed.any():
            first = int(is_changed.argmax())
            return (
                f"{figures}, but the paths from output {self.channels[first]} have changed: they "
                f"hold {found.gains[first]:.2f} times the measured response.\n{remedy}"
            )
        early = self.paths[..., : max(block - found.shift, 0)]
        if np.sum(early**2) > EARLY_SHARE * np.sum(self.paths**2):
            return f"{figures}: that is sooner than a block of {block} frames allows.\n{remedy}"
        return None

    def describe(self, shift: int) -> str:
        samples = self.measured + shift
        return f"{samples} samples ({1000 * samples / self.sample_rate:.2f} ms)"

    def _ramps(self, frames: int) -> Reals:
        share = 2 * _RAMP_SECONDS * self.sample_rate / frames
        return signal.windows.tukey(frames, share)[:, None]
