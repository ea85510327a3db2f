"""The SoundScape Renderer's reproduction set-ups. Places are complex numbers here: x + iy."""

import cmath
import math

from rtfield.arrays.layouts.base import Hints, Layout, is_wanted, patching
from rtfield.errors import limits
from rtfield.formats.config.xmltree import Element


def read(root: Element, hints: Hints) -> Layout:
    setup = root.find("reproduction_setup")
    if setup is None:
        raise root.error(
            "this has no <reproduction_setup>.", "Use the set-up's file, not a scene's."
        )
    positions, channels, gains, delays, taken = [], list[int](), [], [], 0
    for element in setup.children:
        places: list[complex] = []
        if element.tag == "skip":
            taken += _count(element, 1, default=1)
        elif element.tag == "loudspeaker":
            is_subwoofer = element.attributes.get("model") == "subwoofer"
            if is_wanted(is_subwoofer, hints, element.place, taken + 1):
                places = [_place(element)]
            else:
                taken += 1
        elif element.tag in ("linear_array", "circular_array"):
            places = _line(element) if element.tag == "linear_array" else _arc(element)
            if not is_wanted(False, hints, element.place, taken + 1):
                taken, places = taken + len(places), []
        else:
            raise element.error(f"<{element.tag[:40]}> is not a known element.", "Remove it.")
        heights = _heights(element, len(places)) if places else []
        positions += [(xy.real, xy.imag, z) for xy, z in zip(places, heights, strict=True)]
        channels += range(taken + 1, taken + len(places) + 1)
        gains += [element.number("weight", 1)] * len(places)
        delays += [1000 * element.number("delay", 0)] * len(places)
        taken += len(places)
        if taken > limits.CHANNEL_NUMBER:
            raise element.error(
                f"this passes channel {limits.CHANNEL_NUMBER}.", "Check its number."
            )
    return Layout(positions, {**patching(channels, gains, setup.place), "delay_ms": delays})


def _count(element: Element, least: int, default: int | None = None) -> int:
    count = element.number("number", default)
    if count % 1 or not least <= count <= limits.CHANNELS:
        raise element.error(
            f"<{element.tag}> has number={count:g}.", f"Give {least} to {limits.CHANNELS}."
        )
    return int(count)


def _needed(element: Element, *tags: str) -> Element:
    if (found := element.find(*tags)) is None:
        raise element.error(f"<{element.tag}> has no <{'><'.join(tags)}>.", "Add it.")
    return found


def _place(element: Element, *tags: str) -> complex:
    position = _needed(element, *tags, "position")
    return complex(position.number("x"), position.number("y"))


def _heights(element: Element, count: int) -> list[float]:
    """A line may slope. A circle is level, with its first loudspeaker or else its centre."""
    if element.tag == "loudspeaker":
        return [_needed(element, "position").number("z", 0)]
    center = element.find("center", "position")
    first = _needed(element, "first", "position").number(
        "z", center.number("z", 0) if center else 0
    )
    if element.tag == "circular_array":
        return [first] * count
    end = _end(element) or "last"
    rise = _needed(element, end, "position").number("z", first) - first
    return [first + n * rise / (1 if end == "second" else count - 1) for n in range(count)]


def _end(element: Element) -> str | None:
    """Which of <second> and <last> it has."""
    ends = [tag for tag in ("second", "last") if element.find(tag)]
    if len(ends) == 2:
        raise element.error("this has both <second> and <last>.", "Keep one of the two.")
    return ends[0] if ends else None


def _line(element: Element) -> list[complex]:
    count, first, end = _count(element, 2), _place(element, "first"), _end(element) or "last"
    step = (_place(element, end) - first) / (1 if end == "second" else count - 1)
    return [first + index * step for index in range(count)]


def _arc(element: Element) -> list[complex]:
    count, first, end = _count(element, 2), _place(element, "first"), _end(element)
    center = _place(element, "center") if element.find("center") else 0
    step = 360 / count
    if end:
        step = _needed(element, end, "angle").number("azimuth") / (
            1 if end == "second" else count - 1
        )
    turn = math.radians(math.remainder(step, 360))
    return [center + (first - center) * cmath.rect(1, index * turn) for index in range(count)]
