"""What every method is: options that turn an array setup into transfer functions."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.regions import Region
from rtfield.acoustics.sensors import Microphones
from rtfield.arrays import sensors_of
from rtfield.designer.array_setup import ArraySetup
from rtfield.designer.learning.stft import Stft
from rtfield.designer.parallel import Progress, silent
from rtfield.designer.room.problem import Room
from rtfield.designer.room.responses import Responses
from rtfield.errors import SettingError
from rtfield.formats.config.schema import Section


@dataclass(frozen=True)
class Job:
    """All that a method is given."""

    setup: ArraySetup
    sample_rate: int
    band: tuple[float, float] | None = None  # if the recipe states one
    recording: Path | None = None
    progress: Progress = silent
    responses: Responses | None = None  # of the subwoofers too, which `setup` lacks


@dataclass(frozen=True)
class Solution:
    """What a method gives the FIR stage."""

    transfer_functions: Callable[[Reals], Complexes]  # wavenumbers to (frequency, output, input)
    method: "Method"  # with every default filled in
    directions: Points  # of the sources that it is meant for
    region: Region | None = None  # where loudspeakers are meant to get the field right
    aliasing_hz: float | None = None  # above this the arrays are too sparse; None to measure it
    favoured: Points | None = None  # directions to judge accuracy by, if not `directions`
    listeners: Microphones | None = None  # where the field is judged, if not in the region
    room: Room | None = None  # if the loudspeakers were measured
    free_field: "Solution | None" = None  # what the method would give if they had not been
    figures: dict[str, object] = field(default_factory=dict)  # for the bank's summary
    sources: Points | None = None  # points that it knows, by which it is then judged
    source_gains: Reals | float = 1.0  # how much too strong it means them to be
    high_band: Callable[..., Any] | None = None  # makes its `Target`, if not the outputs' usual one


@dataclass(frozen=True)
class Learner:
    """How a method follows a scene that changes."""

    plain: Solution  # for when nothing is known
    typical: Solution  # one that needs as much delay and length as any
    # From what was heard and the solution that is playing, which it keeps if that still fits.
    learn: Callable[[Stft, Solution], Solution]
    band: tuple[float, float]  # to learn from
    period: float  # seconds from one update to the next
    memory: float  # seconds of input in an update


class Method(Section):
    """The options under `method` in a recipe."""

    # A formula for regular arrays is solved as if no element were disabled, and then corrected.
    needs_whole_arrays: ClassVar[bool] = False

    @property
    def learns(self) -> bool:
        """Whether it needs a recording."""
        return False

    def solve(self, job: Job) -> Solution:
        raise NotImplementedError

    def learner(self, job: Job) -> Learner:
        raise SettingError(
            "method",
            "this method learns nothing, so it cannot adapt.",
            "Use method 'sparse', or 'kernel' with prior: learn.",
        )


def require_loudspeakers(setup: ArraySetup) -> None:
    if setup.kind != "loudspeakers":
        raise SettingError(
            setup.kind,
            f"this method drives loudspeakers, and cannot give {setup.kind}.",
            "Use method 'kernel', which can.",
        )


def require_omnis(setup: ArraySetup) -> None:
    if not sensors_of(setup.microphones).is_omni:
        raise SettingError(
            "microphones",
            "this method needs omnidirectional microphones with no baffle.",
            "Use method 'kernel', which suits any microphones.",
        )


def in_room(free_field: Solution, room: Room, method: Method) -> Solution:
    """The solution for measured loudspeakers, beside that for monopoles."""
    transfer_functions = partial(room.transfer_functions, room.responses.setup)
    return replace(
        free_field,
        transfer_functions=transfer_functions,
        method=method,
        room=room,
        free_field=free_field,
    )
