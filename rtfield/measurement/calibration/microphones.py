"""Blind calibration: each microphone's gain, delay and polarity, from recordings of any sound."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from rtfield.acoustics import Mask, Reals
from rtfield.acoustics.measures import decibels
from rtfield.acoustics.sensors import Ambisonics, Capsules
from rtfield.arrays import Array, sensors_of
from rtfield.designer import Recipe
from rtfield.designer.learning.localisation import directional_band
from rtfield.designer.learning.stft import Stft, read_stft
from rtfield.designer.parallel import Progress, stage
from rtfield.errors import InputError
from rtfield.formats.audio import open_audio
from rtfield.measurement.calibration import faults
from rtfield.measurement.calibration.covariances import Covariances
from rtfield.measurement.calibration.mismatch import USUAL_DELAY, USUAL_GAIN, Mismatch, fit_mismatch
from rtfield.measurement.calibration.result import Calibration, channels_of, named, spread

_DB_PER_NEPER = 20 / np.log(10)
_LOWEST_HZ = 60.0
_PREDICTABLE_DB = -6.0  # held-out errors count at the frequencies where they can get under this
_FEWEST_THIRDS = 4  # of an octave, that hold sound
_MOST_MISFITS = 8
_GROSS_DB, _GROSS_MS = 3.0, 0.07  # more than parts of one make differ by
# Gains and delays are changed only on this evidence, and if the held-out error falls by this much,
# or falls at all while one correction is this many times its doubt.
_EVIDENCE, _WORTHWHILE_DB, _SIGNIFICANT = 5.0, 0.5, 4.0
_UNKNOWN = 0.75  # of the prior's scale: the doubt of a correction that the recording hardly shows


@dataclass(frozen=True)
class HeldOut:
    """How well the others predict each microphone, at frequencies that were not fitted."""

    band_hz: tuple[int, int]
    before_db: float
    after_db: float


@dataclass(frozen=True)
class MicrophoneCalibration(Calibration):
    gain_doubt_db: Reals  # standard deviations; NaN where nothing was determined
    delay_doubt_ms: Reals
    held_out: list[HeldOut]  # over all, and then by octave; none if nothing can be predicted
    is_adjusted: bool  # whether gains and delays were changed


def calibrate_microphones(
    recipe: Recipe, recordings: Sequence[Path], progress: Progress
) -> MicrophoneCalibration:
    """The corrections that the array has are applied first, and the new ones add to them."""
    array, sensors = recipe.microphones, sensors_of(recipe.microphones)
    if isinstance(sensors, Ambisonics) or array.enabled.sum() < 2:
        raise recipe.document.error(
            "microphones",
            "microphones has no two capsules to compare.",
            "Give an array of two or more, and record them before any encoding to Ambisonics.",
        )
    stfts = []
    for path in recordings:
        stfts.append(_read(path, recipe))
        progress(0.4 * len(stfts) / len(recordings))
    with threadpool_limits(1, "blas"):
        found = Covariances.of(stfts, recipe.setup)
        if not (is_coherent := faults.coherent_bins(found)).any():
            raise InputError(
                f"{', '.join(map(str, recordings))}: neighbouring microphones hear nothing in "
                "common.\nRecord a sound that is well above the noise and has some bass, and "
                "check the channels."
            )
        is_directional = isinstance(sensors, Capsules) and not sensors.is_omni
        is_dead, is_averted = faults.dead_and_averted(found.at(is_coherent), is_directional)
        if len(np.unique(np.rint(3 * np.log2(found.frequencies[is_coherent])))) < _FEWEST_THIRDS:
            return _only_dead(array, spread(is_dead, array.enabled))
        is_used = ~is_dead & ~is_averted
        signs = np.zeros(len(is_used))
        signs[is_used] = _polarities(found.at(is_coherent).among(is_used))
        upright = found.corrected(np.where(signs < 0, -1, 1))
        is_fitted, fit = _without_misfits(upright, is_used, stage(progress, 0.5, 0.9))
        signs[~is_fitted] = 0
        held_out, is_kept = _judged(found, upright, is_fitted, fit)

    is_dead, is_averted, is_used, is_fitted, signs = (
        spread(each, array.enabled) for each in (is_dead, is_averted, is_used, is_fitted, signs)
    )
    gains = spread(is_kept * _DB_PER_NEPER * fit.nepers, is_fitted).round(2)
    delays = spread(is_kept * 1000 * fit.seconds, is_fitted).round(4)
    corrected = replace(
        array,
        gain_db=np.where(gains, (array.gain_db + gains).round(6), array.gain_db),
        delay_ms=np.where(delays, (array.delay_ms + delays).round(6), array.delay_ms),
        inverted=array.inverted ^ (signs < 0),
        enabled=array.enabled & ~is_dead,
    )
    doubts = [
        np.where(
            is_fitted, spread(np.where(doubt < _UNKNOWN * usual, doubt, np.nan), is_fitted), np.nan
        )
        for doubt, usual in ((fit.nepers_doubt, USUAL_GAIN), (fit.seconds_doubt, USUAL_DELAY))
    ]
    return MicrophoneCalibration(
        corrected,
        _findings(array, is_dead, signs < 0, is_used & ~is_fitted) + _gross(array, gains, delays),
        _undetermined(array, is_averted, is_fitted, signs, *doubts),
        _DB_PER_NEPER * doubts[0],
        1000 * doubts[1],
        held_out,
        is_kept,
    )


def _read(path: Path, recipe: Recipe) -> Stft:
    with open_audio(path) as reader:
        high = directional_band(recipe.setup, reader.sample_rate)[1]
    return read_stft(path, recipe.setup, (min(_LOWEST_HZ, high / 8), high))


def _only_dead(array: Array, is_dead: Mask) -> MicrophoneCalibration:
    """The standing waves of a tone pass for any other fault."""
    unknown, none = np.full(len(array), np.nan), np.zeros(len(array), bool)
    return MicrophoneCalibration(
        replace(array, enabled=array.enabled & ~is_dead),
        _findings(array, is_dead, none, none),
        ["Any gain, delay or polarity: the sound spans less than an octave. Record a broader one."],
        unknown,
        unknown,
        [],
        False,
    )


def _polarities(found: Covariances) -> Reals:
    """A rear lobe reverses the sign too, and then the capsules fit better as they are."""
    signs = faults.polarities(found)
    if signs.min() >= 0:
        return signs
    flipped = found.corrected(np.where(signs < 0, -1, 1))
    return signs if _errors_db(flipped).mean() <= _errors_db(found).mean() else 0 * signs


def _without_misfits(
    found: Covariances, is_used: Mask, progress: Progress
) -> tuple[Mask, Mismatch]:
    """One that no gain or delay explains would bend the others' corrections."""
    is_fitted, most = is_used.copy(), min(_MOST_MISFITS, int(is_used.sum()) // 4)
    while True:
        fit = fit_mismatch(rest := found.among(is_fitted))
        worst = faults.worst_misfit(rest, rest.corrected(np.exp(fit.nepers), fit.seconds))
        dropped = int(is_used.sum() - is_fitted.sum())
        progress((dropped + 1) / (most + 1))
        if worst is None or dropped == most:
            return is_fitted, fit
        is_fitted[np.flatnonzero(is_fitted)[worst]] = False


def _judged(
    found: Covariances, upright: Covariances, is_fitted: Mask, fit: Mismatch
) -> tuple[list[HeldOut], bool]:
    """Fit every second frequency and test on the rest. Also whether the fit is worth keeping."""
    trial = fit_mismatch(upright.at(np.s_[::2]).among(is_fitted))
    found, upright = found.at(np.s_[1::2]), upright.at(np.s_[1::2]).among(is_fitted)
    before, plain = _errors_db(found, is_fitted), _errors_db(upright)
    after = _errors_db(upright.corrected(np.exp(trial.nepers), trial.seconds))
    if not (counts := np.minimum(plain, after) < _PREDICTABLE_DB).any():
        return [], False
    gained = np.mean(plain[counts] - after[counts])
    sizes = np.abs([fit.nepers / fit.nepers_doubt, fit.seconds / fit.seconds_doubt])
    needed = 0 if sizes.max() > _SIGNIFICANT else _WORTHWHILE_DB
    is_kept = bool(fit.evidence > _EVIDENCE and gained > needed)
    hertz, before, after = (
        each[counts] for each in (found.frequencies, before, after if is_kept else plain)
    )
    lows = 1000 * 2 ** np.floor(np.log2(hertz / 1000))
    bands = [((hertz.min(), hertz.max()), lows > 0)]
    bands += [((low, 2 * low), lows == low) for low in np.unique(lows)]
    return [
        HeldOut((round(low), round(high)), *(round(x[at].mean(), 1) + 0.0 for x in (before, after)))
        for (low, high), at in bands
    ], is_kept


def _errors_db(found: Covariances, among: Mask | slice = np.s_[:]) -> Reals:
    errors, powers = (
        each[:, among].sum(axis=1) for each in (found.held_out_errors(), found.powers)
    )
    return decibels(errors / powers)


def _findings(array: Array, is_dead: Mask, is_flipped: Mask, is_misfit: Mask) -> list[str]:
    sentences = (
        (is_dead, "seems dead, and is disabled: it hears nothing that its neighbours do."),
        (is_flipped & ~array.inverted, "is inverted in polarity."),
        (is_flipped & array.inverted, "was listed as inverted, and is not."),
        (
            is_misfit,
            "does not fit its neighbours at any gain or delay, and is left as it was. "
            "Check its position and its cable.",
        ),
    )
    return [
        f"Microphone {channel} {sentence}"
        for which, sentence in sentences
        for channel in channels_of(array, which)
    ]


def _gross(array: Array, gains_db: Reals, delays_ms: Reals) -> list[str]:
    found = [
        f"Microphone {channel} is {abs(gain):.1f} dB too {'quiet' if gain > 0 else 'loud'}."
        for channel, gain in zip(array.channels, gains_db, strict=True)
        if abs(gain) > _GROSS_DB
    ]
    if (is_gross := np.abs(delays_ms) > _GROSS_MS).any():
        found.append(
            f"The timing of {named('microphone', array, is_gross)} is off by up to "
            f"{np.abs(delays_ms).max():.2f} ms. If the converters do not explain that, check the "
            "positions and the cables."
        )
    return found


def _undetermined(
    array: Array, is_averted: Mask, is_fitted: Mask, signs: Reals, *doubts: Reals
) -> list[str]:
    gains, delays = (is_fitted & np.isnan(doubt) for doubt in doubts)
    more = "Sound with more {}, less noise or closer microphones would show it."
    sentences = (
        (is_averted, "Anything about {}, which faced away. Add a source on that side."),
        (is_fitted & (signs == 0), "The polarity of {}: no neighbour was in step."),
        (gains, "The gain of {}. " + more.format("bass")),
        (delays, "The delay of {}. " + more.format("treble")),
    )
    found = [
        text.format(named("microphone", array, which)) for which, text in sentences if which.any()
    ]
    if (is_fitted & ~(gains & delays)).any():
        found.append(
            "A gain or a delay that all microphones share, or that changes smoothly across the "
            "array: a source in another place would sound the same."
        )
    return found
