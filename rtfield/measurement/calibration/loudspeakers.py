"""Each loudspeaker's position, delay, gain and polarity, from measured impulse responses.

A time of arrival is the sum of the sound card's round trip, the loudspeaker's own delay and its
way through the air. Only the curvature of the wavefront tells the last from the other two, and a
small array hardly sees it. The round trip then comes from the user or from the layout's median
distance, and the loudspeakers are taken to have no delay of their own.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from rtfield.acoustics import Complexes, Mask, Reals
from rtfield.acoustics.measures import decibels
from rtfield.arrays import Array, sensors_of
from rtfield.arrays.array import moved_to
from rtfield.designer.parallel import Progress
from rtfield.errors import InputError
from rtfield.measurement.calibration import remarks
from rtfield.measurement.calibration.direct_sound import (
    Arrivals,
    Source,
    audible,
    find_source,
    middle_of,
)
from rtfield.measurement.calibration.measured import Measured
from rtfield.measurement.calibration.result import Calibration, channels_of, spread

_KNOWN_METRES = 0.02
_SAME_METRES = 0.01  # nearer than this, the layout's position stays, and with it any symmetry
_ROUGH_MISFIT, _POOR_MISFIT = 0.03, 0.3
_ASTRAY = 10.0  # times the usual microphone's misfit
_IN_PHASE = 0.5  # the cosine, to the other loudspeakers, from which a polarity is plain

Basis = Literal["given", "wavefronts", "file", "layout"]


@dataclass(frozen=True)
class LoudspeakerCalibration(Calibration):
    latency_ms: float  # the round trip
    latency_from: Basis
    moved: Reals  # metres from the layout to each one's measured position; NaN if there is none


def calibrate_loudspeakers(
    measured: Measured,
    layout: Array,
    speed: float,
    *,
    latency_ms: float | None,
    keeps_positions: bool,
    progress: Progress,
) -> LoudspeakerCalibration:
    """The responses are of the raw outputs, so the result replaces the layout's corrections."""
    microphones = measured.microphones
    with threadpool_limits(1, "blas"):
        hears, plays, found = _sources(measured, layout, speed, progress)
    middle = middle_of(sensors_of(microphones))
    is_poor = np.array([source.misfit > _POOR_MISFIT for source in found])
    if is_poor.all():
        raise InputError(
            "no loudspeaker's direct sound fits a point source at these microphones.\nCheck their "
            "positions, baffle and order of channels, and calibrate them first."
        )
    is_fitted = spread(~is_poor, plays)
    sources = [source for source in found if source.misfit <= _POOR_MISFIT]
    expected = layout.positions[is_fitted] - middle
    ranges = np.linalg.norm(expected, axis=1)
    seconds, cosines, levels_db = _emissions(sources)
    round_trip, basis = _round_trip(
        sources, speed * seconds, ranges, latency_ms, measured.round_trip, speed
    )

    is_placed = np.array([source.known_angles > 0 for source in sources])
    metres, is_timed = _ranges(sources, speed * seconds - round_trip, ranges)
    offsets = metres[:, None] * np.array([source.direction for source in sources])
    offsets[~is_placed] = expected[~is_placed]
    moved = np.linalg.norm(offsets - expected, axis=1)
    is_moved = (moved > _SAME_METRES) & (not keeps_positions)
    positions = layout.positions.copy()
    positions[spread(is_moved, is_fitted)] = (middle + offsets[is_moved]).round(4) + 0.0

    # The corrections make each sound, at the microphones, like a source where the array puts it.
    final = np.maximum(np.linalg.norm(positions[is_fitted] - middle, axis=1), 1e-3)
    gains, delays = -levels_db - 20 * np.log10(final), 1000 * (final / speed - seconds)
    gains, delays = (each - np.median(each) for each in (gains, delays))
    is_plain = spread(np.abs(cosines) > _IN_PHASE, is_fitted)
    array = replace(
        moved_to(layout, positions),
        gain_db=np.where(is_fitted, spread(gains.round(1), is_fitted), layout.gain_db) + 0.0,
        delay_ms=np.where(is_fitted, spread(delays.round(3), is_fitted), layout.delay_ms) + 0.0,
        inverted=np.where(is_plain, spread(cosines < 0, is_fitted), layout.inverted),
        enabled=plays,
    )

    findings = [
        f"Microphone {channel} is dead or does not fit the others, and was not used."
        for channel in channels_of(microphones, microphones.enabled & ~hears)
    ]
    if np.median([source.misfit for source in found]) > _ROUGH_MISFIT:
        findings.append(
            "The direct sound fits the microphones only roughly, and so do the directions. "
            "Calibrate the microphones first, or measure with more --gain."
        )
    findings += remarks.faults(array, layout, is_fitted, is_plain)
    channels = channels_of(layout, is_fitted)
    findings += remarks.disagreements(channels, sources, offsets, expected, is_timed, speed)
    undetermined = remarks.undetermined(layout, plays, is_fitted, is_plain, sources, is_timed)
    undetermined += remarks.mirrored(sensors_of(microphones).select(hears), bool(is_placed.any()))
    if basis == "layout" and is_placed.any():
        undetermined.append(
            "The sound card's round trip, so the median distance is the layout's. To measure it "
            "too, give --latency from a loopback cable."
        )
    moved = np.where(spread(is_placed, is_fitted), spread(moved, is_fitted), np.nan)
    return LoudspeakerCalibration(
        array, findings, undetermined, 1000 * round_trip / speed, basis, moved
    )


def _sources(
    measured: Measured, layout: Array, speed: float, progress: Progress
) -> tuple[Mask, Mask, list[Source]]:
    """The microphones and loudspeakers that work, and a source for each of the latter."""
    taps, rate, microphones = measured.taps, measured.sample_rate, measured.microphones
    peaks, is_clear = np.zeros(taps.shape[:2]), np.zeros(taps.shape[:2], bool)
    # Those of all loudspeakers together could fill the memory, so they are made twice.
    for index in np.flatnonzero(layout.enabled):
        arrivals = Arrivals.of(taps[:, index], rate, microphones)
        peaks[:, index], is_clear[:, index] = arrivals.peaks, arrivals.is_clear
        progress(0.2 * (index + 1) / len(layout))
    hears, plays = audible(peaks, is_clear & microphones.enabled[:, None])
    if not plays.any():
        raise InputError(
            "no response stands out from the noise.\nCheck the wiring, or raise measure's --gain."
        )

    def fitted(start: float, stop: float) -> list[Source]:
        sources = []
        for index in np.flatnonzero(plays):
            arrivals, place = (
                Arrivals.of(taps[:, index], rate, microphones),
                layout.positions[index],
            )
            sources.append(find_source(arrivals, microphones, hears, place, speed))
            progress(start + (stop - start) * (index + 1) / len(layout))
        return sources

    sources = fitted(0.2, 0.9)
    misfits = np.median([source.misfits for source in sources], axis=0)
    is_astray = misfits > max(_ASTRAY * np.median(misfits), _POOR_MISFIT / len(misfits))
    if is_astray.any():
        hears &= ~spread(is_astray, hears)
        sources = fitted(0.9, 1)
    return hears, plays, sources


def _emissions(sources: list[Source]) -> tuple[Reals, Reals, Reals]:
    """Each one's time at the microphones' middle, its phase's cosine to the rest, and its level."""
    hertz = sources[0].frequencies
    spectra = np.array([source.spectrum for source in sources])
    levels_db = np.average(decibels(np.abs(spectra) ** 2), axis=1, weights=1 / hertz)
    lags = np.linspace(-2, 2, 2001) / hertz[-1]
    shifts = np.exp(2j * np.pi * np.outer(hertz, lags))
    phases = np.exp(1j * np.angle(spectra)) / np.sqrt(hertz)
    # They are matched to a pulse first, and then to their own mean, whose phase is their make's.
    reference = np.ones(len(hertz), complex)
    for _ in range(2):
        correlations = (phases * reference.conj()) @ shifts
        best = np.abs(correlations).argmax(axis=1)
        peaks = _phasors(correlations[np.arange(len(best)), best])
        cosines = (peaks * np.exp(-0.5j * np.angle(np.sum(peaks**2)))).real
        cosines *= np.sign(np.sign(cosines).sum()) or 1
        reference = _phasors(np.sign(cosines) @ (phases * shifts.T[best]))
    # Where the phase agrees, the waveform's own peak is sharper than its envelope's.
    is_near = np.abs(lags - lags[best, None]) < 0.25 / hertz.mean()
    waveforms = np.sign(cosines)[:, None] * ((phases * reference.conj()) @ shifts).real
    sharp = np.where(is_near, waveforms, -np.inf).argmax(axis=1)
    best = np.where(np.abs(cosines) > _IN_PHASE, sharp, best)
    return np.array([source.seconds for source in sources]) + lags[best], cosines, levels_db


def _phasors(values: Complexes) -> Complexes:
    return np.exp(1j * np.angle(values))


def _round_trip(
    sources: list[Source],
    ways: Reals,
    ranges: Reals,
    given_ms: float | None,
    stated: float | None,
    speed: float,
) -> tuple[float, Basis]:
    """In metres of sound."""
    if given_ms is not None:
        given = speed * given_ms / 1000
        if np.median(ways) < given + 0.1:
            raise InputError(
                f"--latency is {given_ms:g} ms, but the sound arrives after only "
                f"{1000 * np.median(ways) / speed:.2f} ms.\nGive the round trip in milliseconds, "
                "measured at the same block size."
            )
        return given, "given"
    planned, planned_doubt = _median(ways - ranges, np.ones(len(ways)))
    doubts = np.array([source.metres_doubt for source in sources])
    curved, scatter = _median(ways - [source.metres for source in sources], doubts)
    # Errors of the microphones' model are shared by all loudspeakers, and do not average out.
    shared = np.percentile(doubts, 25) / np.sqrt(min(len(ways), 4))
    doubt = max(scatter, shared)
    if doubt < max(planned_doubt, _SAME_METRES, abs(curved - planned) / 4):
        return curved, "wavefronts"
    if stated is not None:
        # A delay of 0 may only mean that the file has no place for one.
        slack = 0.25 * np.median(ranges) if stated else 3 * planned_doubt
        if abs(speed * stated - planned) < slack:
            return speed * stated, "file"
    return planned, "layout"


def _median(values: Reals, doubts: Reals) -> tuple[float, float]:
    """Weighted by the inverse doubts, with the standard error that the values' scatter shows."""
    order = np.argsort(values)
    weights = 1 / doubts[order]
    middle = float(np.interp(weights.sum() / 2, weights.cumsum() - weights / 2, values[order]))
    scatter = np.median(np.abs(values - middle) / doubts)
    return middle, float(1.86 * scatter / np.linalg.norm(weights))


def _ranges(sources: list[Source], timed: Reals, expected: Reals) -> tuple[Reals, Mask]:
    """By the time of flight, unless the wavefront knows better. Also where a delay could hide."""
    curved, doubts = np.array([(source.metres, source.metres_doubt) for source in sources]).T
    slack = np.maximum(6 * doubts, _SAME_METRES)
    is_timed = (np.abs(timed - curved) < slack) & (timed > 0.1)
    is_expected = (np.abs(expected - curved) < 2 * doubts) & (doubts > remarks.WRONG_METRES)
    metres = np.where(is_timed, timed, np.where(is_expected, expected, curved))
    return metres, is_timed & (doubts > _KNOWN_METRES)
