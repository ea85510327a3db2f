"""Four synthetic instruments, each with a register and an attack of its own.

Each plays for a second alone, and then all play together. Sharp attacks are what the ear locates.
"""

from collections.abc import Callable

import numpy as np

from rtfield.acoustics import Reals

RATE, SECONDS = 48000, 8
_STEP_SECONDS = 0.125  # a sixteenth note at 120 beats a minute
_SOLO_STEPS = 8
_RMS = 0.06  # of each, while all play

_Voice = Callable[[Reals, float, np.random.Generator], Reals]  # of time and pitch in Hz


def _partials(time: Reals, hertz: Reals, levels: Reals, decays: Reals) -> Reals:
    return levels @ (np.sin(2 * np.pi * np.outer(hertz, time)) * np.exp(-np.outer(decays, time)))


def _marimba(time: Reals, hertz: float, random: np.random.Generator) -> Reals:
    bar = _partials(time, hertz * np.array([1, 4, 9.9]), np.array([1, 0.5, 0.3]), np.r_[9, 25, 50])
    return bar + 0.3 * random.standard_normal(len(time)) * np.exp(-400 * time)


def _shaker(time: Reals, hertz: float, random: np.random.Generator) -> Reals:
    hiss = np.diff(random.standard_normal(len(time) + 1))
    return hiss * (1 - np.exp(-300 * time)) * np.exp(-45 * time)


def _bass(time: Reals, hertz: float, random: np.random.Generator) -> Reals:
    harmonics = np.arange(1, 41)
    levels = np.sin(0.4 * harmonics) / harmonics**1.2  # plucked near the bridge
    return _partials(time, hertz * harmonics, levels, 3 + 0.7 * harmonics)


def _bell(time: Reals, hertz: float, random: np.random.Generator) -> Reals:
    modes = np.array([1, 2.76, 5.4, 8.93])  # of a free bar
    return _partials(time, hertz * modes, np.array([1, 0.7, 0.5, 0.4]), np.r_[4, 5, 8, 12])


# The voice, the steps for which a note lasts, and a MIDI note or a rest for each step.
_PARTS: dict[str, tuple[_Voice, int, str]] = {
    "marimba": (_marimba, 3, "69 . 72 . 76 72 . . 74 . 72 . 69 . 67 . "),
    "shaker": (_shaker, 1, "0 . 0 0 0 . 0 0 0 . 0 0 0 0 . 0 "),
    "bass": (_bass, 3, "33 . . 45 . 40 . . 36 . . 48 . 43 . . "),
    "bell": (_bell, 6, "88 . 84 . . . . . . . 86 . . . . . "),
}


def play() -> dict[str, Reals]:
    """Each instrument's signal, by name. All end in silence, so that they can be looped."""
    step, steps = round(_STEP_SECONDS * RATE), round(SECONDS / _STEP_SECONDS)
    together, signals = len(_PARTS) * _SOLO_STEPS, {}
    for turn, (name, (voice, length, score)) in enumerate(_PARTS.items()):
        random, signal, notes = np.random.default_rng(turn), np.zeros(steps * step), score.split()
        time = np.arange(length * step) / RATE
        release = np.minimum((time[-1] - time) / 0.05, 1)
        solo = {turn * _SOLO_STEPS + at: notes[at] for at in range(_SOLO_STEPS - length + 1)}
        rest = {at: notes[at % len(notes)] for at in range(together, steps - length + 1)}
        for at, note in (solo | rest).items():
            if note != ".":
                hertz = 440 * 2 ** ((int(note) - 69) / 12)
                signal[at * step :][: len(time)] += voice(time, hertz, random) * release
        signals[name] = signal * _RMS / signal[together * step :].std()
    return signals
