"""Will it work, where, and up to what frequency: as figures, and as plain sentences."""

import math
from typing import Any

import numpy as np

from rtfield.acoustics.regions import Box, Disc
from rtfield.bank import FilterBank, contents_of
from rtfield.designer.outputs.region import RegionOptions
from rtfield.engine.realtime.partitioning import expected_load
from rtfield.errors import counted
from rtfield.report import binaural, direction
from rtfield.report.room import Prediction
from rtfield.report.study import GAIN_ERROR_DB, GOOD_DB, HEAD_RADIUS, Study, middle_of, study
from rtfield.report.system import System

BLOCK = 128
_HEARD_PRE_ECHO_DB = -20.0
_OUTSIDE_REGION = 0.03  # metres
_LOUD_NOISE_DB, _UNEVEN_DB, _HEAVY_LOAD, _HIGH_GAIN_DB = 10.0, 6.0, 0.6, 30.0


def findings(bank: FilterBank) -> dict[str, Any]:
    """In JSON's types. The sentences state nothing that is not among the figures."""
    found, (outputs, inputs, taps) = study(bank), bank.shape
    figures: dict[str, Any] = {
        "inputs": inputs,
        "outputs": outputs,
        "taps": taps,
        "sample_rate": bank.sample_rate,
        "delay_ms": round(1000 * bank.delay / bank.sample_rate, 2),
        "peak_gain_db": round(float(found.curves["gain"].max()), 1),
        "expected_load": round(expected_load(contents_of(bank).stages, BLOCK, bank.sample_rate), 4),
        "frequencies_hz": found.hertz.round(2).tolist(),
        "curves": {
            name: [None if math.isnan(value) else value for value in values.round(3).tolist()]
            for name, values in sorted(found.curves.items())
        },
    }
    if found.room is not None:
        return figures | _of_room(bank, found.room, figures)
    if found.system is None:
        return figures | {
            "sentences": _of_plain_taps(bank, figures),
            "warnings": _cautions(figures),
        }
    figures |= _acoustic(found, found.system)
    warnings = [*_acoustic_cautions(figures), *_cautions(figures), *found.system.notices]
    return figures | {"sentences": _sentences(figures, found.system), "warnings": warnings}


def _acoustic(found: Study, system: System) -> dict[str, Any]:
    hertz, curves, (low, high) = found.hertz, found.curves, found.band or (0, 0)
    middle = int(np.abs(np.log(hertz / middle_of((low, high)))).argmin())
    in_band = (hertz >= low) & (hertz <= high) | (np.arange(len(hertz)) == middle)
    # The longest run of frequencies at which the field is right.
    edges = np.flatnonzero(np.diff(curves["error"] < GOOD_DB, prepend=False, append=False)).reshape(
        -1, 2
    )
    run = edges[np.diff(edges).argmax()] if len(edges) else None
    above, region = curves["level"][hertz > high], system.solution.region
    is_kept = len(above) and (system.bank.recipe or {})["fir"].get("above_band") == "keep"

    def at_middle(name: str, digits: int = 1) -> float | None:
        return round(float(curves[name][middle]), digits) if name in curves else None

    return {
        "kind": system.setup.kind,
        **_of_direction(found, middle),
        "band_hz": [low, high],
        "aliasing_hz": found.aliasing_hz,
        "region": region and RegionOptions.describing(region).model_dump(exclude_none=True),
        "directions" if system.sources.is_plane else "sources": system.sources.places.tolist(),
        "accurate_hz": None if run is None else [round(hertz[run[0]]), round(hertz[run[1] - 1])],
        "middle_hz": round(float(hertz[middle]), 2),
        "error_db": at_middle("error"),
        "gain_error_db": at_middle("gain_error"),
        "sweet_spot_m": at_middle("sweet_spot", 2),
        "noise_gain_db": round(float(curves["noise"][in_band].max()), 1),
        "level_above_db": [round(float(f(above)), 1) for f in (np.min, np.max)]
        if is_kept
        else None,
    }


def _of_direction(found: Study, middle: int) -> dict[str, Any]:
    hertz, curves = found.hertz, found.curves
    if "angle" in curves:
        return {"direction_hz": direction.held_up_to(hertz, curves, hertz[middle])}
    if found.itd_error_us is None:
        return {}
    is_held = np.logical_and.accumulate(curves["ild_error"] <= binaural.HELD_ILD_DB)
    return {
        "direction_hz": round(hertz[is_held][-1]) if is_held.any() else None,
        "itd_error_us": round(found.itd_error_us),
    }


def _direction_sentence(known: dict[str, Any]) -> str:
    held = known["direction_hz"]
    start = f"Direction holds up to {held} Hz" if held else "Direction does not hold"
    if "itd_error_us" in known:
        return (
            f"{start}, with the ILD within {binaural.HELD_ILD_DB:g} dB on average. The ITD is "
            f"{known['itd_error_us']} µs off."
        )
    return (
        f"{start}, by an energy vector within {direction.HELD_DEGREES:g} degrees and at least "
        f"{direction.HELD_LENGTH:g} long."
    )


def _place(system: System) -> str:
    region, setup = system.solution.region, system.setup
    if region is None:
        order = math.isqrt(len(setup.outputs)) - 1
        head = f"Within {HEAD_RADIUS:g} m of the centre, and up to order {order}"
        return {"points": "At the points", "headphones": "At the ears"}.get(setup.kind, head)
    center = ", ".join(f"{part + 0.0:.3g}" for part in region.center.round(3))
    if isinstance(region, Box):
        sides = [f"{side:.3g}" for side in region.size if side]
        if not sides:
            return f"At ({center})"
        shape = ("Along a line", "In a rectangle", "In a box")[len(sides) - 1]
        return f"{shape} of {' by '.join(sides)} m about ({center})"
    shape = "disc" if isinstance(region, Disc) else "ball"
    return f"In a {shape} of radius {region.radius:.3g} m about ({center})"


def _sentences(known: dict[str, Any], system: System) -> list[str]:
    noun = {"loudspeakers": "loudspeaker", "points": "point", "headphones": "ear"}.get(
        known["kind"], "Ambisonics channel"
    )
    middle, accurate = f"{known['middle_hz']:.0f} Hz", known["accurate_hz"]
    subject = "the field" if "directions" in known else "the field of its known sources"
    verdict = (
        f"is right from {accurate[0]} to {accurate[1]} Hz, with an error under {GOOD_DB:g} dB"
        if accurate
        else f"is never right: its error is above {GOOD_DB:g} dB at every frequency"
    )
    lines = [
        f"{_place(system)}, {subject} {verdict}.",
        f"It takes {counted(known['inputs'], 'microphone')} to {counted(known['outputs'], noun)}, "
        f"{known['delay_ms']:g} ms later.",
        f"At {middle} the error is {known['error_db']:.1f} dB, or {known['gain_error_db']:.1f} dB "
        f"if the microphones' gains scatter by {GAIN_ERROR_DB:g} dB.",
    ]
    if known["sweet_spot_m"]:
        lines[-1] += f" The sweet spot's radius is {known['sweet_spot_m']:.2f} m there."
    if known["aliasing_hz"]:
        level = known["level_above_db"]
        rest = (
            f"keeps the level between {level[0]:+.1f} and {level[1]:+.1f} dB"
            if level
            else "fades out"
        )
        lines.append(
            f"The arrays alias above about {known['aliasing_hz']:.0f} Hz. Past its band, which "
            f"ends at {known['band_hz'][1]:g} Hz, the bank {rest}."
        )
    if "direction_hz" in known:
        lines.append(_direction_sentence(known))
    if np.any(np.not_equal(system.solution.source_gains, 1)):
        lines.append(
            "A line plays a near source too loud, by design. That is not counted as error."
        )
    return [*lines, _load(known)]


def _of_room(bank: FilterBank, room: Prediction, known: dict[str, Any]) -> dict[str, Any]:
    low, high = (bank.recipe or {})["fir"]["band"]
    means = {f"{name[5:]}_db": room.mean_db(name, (low, high)) for name in room.errors}
    figures = {
        "left_out": room.left_out,
        "outside_region_m": round(room.outside, 3),
        "warming_k": room.warming_k,
        "pre_echo_db": room.pre_echo_db,
    }
    is_outside = room.outside >= _OUTSIDE_REGION
    where = f" {100 * room.outside:.0f} cm outside the region" * is_outside
    sentences = [
        f"In the room, from {low:g} to {high:g} Hz, the error is {means['compensated_db']:.1f} dB "
        f"in the mean, against {means['uncompensated_db']:.1f} dB without compensation.",
        f"That is predicted at {counted(room.left_out, 'measuring microphone')}{where}, by a "
        "design from the others." + " Expect better within the region." * is_outside,
        f"It is {means['warmer_db']:.1f} dB if the room is {room.warming_k:g} K warmer, and "
        f"{means['colder_db']:.1f} dB if it is that much colder.",
        f"Pre-echo is {room.pre_echo_db:.1f} dB, with a delay of {known['delay_ms']:g} ms.",
        _load(known),
    ]
    warnings = _cautions(known)
    is_poor, has_pre_echo = means["compensated_db"] > GOOD_DB, room.pre_echo_db > _HEARD_PRE_ECHO_DB
    if is_outside and (is_poor or has_pre_echo):
        warnings.append(
            f"The {'error' if is_poor else 'pre-echo'} is high at those microphones, where the "
            "room is not meant to be undone. To judge the region, measure within it too, and list "
            "that file first."
        )
    if is_poor and not is_outside:
        warnings.append(
            "The room is not undone between the microphones. Calibrate them, measure at more "
            "places, or narrow the band or the region."
        )
    if has_pre_echo and not is_outside:
        warnings.append("Pre-echo may be heard ahead of clicks. Lower fir.delay_ms.")
    return {"room": figures | means, "sentences": sentences, "warnings": warnings}


def _of_plain_taps(bank: FilterBank, known: dict[str, Any]) -> list[str]:
    keys, is_shard = bank.recipe or {}, "shard" in contents_of(bank).summary
    reason = (
        "It is a shard, which makes a field only together with the others"
        if is_shard
        else "It plays to headphones; report the recipe without that key to see the field"
        if "headphones" in keys
        else "The responses that it was designed from are missing, or have too few microphones"
        if keys
        else "It holds no recipe"
    )
    return [
        f"This is a matrix of filters from {counted(known['inputs'], 'input')} to "
        f"{counted(known['outputs'], 'output')}: {counted(known['taps'], 'tap')} at "
        f"{known['sample_rate']} Hz, with a stated delay of {known['delay_ms']:g} ms.",
        f"{reason}. So this report shows the filters, and no sound field.",
        f"Its gain is {known['peak_gain_db']:.1f} dB at most.",
        _load(known),
    ]


def _load(known: dict[str, Any]) -> str:
    return (
        f"Live at {BLOCK} frames, expect about {max(known['expected_load'], 0.01):.0%} of a core."
    )


def _acoustic_cautions(known: dict[str, Any]) -> list[str]:
    found, accurate, (low, high) = [], known["accurate_hz"], known["band_hz"]
    if accurate is None or accurate[1] < 0.75 * high or accurate[0] > 1.5 * max(low, 40):
        found.append(
            f"The field is not right over all of the band, {low:g} to {high:g} Hz. Narrow the "
            "band or the region, or use denser or larger arrays."
        )
    if known["noise_gain_db"] > _LOUD_NOISE_DB:
        found.append(
            f"Microphone noise grows by up to {known['noise_gain_db']:.0f} dB. Raise the method's "
            "regularization, or lower fir.max_gain_db."
        )
    if known["error_db"] < GOOD_DB < known["gain_error_db"]:
        found.append(
            f"Gain errors of {GAIN_ERROR_DB:g} dB would spoil it. Calibrate the microphones."
        )
    if max(map(abs, known["level_above_db"] or [0])) > _UNEVEN_DB:
        found.append("The level above the band is uneven, so the treble will sound coloured.")
    return found


def _cautions(known: dict[str, Any]) -> list[str]:
    found = []
    if known["peak_gain_db"] > _HIGH_GAIN_DB:
        found.append(f"The gain reaches {known['peak_gain_db']:.0f} dB. Leave that much headroom.")
    if known["expected_load"] > _HEAVY_LOAD:
        found.append("One core may not keep up. Check with `rtfield info BANK --block 128`.")
    return found
