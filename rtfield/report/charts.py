"""Curves of several banks on the same axes, and the pictures of one bank's arrays and filters."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from rtfield.acoustics.measures import decibels
from rtfield.acoustics.regions import Box, Region
from rtfield.bank import FilterBank, Side, contents_of
from rtfield.report.study import GAIN_ERROR_DB, GOOD_DB, POSITION_ERROR, study

Named = Sequence[tuple[str, FilterBank]]

_SIZE = (5.4, 3.7)
_MOST_LABELS = 100
# For each chart: its title, its axis, its range, and the curves with their labels.
CHARTS: dict[str, tuple[str, str, tuple[float, float] | None, Mapping[str, str]]] = {
    "error": ("Error", "Error (dB)", (-50, 6), {"error": ""}),
    "sweet_spot": ("Sweet spot", "Radius (m)", None, {"sweet_spot": ""}),
    "level": ("Level", "Reproduced over original (dB)", (-15, 10), {"level": ""}),
    "angle": ("Direction", "Energy vector's angle from the source (°)", (0, 45), {"angle": ""}),
    "length": ("Sharpness", "Energy vector's length", (0, 1), {"length": ""}),
    "coloration": (
        "Coloration",
        "Spread of level over directions (dB)",
        (0, 6),
        {"coloration": ""},
    ),
    "binaural": (
        "At the ears",
        "Mean absolute error (dB)",
        (0, 10),
        {"magnitude_error": "magnitude", "ild_error": "ILD"},
    ),
    "room": (
        "In the room",
        "Error (dB)",
        (-50, 6),
        {"room_compensated": "compensated", "room_uncompensated": "without compensation"},
    ),
    "temperature": (
        "Temperature",
        "Error (dB)",
        (-50, 6),
        {"room_compensated": "as measured", "room_warmer": "warmer", "room_colder": "colder"},
    ),
    "noise_gain": (
        "Gain",
        "Gain (dB)",
        None,
        {"noise": "of microphone noise", "gain": "largest of the matrix"},
    ),
    "sensitivity": (
        "Sensitivity to the microphones",
        "Expected error (dB)",
        (-50, 6),
        {
            "error": "exact",
            "gain_error": f"gains ±{GAIN_ERROR_DB:g} dB",
            "position_error": f"positions ±{1000 * POSITION_ERROR:g} mm",
        },
    ),
}


def has_curves(name: str, banks: Named) -> bool:
    return any(CHARTS[name][3].keys() & study(bank).curves.keys() for _, bank in banks)


def chart(name: str, banks: Named) -> Figure:
    title, quantity, limits, curves = CHARTS[name]
    figure, panel = _panel(title, "Frequency (Hz)", quantity)
    keys = _bank_keys(panel, banks)
    for (curve, label), style in zip(curves.items(), ("-", "--", ":"), strict=False):
        for index, (_, bank) in enumerate(banks):
            if curve in (found := study(bank)).curves:
                panel.semilogx(found.hertz, found.curves[curve], style, color=f"C{index}")
                if label and label not in keys.values():
                    keys[panel.plot([], style, color="C0" if len(banks) == 1 else "grey")[0]] = (
                        label
                    )
    for index, (_, bank) in enumerate(banks):
        if limit := study(bank).aliasing_hz:
            panel.axvline(limit, color=f"C{index}", linestyle="-.", linewidth=0.9)
    if any(study(bank).aliasing_hz for _, bank in banks):
        keys[panel.plot([], "-.", color="grey", linewidth=0.9)[0]] = "spatial aliasing limit"
    if limits and limits[0] < -30:
        panel.axhline(GOOD_DB, color="black", linewidth=0.6)
    bottom, top = panel.get_ylim()
    panel.set_ylim(limits or (0 if name == "sweet_spot" else max(bottom, top - 60), top))
    panel.set_xlim(
        min(study(b).hertz[0] for _, b in banks), max(study(b).hertz[-1] for _, b in banks)
    )
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    panel.xaxis.set_major_formatter(
        FuncFormatter(lambda f, _: f"{f / 1000:g}k" if f >= 1000 else f"{f:g}")
    )
    panel.xaxis.set_minor_formatter(NullFormatter())
    return _with_legend(figure, keys)


def pulse_chart(banks: Named) -> Figure:
    figure, panel = _panel("Pre-echo and decay", "Time from the pulse (ms)", "Level (dB)")
    keys = _bank_keys(panel, banks)
    for name, style in (("compensated", "-"), ("uncompensated", ":")):
        for index, (_, bank) in enumerate(banks):
            if room := study(bank).room:
                levels = decibels(room.pulses[name] / room.pulses["compensated"].max())
                panel.plot(1000 * room.times, levels, style, color=f"C{index}", linewidth=0.9)
        keys[panel.plot([], style, color="C0" if len(banks) == 1 else "grey")[0]] = name
    panel.set(xlim=(-40, 160), ylim=(-70, 3))
    return _with_legend(figure, keys)


def impulse_chart(banks: Named) -> Figure:
    figure = Figure(figsize=(_SIZE[0], 4.8), layout="constrained")
    strongest, energy = figure.subplots(2, sharex=True)
    keys = _bank_keys(energy, banks)
    for index, (_, bank) in enumerate(banks):
        filters, style = (
            bank.taps.reshape(-1, bank.shape[2]),
            {"color": f"C{index}", "linewidth": 0.9},
        )
        step = -(-filters.shape[1] // 4000)  # a long filter is drawn by its extremes
        starts = np.arange(0, filters.shape[1], step)
        times, taps = (
            1000 * starts / bank.sample_rate,
            filters[np.einsum("ft,ft->f", filters, filters).argmax()],
        )
        low, high = np.minimum.reduceat(taps, starts), np.maximum.reduceat(taps, starts)
        strongest.plot(times, np.where(high > -low, high, low), **style)
        powers = np.maximum.reduceat(np.einsum("ft,ft->t", filters, filters), starts)
        energy.plot(times, decibels(powers / (powers.max() or 1)), **style)
        energy.axvline(1000 * bank.delay / bank.sample_rate, linestyle="-.", **style)
    keys[energy.plot([], "-.", color="grey", linewidth=0.9)[0]] = "modelling delay"
    strongest.set(title="Impulse responses", ylabel="The strongest filter")
    energy.set(xlabel="Time (ms)", ylabel="All filters (dB)", ylim=(-80, 3))
    for panel in (strongest, energy):
        panel.grid(alpha=0.3)
    return _with_legend(figure, keys)


def matrix_chart(bank: FilterBank) -> Figure:
    figure, panel = _panel("Energy of each filter", "Input channel", "Output channel")
    levels = decibels(np.einsum("oit,oit->oi", bank.taps, bank.taps))
    image = panel.imshow(levels, aspect="auto", vmin=levels.max() - 50, interpolation="nearest")
    for axis, channels in ((panel.xaxis, bank.input_channels), (panel.yaxis, bank.output_channels)):
        step = -(-len(channels) // 12)
        axis.set_ticks(range(0, len(channels), step), map(str, channels[::step]))
    panel.grid(False)
    figure.colorbar(image, label="dB")
    return figure


def array_charts(bank: FilterBank) -> list[Figure]:
    """One for each side whose positions are known and not all the same."""
    contents, system = contents_of(bank), study(bank).system
    titles = ("Microphones", system.setup.kind.capitalize()) if system else ("Inputs", "Outputs")
    enabled = (
        (system.setup.microphones.enabled, system.setup.outputs.enabled) if system else (True, True)
    )
    sides = zip(
        (contents.inputs, contents.outputs),
        titles,
        enabled,
        (None, system.solution.region if system else None),
        strict=True,
    )
    return [
        _array(*side)
        for side in sides
        if (places := side[0].positions) is not None
        if len(places) == 1 or np.ptp(places, axis=0).any() or not system
    ]


def _array(side: Side, title: str, enabled: Any, region: Region | None) -> Figure:
    points = np.asarray(side.positions)
    spans = np.ptp(points, axis=0)
    up = 2 if spans[2] > 10 * spans[1] else 1  # a wall is seen from the front
    depth, view = points[:, 3 - up], "from above" if up == 1 else "from the front"
    figure = Figure(figsize=(_SIZE[0], 5), layout="constrained")
    panel = figure.subplots()
    panel.set(title=f"{title}, {view}", xlabel="x (m)", ylabel=f"{'xyz'[up]} (m)")
    panel.set_aspect("equal", adjustable="datalim")
    is_deep = np.ptp(depth) > 0.02 * spans.max()
    style: dict[str, Any] = {"c": depth, "cmap": "viridis"} if is_deep else {"color": "C0"}
    dots = panel.scatter(points[:, 0], points[:, up], s=16, zorder=2, **style)
    if is_deep:
        figure.colorbar(dots, label=f"{'xyz'[3 - up]} (m)", shrink=0.7)
    off = points[~np.broadcast_to(enabled, len(points))]
    panel.scatter(off[:, 0], off[:, up], s=60, marker="x", color="crimson", zorder=3)
    step = -(-len(points) // _MOST_LABELS)
    is_line = min(spans[0], spans[up]) < 0.02 * spans.max()
    for index in range(0, len(points), step):
        # Elements that hide each other get their labels on opposite sides.
        is_below = index // step % 2 if is_line else is_deep and depth[index] < depth.mean()
        shift, place = (0, -9 if is_below else 4), (points[index, 0], points[index, up])
        panel.annotate(
            str(side.channels[index]),
            place,
            shift,
            textcoords="offset points",
            ha="center",
            fontsize=6.5,
        )
    if region is not None and up == 1:
        outline(panel, region, "C1")
        panel.annotate(
            "region", tuple(region.center[:2]), color="C1", ha="center", va="center", fontsize=8
        )
    margin = 0.09 * max(spans.max(), 0.01)
    panel.update_datalim(
        [points[:, [0, up]].min(axis=0) - margin, points[:, [0, up]].max(axis=0) + margin]
    )
    panel.autoscale_view()
    return figure


def outline(panel: Axes, region: Region, colour: str) -> None:
    (x, y, _), style = region.center, dict[str, Any](fill=False, linestyle="--", color=colour)
    if isinstance(region, Box):
        width, depth, _ = region.size
        panel.add_patch(Rectangle((x - width / 2, y - depth / 2), width, depth, **style))
    else:
        panel.add_patch(Circle((x, y), region.radius, **style))


def _panel(title: str, across: str, up: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=_SIZE, layout="constrained")
    panel = figure.subplots()
    panel.set(title=title, xlabel=across, ylabel=up)
    panel.grid(alpha=0.3)
    return figure, panel


def _bank_keys(panel: Axes, banks: Named) -> dict[Any, str]:
    return {
        panel.plot([], color=f"C{n}")[0]: name for n, (name, _) in enumerate(banks) if banks[1:]
    }


def _with_legend(figure: Figure, keys: dict[Any, str]) -> Figure:
    if keys:
        names = [" ".join(name.split()) for name in keys.values()]
        names = [name if len(name) <= 32 else f"…{name[-31:]}" for name in names]
        legend = figure.legend(
            keys, [" "] * len(keys), loc="outside lower center", ncols=2, frameon=False, fontsize=9
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False)  # a file's name is no formula
    return figure
