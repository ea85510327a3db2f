"""The facts about a bank, as plain values and as lines to read."""

from typing import Any

import numpy as np

from rtfield.bank import FilterBank, Rotatable, contents_of
from rtfield.bank.channels import format_channels
from rtfield.bank.rotatable import in_series
from rtfield.errors import counted

_SHOWN_FREQUENCIES = 5
_HIGH_BANDS = {"directional": "direction and level are kept", "nearest": "passed at an even level"}


def facts(bank: FilterBank) -> dict[str, Any]:
    contents, (outputs, inputs, taps) = contents_of(bank), bank.shape
    recipe = bank.recipe or {}
    branches = [
        {
            "sample_rate": bank.sample_rate / branch.decimation,
            "filters": int(np.count_nonzero(branch.factors.filters.any(axis=1))),
            "taps": int(np.count_nonzero(branch.factors.filters.any(axis=0))),
        }
        for network in in_series(contents.stages)
        for branch in network.branches
    ]
    rotation = None
    if isinstance(stages := contents.stages, Rotatable):
        after_ms = 1000 * stages.decoder_delay / bank.sample_rate
        rotation = {"order": stages.order, "delay_after_ms": after_ms}
    return {
        "inputs": inputs,
        "outputs": outputs,
        "taps": taps,
        "sample_rate": bank.sample_rate,
        "delay": bank.delay,
        "delay_ms": 1000 * bank.delay / bank.sample_rate,
        "input_channels": list(bank.input_channels),
        "output_channels": list(bank.output_channels),
        "filters": sum(branch["filters"] for branch in branches),
        "branches": branches,
        "live_rotation": rotation,
        "method": recipe.get("method"),
        "fir": recipe.get("fir"),
        "design": contents.summary or None,
    }


def rows(known: dict[str, Any]) -> dict[str, str]:
    """Labelled lines from `facts`."""
    rate, design = known["sample_rate"], known["design"] or {}
    chosen = dict.fromkeys(("taps", "delay_ms", "band"), "")
    chosen |= dict.fromkeys(design.get("chosen", ()), " (chosen)")
    lines = {
        "Inputs": f"{known['inputs']}, on {_channels(known['input_channels'])}",
        "Outputs": f"{known['outputs']}, on {_channels(known['output_channels'])}",
        "Sample rate": f"{rate} Hz",
        "Length": f"{known['taps']} taps, {1000 * known['taps'] / rate:.1f} ms{chosen['taps']}",
        "Delay": f"{known['delay']} samples, {known['delay_ms']:.2f} ms{chosen['delay_ms']}",
        "Filters": f"{known['filters']} to run, for {known['inputs'] * known['outputs']} pairs",
    }
    if len(known["branches"]) > 1 or known["branches"][0]["sample_rate"] != rate:
        lines["Branches"] = ", ".join(
            f"{each['filters']} of {each['taps']} taps at {each['sample_rate']:g} Hz"
            for each in known["branches"]
        )
    if rotation := known["live_rotation"]:
        lines["Rotation"] = (
            f"live, at order {rotation['order']}; "
            f"{rotation['delay_after_ms']:.2f} ms of the delay follow it"
        )
    if "shard" in design:
        lines["Shard"] = f"channels {design['shard']} of the whole, whose figures follow"
    if "frequencies_hz" in design and known["method"] and known["fir"]:
        lines |= _design_rows(known, chosen["band"])
    return lines | (_load_rows(known["load"], rate) if "load" in known else {})


def _load_rows(load: dict[str, Any], rate: int) -> dict[str, str]:
    safe = load["smallest_safe_block"]
    return {
        "Load": f"{load['mean']:.1%} on average and {load['peak']:.1%} at the 99th percentile, at "
        f"block {load['block']} on {counted(load['threads'], 'core')}: "
        + ("safe" if load["is_safe"] else "not safe"),
        "Safe block": f"{safe} frames ({1000 * safe / rate:.2g} ms) or more, on this machine"
        if safe
        else "none on this machine. Add --threads, or use fewer channels or taps.",
    }


def _design_rows(known: dict[str, Any], band_note: str) -> dict[str, str]:
    design = known["design"]
    fir, method = known["fir"], dict(known["method"])
    name = method.pop("name")
    method.pop("measured_at", None)  # a long list of positions
    shown = np.unique(np.linspace(0, len(design["frequencies_hz"]) - 1, _SHOWN_FREQUENCIES).round())

    subject = "its sources" if method.get("sources") else "plane waves"

    def series(key: str, form: str) -> str:
        return "".join(f"{design[key][int(index)]:>8{form}}" for index in shown)

    lines = {
        "Method": ", ".join([name, *(f"{key} {_brief(value)}" for key, value in method.items())]),
        "Band": f"{fir['band'][0]:g} to {fir['band'][1]:g} Hz{band_note}; the arrays alias "
        f"above about {design['aliasing_hz']:.0f} Hz",
        "Above it": _HIGH_BANDS.get(design.get("high_band"), _HIGH_BANDS["nearest"])
        if fir["above_band"] == "keep"
        else "muted",
        "Gain": f"{design['gain_db']:.1f} dB at most; the cap is {fir['max_gain_db']:g} dB",
        "Fit": f"the taps are {design['taps_error_db']:.1f} dB from the ideal response in the band",
        "Field error": f"{series('frequencies_hz', '.0f')}  Hz, for {subject}",
        "  ideal": f"{series('method_error_db', '.1f')}  dB",
        "  these taps": f"{series('bank_error_db', '.1f')}  dB",
    }
    if (gained := design.get("more_delay_db")) is not None:
        del lines["Fit"]  # in a room, quite other filters may give nearly the same field
        lines["More delay"] = f"would gain at most {gained:.1f} dB, in the mean over the band"
    return lines


def method_text(bank: FilterBank) -> str:
    """The `method` of a designed bank, as lines of a recipe."""
    lines = ["method:"]
    for key, value in (bank.recipe or {})["method"].items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            lines += [f"  {key}:", *(f"    - {_brief(item, '')}" for item in value)]
        else:
            lines.append(f"  {key}: {_brief(value, '')}")
    return "\n".join(lines)


def _channels(channels: list[int]) -> str:
    return f"channel{'s' if len(channels) > 1 else ''} {format_channels(channels)}"


def _brief(value: Any, form: str = ".3g") -> str:
    if isinstance(value, float):
        return format(value, form)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_brief(item, form)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_brief(item, form) for item in value) + "]"
    return str(value)
