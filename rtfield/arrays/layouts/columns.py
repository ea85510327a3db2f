"""What the columns of a table mean, from their headings."""

import re
from dataclasses import dataclass

from rtfield.arrays.layouts.units import ANGLES, LENGTHS, unit_named

_NAMES = {
    "x": "x",
    "y": "y",
    "z": "z height",
    "azimuth": "azimuth azimut azim azi az",
    "elevation": "elevation elev ele el",
    "colatitude": "colatitude colat zenith inclination polar",
    "radius": "radius r distance dist range",
    "channel": "channel channels chan ch",
    "gain": "gain trim",
    "delay": "delay",
    "angle": "theta phi θ φ ϕ",  # which name either angle, and from either pole
}
_FILLERS = set("pos position coord coordinate angle in no nr number output input".split())  # noqa: SIM905
_SUBJECTS = set("mic microphone capsule speaker loudspeaker spk ls".split())  # noqa: SIM905
# A heading with one of these words probably has the role. Its values have the last word.
_LIKELY = {
    "channel": "channel channels chan ch kanal canal output input out port patch dante madi adat",
    "gain": "gain trim level volume vol pegel",
    "attenuation": "attenuation atten att",
    "delay": "delay dly align alignment verzögerung",
    "z": "height heights floor altitude alt h höhe hoehe hauteur altura altezza",
    "radius": "abstand entfernung rayon",
}
# With one of these it is about the quantity, and is not the quantity.
_QUALIFIERS = set(
    "max maximum min minimum peak measured error tolerance uncertainty old previous count spl "  # noqa: SIM905
    "cabinet box room ceiling stand noise name label".split()
)
# Each role's units, as factors to metres, degrees, decibels or milliseconds.
SCALES: dict[str, dict[str, float]] = {
    **dict.fromkeys(("x", "y", "z", "radius"), LENGTHS),
    **dict.fromkeys(("azimuth", "elevation", "colatitude", "angle"), ANGLES),
    "channel": {},
    "gain": {"db": 1.0},
    "attenuation": {"db": 1.0},
    "delay": {"ms": 1.0, "s": 1000.0, "us": 0.001},
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_LIKELY_ROLES = {name: role for role, names in _LIKELY.items() for name in names.split()}


@dataclass(frozen=True)
class Column:
    index: int
    role: str
    unit: str  # empty if it is not stated
    is_certain: bool = True


def words_of(heading: str) -> tuple[list[str], str]:
    """A heading's words, in lower case, and the unit that it states."""
    bracket = re.search(r"[(\[/]([^)\]]*)", heading)
    name = re.sub(
        r"(?<=[a-z])(?=[A-Z][a-z]|[XYZ]\b)", " ", heading[: bracket.start() if bracket else None]
    )
    words, unit = re.findall(r"[^\W_]+|°", name.lower()), unit_named(bracket[1]) if bracket else ""
    if len(words) > 1 and any(unit_named(words[-1]) in units for units in SCALES.values()):
        unit = unit_named(words.pop())
    return words, unit


def column_for(index: int, heading: str) -> Column | None:
    """None for a column of something else, such as names."""
    words, unit = words_of(heading)
    plain = [word for word in words if word not in _FILLERS]
    if len(plain) == 1 and plain[0] in _ROLES:
        return Column(index, _ROLES[plain[0]], unit)
    if _QUALIFIERS.intersection(words):
        return None
    plain = [word for word in plain if word not in _SUBJECTS]
    if len(plain) == 1 and plain[0] in _ROLES:
        return Column(index, _ROLES[plain[0]], unit, is_certain=False)
    roles = {_LIKELY_ROLES[word] for word in words if word in _LIKELY_ROLES}
    roles -= {"channel"} if len(roles) > 1 else set()  # as in "output level"
    return Column(index, roles.pop(), unit, is_certain=False) if len(roles) == 1 else None


def columns_for(headings: list[str]) -> list[Column]:
    return [*filter(None, (column_for(index, text) for index, text in enumerate(headings)))]
