"""When a band backs off, how far, and how it recovers. This is compiled code.

A band's `loss` is 1 - g, where g scales the adaptive filter's target there. Four things raise it:

- A burst: the error is twice what it would be without control. The loss rises until that ends.
- A creep: over seconds the error has doubled from its best, while the drive keeps rising. A weak
  mode is diverging, which a little loss stops.
- No use: for a second the error has been somewhat above what it would be without control.

- A standing excess: it is louder than that, by no more than the loudspeakers could make it.

The first three also need the drive to have grown, which tells divergence from a voice or a slammed
door. The last is how a sudden change of the room begins, before the drive has moved. A voice can
look the same, so the band only yields while it lasts, and no relapse is counted.
A band that the loudspeakers barely play also backs off while the output is at its cap.
The loss then decays, more slowly after each relapse.

The disturbance that the model estimates is no measure of the level without control, because a
wrong model adds the controller's own sound to it. So that level is learnt only while the band is
silent. After that it follows the reference upwards, and the estimate downwards.
"""

import math

from rtfield.jit.compiling import Native, compiled
from rtfield.jit.memory import layout

# `path_power` is the model's mean gain in the band. After it come smoothed powers, and in the
# second line of reals what they are when nothing is wrong.
# The third has sums over the present epoch, and the fourth figures of earlier epochs, relative to
# the level without control.
BAND = layout(
    "is_weak is_bursting is_yielding is_reversed is_lost worse_epochs louder_epochs",
    real="path_power error own noise reference drive "
    "usual_noise usual_reference usual_drive "
    "error_sum reference_sum drive_sum "
    "best_error best_drive last_error peak_drive "
    "loss relapses silent_for suspect_for spell_left",
)

# In seconds.
SMOOTHING, EPOCH = 0.08, 0.5
_LEARNING, _RECOVERY, _PARDON = 1.0, 1.0, 120.0
_PATIENCE = 0.2  # with a standing excess
_SPELL = 2.5  # after a relapse, in which no other counts unless the guard ends it
# Ratios of powers.
_DOUBLE, _LOUDER, _MORE_DRIVE, _SILENT = 2.0, 1.15, 1.3, 0.01
HELPS, SUSPECT = 0.7, 1.4
_EXPLAINED = 3.0  # sound as loud as the noise and in phase with it adds three times its power
NOTICEABLE = 0.005  # of the noise in all bands; less error than this is left alone
_RETREAT = 1.5  # nepers per second, for an error of twice the usual power
_CAPPED_RETREAT = 6.0
_OPPOSED = -0.6  # a correlation
_OWED = 0.35  # of the level without control
_MOST_RELAPSES = 7.0
_TINY = 1e-30


@compiled
def _louder(band: Native, reference: float) -> float:
    """A louder reference explains a louder error. A quieter one may just be ahead of it."""
    return max(reference / (band.usual_reference + _TINY), 1.0)


@compiled
def _learn(band: Native, share: float) -> None:
    # The further a band has backed off, the less its model is believed.
    noise = band.noise + band.loss * (min(band.error, band.noise) - band.noise)
    band.usual_noise += share * (noise - band.usual_noise)
    band.usual_reference += share * (band.reference - band.usual_reference)


@compiled
def _relapse(band: Native, count: float) -> None:
    if band.spell_left == 0:
        band.relapses, band.spell_left = min(band.relapses + count, _MOST_RELAPSES), _SPELL


@compiled
def expected(band: Native) -> float:
    """The error's power as it would be without control."""
    return band.usual_noise * _louder(band, band.reference) + _TINY


@compiled
def correlation(error: float, own: float, noise: float) -> float:
    """Between the error and the modelled sound, from the powers of both and of their difference.

    It is -1 for a model of the wrong sign, and near 0 for sound from elsewhere.
    """
    return (error + own - noise) / (2 * math.sqrt(error * own) + _TINY)


@compiled
def most_own(band: Native) -> float:
    """The most that the loudspeakers could add to the error's power, if the model were wrong.

    The drive counts too, because it is high in a notch of the model, which may have moved.
    """
    return _EXPLAINED * max(band.own, band.drive * band.path_power)


@compiled
def _judge_standing(band: Native, seconds: float, whole: float) -> None:
    usual = expected(band)
    if band.error < _LOUDER * usual or band.own <= _SILENT * band.error:
        band.is_yielding = 0
    change = seconds if SUSPECT * usual < band.error < usual + most_own(band) else -seconds / 2
    band.suspect_for = min(max(band.suspect_for + change, 0.0), _PATIENCE)
    if band.error < max(HELPS * usual, NOTICEABLE * whole):
        band.suspect_for = 0.0
    band.is_yielding |= band.suspect_for >= _PATIENCE


@compiled
def judge_moment(band: Native, seconds: float, whole: float, is_capped: bool) -> None:
    """After each `seconds`, from the smoothed powers. `whole` is all bands' usual noise."""
    excess, drive = band.error / expected(band), band.drive / _louder(band, band.reference)
    is_opposed = correlation(band.error, band.own, band.noise) < _OPPOSED
    is_silent = band.own <= _SILENT * band.error
    band.silent_for = band.silent_for + seconds if is_silent else 0.0
    if band.is_reversed and band.own < 0.1 * band.error and excess < _DOUBLE:
        band.is_lost = 1  # backing off has cured it, so the controller was the cause
    if excess < HELPS or is_silent:
        band.is_reversed = 0
        band.is_lost &= is_silent

    if is_silent:
        band.is_bursting = 0
        _learn(band, seconds / min(SMOOTHING + band.silent_for / 4, _LEARNING))
    elif band.is_bursting:
        band.is_bursting = excess > _LOUDER
        band.is_reversed |= is_opposed and excess > _DOUBLE
    elif (
        excess > _DOUBLE
        and band.error > NOTICEABLE * whole
        and drive > band.usual_drive * (_MORE_DRIVE if is_opposed else 1 + excess / 3)
    ):
        band.is_bursting, band.usual_drive = 1, 0.0
        _relapse(band, 1)
    elif excess < HELPS:
        band.usual_drive += (drive - band.usual_drive) * seconds / _LEARNING
    if not is_silent and band.noise < 0.25 * band.usual_noise:
        _learn(band, seconds / _LEARNING)

    _judge_standing(band, seconds, whole)
    if band.is_bursting or band.is_yielding:
        urgency = excess - 1 if band.is_bursting else min(excess - 1, 2.0)
        band.loss = 1 - (1 - band.loss) * math.exp(-_RETREAT * urgency * seconds)
    elif is_capped and band.is_weak:
        band.loss = 1 - (1 - band.loss) * math.exp(-_CAPPED_RETREAT * seconds)
        band.relapses = min(band.relapses + _CAPPED_RETREAT * seconds, _MOST_RELAPSES)
    else:
        band.loss *= math.exp(-seconds / _RECOVERY * 2 ** (1 - max(band.relapses, 1.0)))
        band.relapses *= 1 - seconds / _PARDON
    band.spell_left = max(band.spell_left - seconds, 0.0)
    band.error_sum += band.error * seconds / EPOCH
    band.reference_sum += band.reference * seconds / EPOCH
    band.drive_sum += band.drive * seconds / EPOCH


@compiled
def judge_epoch(band: Native, whole: float, was_disturbed: bool) -> None:
    """After each `EPOCH`. One with sound from elsewhere in it is no evidence."""
    usual = band.usual_noise * _louder(band, band.reference_sum) + _TINY
    error, drive = band.error_sum / usual, band.drive_sum / usual
    is_noticeable = band.error_sum > NOTICEABLE * whole and band.silent_for == 0
    band.error_sum = band.reference_sum = band.drive_sum = 0.0
    if was_disturbed:
        band.worse_epochs = band.louder_epochs = 0
        return
    band.best_error = min(1.02 * band.best_error, 1.0)  # it forgets a world that has changed
    if error < band.best_error or band.silent_for > 0:
        band.best_error, band.best_drive = error, drive
    is_worse = is_noticeable and error > _DOUBLE * band.best_error
    band.worse_epochs = band.worse_epochs + 1 if is_worse else 0
    # After a relapse, a band that plays loudly has to show a gain for it.
    is_louder = error > _LOUDER - _OWED * min(band.own / usual, 1.0) * min(band.relapses, 1.0)
    band.louder_epochs = band.louder_epochs + 1 if is_noticeable and is_louder else 0
    has_grown = drive > _MORE_DRIVE * band.best_drive
    # After a source has moved the error is worse too, but it is falling.
    is_rising = error > 0.9 * band.last_error and drive > band.peak_drive
    if (band.louder_epochs >= 2 and (has_grown or band.loss > 0.05)) or (
        band.worse_epochs >= 3 and has_grown and is_rising
    ):
        # By itself, this much loss leaves a quarter of the present error.
        band.loss += (1 - band.loss) * 0.5 * math.sqrt(min(error, 1.0))
        _relapse(band, 2)
    band.last_error, band.peak_drive = error, max(drive, 0.97 * band.peak_drive)
