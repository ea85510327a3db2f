"""The loudspeaker files of the EBU ADM renderer, which count channels from 0."""

import re
from typing import Annotated, Any

from pydantic import Field

from rtfield.acoustics.geometry import from_spherical
from rtfield.arrays.layouts.base import Hints, Layout, elevation, is_wanted, patching
from rtfield.errors import limits
from rtfield.formats.config.documents import Document
from rtfield.formats.config.schema import NonNegative, Section

# ITU-R BS.2051 names a loudspeaker by its layer and its azimuth, as in M+030.
_NAME = re.compile(r"(B|M|U|UH|T)([-+])([0-9]{3}|SC)")
_LFE_AZIMUTH = 45
_LAYERS, _SCREEN_EDGE = {"B": -30, "M": 0, "U": 30, "UH": 45, "T": 90}, 15


class _Position(Section):
    az: float
    el: float
    r: NonNegative


class _Speaker(Section):
    channel: Annotated[int, Field(ge=0, lt=limits.CHANNEL_NUMBER)]
    names: str | Annotated[list[str], Field(min_length=1)]
    position: _Position | None = None
    gain_linear: float = 1.0


class _Speakers(Section):
    speakers: Annotated[list[_Speaker], Field(max_length=limits.CHANNELS)]
    screen: Any = None


def read(document: Document, hints: Hints) -> Layout:
    places, channels, gains, has_nominal_place = [], [], [], False
    for index, speaker in enumerate(document.validate(_Speakers).speakers):
        key = f"speakers.{index}"
        names = [speaker.names] if isinstance(speaker.names, str) else speaker.names
        is_subwoofer = all(name.upper().startswith("LFE") for name in names)
        if not is_wanted(is_subwoofer, hints, document.place(key), speaker.channel + 1):
            continue
        if given := speaker.position:
            places.append((given.az, elevation(given.el, document.place(key)), given.r))
        elif found := _NAME.fullmatch(names[0].upper()):
            has_nominal_place = True
            azimuth = _SCREEN_EDGE if found[3] == "SC" else int(found[3])
            places.append((azimuth if found[2] == "+" else -azimuth, _LAYERS[found[1]], 1))
        elif is_subwoofer:
            has_nominal_place = True
            places.append(
                (-_LFE_AZIMUTH if names[0][-1] in "2R" else _LFE_AZIMUTH, _LAYERS["B"], 1)
            )
        else:
            raise document.error(
                key,
                f"{names[0][:40]} has no position, and is no name of ITU-R BS.2051.",
                "Add position: {az: 30, el: 0, r: 2}.",
            )
        channels.append(speaker.channel + 1)
        gains.append(speaker.gain_linear)
    return Layout(
        [from_spherical(*place) for place in places],
        patching(channels, gains, document.label),
        has_no_radius=has_nominal_place or all(place[2] == 1 for place in places),
    )
