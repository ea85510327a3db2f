"""The keys that say where and how `sparse` looks for sources, and the default grid."""

from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rtfield import sparse
from rtfield.acoustics import Points, Reals
from rtfield.acoustics.geometry import spanning_axes
from rtfield.acoustics.uniform_arrays import find_wall
from rtfield.arrays.room import Reflection, Room
from rtfield.arrays.shapes import Point
from rtfield.errors import InputError, SettingError, suggest
from rtfield.formats.config.schema import Positive, Section, Vector

_PoleName = Literal["monopole", "dipole", "quadrupole", "octupole"]
_SolverName = Literal["focuss", "admm", "mist", "apg", "omp"]
POLES: tuple[str, ...] = get_args(_PoleName)


def _each_axis(value: Any) -> Any:
    return [value] * 3 if isinstance(value, int | float) else value


class GridOptions(Section):
    center: Point
    size: Vector
    spacing: Annotated[Vector, BeforeValidator(_each_axis, Vector | float)]

    @property
    def points(self) -> Points:
        return sparse.grid(self.center, self.size, self.spacing)

    @property
    def steps(self) -> Reals:
        """0 along an axis with only one point."""
        return np.where(np.ptp(self.points, axis=0) > 0, self.spacing, 0.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            _ = self.points
        except InputError as error:
            problem, remedy = str(error).split("\n")
            raise SettingError("", f"is unusable. {problem}", remedy) from None
        return self


def default_grid(microphones: Points) -> GridOptions:
    """Behind a line or a plane, in proportion to it. Else all round the array."""
    middle, width = microphones.mean(axis=0), float(np.ptp(microphones, axis=0).max())
    if (wall := find_wall(microphones)) and wall.is_line:
        length = wall.x.length
        shape = length * np.array([[0, -1, 0], [2, 1.6, 0], [0.05, 0.1, 0.1]])
    elif wall:
        length = max(wall.x.length, wall.z.length)
        shape = length * np.array([[0, -1.5, 0], [2, 2, 2], [0.125, 0.4, 0.125]])
    elif len(spanning_axes(microphones - middle)) == 3 or np.ptp(microphones[:, 2]) > 0.1 * width:
        shape = max(4 * width, 6) * np.array([[0, 0, 0], [1, 1, 0.5], [1 / 12] * 3])
    else:
        shape = max(4 * width, 6) * np.array([[0, 0, 0], [1, 1, 0], [1 / 24] * 3])
    shape[0] += middle
    center, size, spacing = (shape.round(6) + 0.0).tolist()
    return GridOptions(center=center, size=size, spacing=spacing)


def _pole_name(value: Any) -> Any:
    if isinstance(value, list) and value:
        return max(map(_pole_name, value), key=POLES.index)
    if isinstance(value, int) and 0 <= value < len(POLES):
        return POLES[value]
    if (name := str(value).lower().removesuffix("s")) not in POLES:
        raise SettingError("", f"cannot be '{value}'.", suggest(name, POLES))
    return name


Poles = Annotated[str, BeforeValidator(_pole_name, _PoleName | int | list[_PoleName])]


def _solver_name(value: Any) -> Any:
    name = value.lower().replace("-", "") if isinstance(value, str) else value
    return "focuss" if name == "mfocuss" else name


class SolverOptions(Section):
    name: Annotated[_SolverName, BeforeValidator(_solver_name)] = "focuss"
    regularization: Positive | None = None
    p: Annotated[float, Field(gt=0, le=1)] | None = None
    iterations: Annotated[int, Field(ge=1, le=10**7)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.p and self.name != "focuss":
            raise SettingError("p", "p applies only to focuss.", "Remove it.")
        if self.regularization and self.name == "omp":
            raise SettingError("regularization", "omp has no regularization.", "Remove it.")
        return self


Solver = Annotated[
    SolverOptions,
    BeforeValidator(
        lambda value: {"name": value} if type(value) is str else value, SolverOptions | _SolverName
    ),
]


class RoomOptions(Room):
    """Every image is an atom of its source, so a few must do."""

    reflection: Reflection | list[Reflection] = 0.5
    order: Annotated[int, Field(ge=0, le=10)] = 1


class SearchOptions(Section):
    grid: GridOptions | None = None
    poles: Poles = "dipole"
    solver: Solver = SolverOptions()
    room: RoomOptions | None = None
    max_sources: Annotated[int, Field(ge=1, le=64)] = 8
