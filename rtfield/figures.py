"""Figures of banks, measured through their real taps, and of the field in a recording.

Those that take several banks draw them on the same axes. `labels` names them in the legend.
"""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from rtfield.acoustics.geometry import unit
from rtfield.bank import FilterBank
from rtfield.designer.recipe import RecipeSource, read_recipe
from rtfield.errors import InputError
from rtfield.formats.audio import open_audio
from rtfield.report import charts, maps
from rtfield.report.recorded_field import recorded_figure
from rtfield.report.study import study
from rtfield.report.system import Sources, system_of
from rtfield.sparse.checks import as_points, positive

__all__ = [
    "arrays",
    "direction",
    "error",
    "field",
    "impulse_responses",
    "level",
    "noise_gain",
    "recorded_field",
    "sensitivity",
    "sweet_spot",
]

_Labels = Sequence[str] | None
_NO_FIELD = (
    "This figure needs a whole bank that was designed from a recipe, for monopole loudspeakers, "
    "points or Ambisonics. Points have no sweet spot.\nUse noise_gain or impulse_responses."
)


def arrays(bank: FilterBank) -> list[Figure]:
    """The layouts of a bank's microphones and outputs, with channel numbers.

    Args:
        bank: any bank.

    Returns:
        A matplotlib figure for each side whose positions are known, and so perhaps none.

    Example:
        >>> keys = {"microphones": "tetrahedral", "ambisonics": {"order": 1}, "method": "kernel"}
        >>> bank = rtfield.design(keys | {"sample_rate": 8000})
        >>> rtfield.figures.arrays(bank)[0].savefig("microphones.png")
    """
    return charts.array_charts(bank)


def field(
    bank: FilterBank,
    frequency: float,
    *,
    direction: ArrayLike | None = None,
    position: ArrayLike | None = None,
) -> Figure:
    """The original field, the reproduced one and the error, in the horizontal plane.

    With neither `direction` nor `position`, the source is the first that the bank is meant for.

    Args:
        bank: one that was designed from a recipe.
        frequency: in hertz, up to half the sample rate.
        direction: towards the source of a plane wave, (3,).
        position: of a point source, in metres, (3,).

    Returns:
        A matplotlib figure of three panels.

    Raises:
        InputError: if the bank's field is not known, the frequency is out of range, or both a
            direction and a position are given.

    Example:
        >>> keys = {"microphones": "tetrahedral", "ambisonics": {"order": 1}, "method": "kernel"}
        >>> bank = rtfield.design(keys | {"sample_rate": 8000})
        >>> rtfield.figures.field(bank, 500, direction=[1, 1, 0]).savefig("field.png")
    """
    if (system := system_of(bank)) is None or system.setup.ears:
        raise InputError(_NO_FIELD)
    if direction is not None and position is not None:
        raise InputError("A source has a direction or a position.\nGive one of the two.")
    source = Sources(system.sources.places[:1], system.sources.is_plane)
    if position is not None:
        source = Sources(as_points(position, "position")[:1], is_plane=False)
    elif direction is not None:
        source = Sources(unit(as_points(direction, "direction")[:1]))
    if source.is_plane and not np.any(source.places):
        raise InputError("direction points nowhere.\nGive a vector towards the source.")
    return maps.field_figure(system, positive(frequency, "frequency", bank.sample_rate / 2), source)


def recorded_field(
    recipe: RecipeSource,
    recording: str | os.PathLike[str],
    frequency: float,
    *,
    center: ArrayLike | None = None,
    width: float | None = None,
) -> Figure:
    """The field that a recording holds, as kernel ridge regression estimates it.

    The estimate is p(r) = κ(r) (K + λΣ)⁻¹ s for the microphones' STFT s (Ueno, Koyama and
    Saruwatari, 2021), in a horizontal plane. One panel has the pressure of the strongest coherent
    component, with phase 0 at the centre. The other has the level of all frames. Both are relative
    to the RMS at the microphones. The picture is veiled where the prior expects an error above
    -10 dB. Around a rigid sphere it is the incident field, without the scattering.

    Args:
        recipe: a shipped name, a path or a dict. It needs only `sample_rate` and `microphones`. If
            its method is `kernel`, its `prior` and `regularization` apply, even `prior: learn`.
        recording: an audio file from those microphones, at any sample rate.
        frequency: in hertz, up to half the recording's sample rate.
        center: of the picture, in metres, (3,). By default it is the microphones'.
        width: of the picture, in metres. By default, the array's and half a wavelength each side.

    Returns:
        A matplotlib figure of two panels, with the microphones as dots.

    Raises:
        InputError: if the recipe or the recording cannot be used, the recording is silent at that
            frequency, or an argument is out of range.

    Example:
        >>> import soundfile
        >>> tone = np.sin(2 * np.pi * 500 * np.arange(4000) / 8000)
        >>> soundfile.write("take.wav", np.outer(tone, [0.4, 0.4, 0.1, 0.1]), 8000)
        >>> recipe = {"sample_rate": 8000, "microphones": "tetrahedral"}
        >>> rtfield.figures.recorded_field(recipe, "take.wav", 500).savefig("take.png")
    """
    with open_audio(path := Path(recording)) as reader:
        hertz = positive(frequency, "frequency", reader.sample_rate / 2)
    return recorded_figure(
        read_recipe(recipe, only_listens=True),
        path,
        hertz,
        None if center is None else as_points(center, "center")[0],
        None if width is None else positive(width, "width", 1000),
    )


def error(*banks: FilterBank, labels: _Labels = None) -> Figure:
    """The normalised reproduction error in dB against frequency, with the spatial aliasing limit.

    Args:
        *banks: one or more, drawn on the same axes.
        labels: a name for each in the legend. By default they are numbered.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: if there is no bank, or the labels do not match the banks. Also if no bank was
            designed from a recipe whose field is known.

    Example:
        >>> keys = {"microphones": "tetrahedral", "ambisonics": {"order": 1}, "method": "kernel"}
        >>> bank = rtfield.design(keys | {"sample_rate": 8000})
        >>> rtfield.figures.error(bank).savefig("error.png")
    """
    return _chart("error", banks, labels)


def sweet_spot(*banks: FilterBank, labels: _Labels = None) -> Figure:
    """The radius in metres within which the error is under -10 dB, against frequency.

    A bank whose outputs are points has none.

    Args:
        *banks: one or more, drawn on the same axes.
        labels: a name for each in the legend. By default they are numbered.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: if there is no bank, or the labels do not match the banks. Also if no bank was
            designed from a recipe whose field is known.

    Example:
        >>> ring = {"circle": {"count": 6, "radius": 1}}
        >>> keys = {"microphones": "tetrahedral", "loudspeakers": ring, "method": "kernel"}
        >>> bank = rtfield.design(keys | {"sample_rate": 8000})
        >>> rtfield.figures.sweet_spot(bank).savefig("sweet_spot.png")
    """
    return _chart("sweet_spot", banks, labels)


def level(*banks: FilterBank, labels: _Labels = None) -> Figure:
    """The reproduced level over the original in dB, across the full band.

    Args:
        *banks: one or more, drawn on the same axes.
        labels: a name for each in the legend. By default they are numbered.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: if there is no bank, or the labels do not match the banks. Also if no bank was
            designed from a recipe whose field is known.

    Example:
        >>> keys = {"microphones": "tetrahedral", "ambisonics": {"order": 1}, "method": "kernel"}
        >>> bank = rtfield.design(keys | {"sample_rate": 8000})
        >>> rtfield.figures.level(bank).savefig("level.png")
    """
    return _chart("level", banks, labels)


def direction(*banks: FilterBank, labels: _Labels = None) -> Figure:
    """How well direction holds, across the full band.

    For loudspeakers it is the energy vector's angle from the source, in degrees. For headphones
    alone it is the errors of magnitude and of the interaural level difference, in dB.

    Args:
        *banks: one or more that were designed for loudspeakers, or directly for headphones.
        labels: a name for each in the legend.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: if no bank has such a curve, or the labels do not match the banks.

    Example:
        >>> keys = {"microphones": "tetrahedral", "loudspeakers": "0+5+0", "method": "kernel"}
        >>> bank = rtfield.design(keys | {"sample_rate": 8000})
        >>> rtfield.figures.direction(bank).savefig("direction.png")
    """
    has_angles = charts.has_curves("angle", _named(banks, labels))
    return _chart("angle" if has_angles else "binaural", banks, labels)


def noise_gain(*banks: FilterBank, labels: _Labels = None) -> Figure:
    """The gain of uncorrelated microphone noise, and the matrix's largest gain, in dB.

    Args:
        *banks: one or more, drawn on the same axes.
        labels: a name for each in the legend. By default they are numbered.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: if there is no bank, or the labels do not match the banks.

    Example:
        >>> bank = rtfield.FilterBank(np.ones((2, 3, 8)) / 8)
        >>> rtfield.figures.noise_gain(bank).savefig("noise_gain.png")
    """
    return _chart("noise_gain", banks, labels)


def sensitivity(*banks: FilterBank, labels: _Labels = None) -> Figure:
    """The error in dB to expect when the microphones' gains and positions are mismatched.

    Args:
        *banks: one or more, drawn on the same axes.
        labels: a name for each in the legend. By default they are numbered.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: if there is no bank, or the labels do not match the banks. Also if no bank was
            designed from a recipe whose field is known.

    Example:
        >>> keys = {"microphones": "tetrahedral", "ambisonics": {"order": 1}, "method": "kernel"}
        >>> bank = rtfield.design(keys | {"sample_rate": 8000})
        >>> rtfield.figures.sensitivity(bank).savefig("sensitivity.png")
    """
    return _chart("sensitivity", banks, labels)


def impulse_responses(*banks: FilterBank, labels: _Labels = None) -> Figure:
    """The strongest filter, and the power of all against time, with the modelling delay.

    Args:
        *banks: one or more, drawn on the same axes.
        labels: a name for each in the legend. By default they are numbered.

    Returns:
        A matplotlib figure.

    Raises:
        InputError: if there is no bank, or the labels do not match the banks.

    Example:
        >>> bank = rtfield.FilterBank(np.ones((2, 3, 8)) / 8)
        >>> rtfield.figures.impulse_responses(bank).savefig("impulse_responses.png")
    """
    return charts.impulse_chart(_named(banks, labels))


def _named(banks: Sequence[FilterBank], labels: _Labels) -> charts.Named:
    names = (
        [f"Bank {n + 1}" for n in range(len(banks))] if labels is None else list(map(str, labels))
    )
    if not banks or len(names) != len(banks):
        raise InputError("There must be a bank, and a label for each.\nPass them in that way.")
    for bank in banks:
        study(bank)
    return list(zip(names, banks, strict=True))


def _chart(name: str, banks: Sequence[FilterBank], labels: _Labels) -> Figure:
    if not charts.has_curves(name, named := _named(banks, labels)):
        raise InputError(_NO_FIELD)
    return charts.chart(name, named)
