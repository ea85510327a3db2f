"""The loudspeakers in the configurations of two Ambisonics decoders: AmbDec and ambix."""

import re

from rtfield.acoustics.geometry import from_spherical
from rtfield.arrays.layouts.base import Layout, elevation, patching
from rtfield.errors import InputError, limits, warn
from rtfield.formats.config.numbers import parse_number

_DEGREES = r"(-?[0-9]{1,3}(?:[.,][0-9]+)?)"
# The names of head-related responses: SADIE's, and MIT's, whose azimuth runs clockwise.
_SADIE = re.compile(rf"azi_{_DEGREES}_ele_{_DEGREES}", re.IGNORECASE)
_KEMAR = re.compile(r"\bH(-?[0-9]{1,2})e([0-9]{3})a\.", re.IGNORECASE)


def read_ambdec(text: str, label: str) -> Layout:
    """Each line is `add_spkr NAME DISTANCE AZIMUTH ELEVATION`, and then perhaps a JACK port."""
    positions, ports, radii = [], [], set()
    for number, line in enumerate(text.split("\n"), 1):
        words, place = line.partition("#")[0].split(), f"{label}, line {number}"
        if words[:1] != ["add_spkr"]:
            continue
        values = [value for word in words[2:5] if (value := parse_number(word)) is not None]
        if len(values) < 3 or values[0] < 0:
            raise InputError(
                f"{place}: add_spkr needs a name, a distance, an azimuth and an elevation.\n"
                "Give plain numbers, with decimal points."
            )
        positions.append(from_spherical(values[1], elevation(values[2], place), values[0]))
        ports.append(" ".join(words[5:]))
        radii.add(values[0])
        if len(positions) > limits.CHANNELS:
            break
    stated = re.search(r"^\s*/dec/speakers\s+([0-9]{1,9})", text, re.MULTILINE)
    if stated and int(stated[1]) != len(positions):
        raise InputError(
            f"{label}: /dec/speakers is {stated[1]}, and {len(positions)} are listed.\n"
            "Save it again from AmbDec."
        )
    channels = _port_numbers(ports, label)
    keys = {"channels": patching(channels, [1] * len(channels), label)["channels"]}
    how = "the numbers of the JACK ports" if any(ports) else "in the order listed"
    return Layout(positions, keys, radii == {1}, {"Channels from": how, "Left out": "the decoder"})


def _port_numbers(ports: list[str], label: str) -> list[int]:
    found = [each for port in ports if (each := re.fullmatch(r"(.*?)([0-9]{1,4})", port))]
    numbers = [int(each[2]) for each in found]
    is_one_device = len({each[1] for each in found}) == 1 and len({*numbers}) == len(ports)
    if is_one_device and min(numbers) > 0:
        return numbers
    if any(ports):
        warn(
            f"{label}: its JACK ports are not one device's, numbered from 1, so the loudspeakers "
            "take channels in the order listed.\nCheck that, and give channels beside file."
        )
    return list(range(1, len(ports) + 1))


def read_ambix(text: str, label: str) -> Layout:
    """It holds directions only in the names of its head-related responses."""
    section = re.search(r"^\s*#HRTF.*\n((?:.*\n)*?)\s*#END", text, re.MULTILINE)
    lines = [line.partition("//")[0].strip() for line in section[1].split("\n")] if section else []
    directions = [_direction(line, label) for line in lines if line]
    if not directions or None in directions:
        raise InputError(
            f"{label}: this ambix decoder configuration holds no positions.\n"
            "Use the layout that the decoder was made from, or write a table of azimuth, "
            "elevation and radius."
        )
    positions = [from_spherical(*direction, 1) for direction in directions if direction]
    return Layout(positions, {}, True, {"Directions from": "the names of its responses"})


def _direction(line: str, label: str) -> tuple[float, float] | None:
    """A line is a file's name, and then perhaps a gain, a delay, and 1 to swap the ears."""
    if found := _SADIE.search(line):
        azimuth, height = (float(each.replace(",", ".")) for each in found.groups())
    elif found := _KEMAR.search(line):
        azimuth, height = -float(found[2]), float(found[1])
    else:
        return None
    is_swapped = line[found.end() :].split()[3:4] == ["1"]
    return -azimuth if is_swapped else azimuth, elevation(height, label)
