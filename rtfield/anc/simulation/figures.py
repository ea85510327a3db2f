"""The pictures of a design and of a simulation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from rtfield.acoustics import Points, Reals
from rtfield.acoustics.measures import decibels
from rtfield.acoustics.sensors import Capsules
from rtfield.anc.paths.free_field import green_function
from rtfield.anc.paths.impulse_responses import frequency_response
from rtfield.anc.paths.loudspeakers import loudspeaker_response
from rtfield.anc.scenario.noise import spectra
from rtfield.anc.scenario.reading import in_use, places
from rtfield.anc.simulation.optimum import Design
from rtfield.anc.simulation.outcome import Outcome, averages
from rtfield.designer.array_setup import corrections

_LABELS = {
    "region": "Region",
    "microphones": "Error microphones",
    "outside": "Outside",
    "limit": "Limit in the region",
}
_MAP_POINTS, _MAP_FREQUENCIES, _MAP_DB = 90, 24, 25


def design_figure(design: Design) -> Figure:
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    panel = figure.subplots()
    for name, label in _LABELS.items():
        if (values := getattr(design, f"{name}_db")) is not None:
            panel.plot(design.frequencies, values, "o" if len(values) < 16 else "-", label=label)
    _finish(panel, "The optimal causal filter", "Frequency (Hz)", "Change in power (dB)")
    return figure


def simulation_figure(outcome: Outcome, baseline: Outcome | None = None) -> Figure:
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    panels = figure.subplot_mosaic([["time", "map"], ["spectrum", "map"]], width_ratios=[1, 1.1])
    _convergence(panels["time"], outcome, baseline)
    _spectrum(panels["spectrum"], outcome)
    if outcome.scenario.has_positions:
        _map(figure, panels["map"], outcome)
    else:
        _channels(panels["map"], outcome)
    return figure


def _finish(panel: Axes, title: str, across: str, up: str) -> None:
    panel.set(title=title, xlabel=across, ylabel=up)
    panel.grid(alpha=0.3)
    panel.legend(frameon=False, fontsize="small")


def _convergence(panel: Axes, outcome: Outcome, baseline: Outcome | None) -> None:
    for index, name in enumerate(("region", "microphones", "outside")):
        for run, style, label in ((outcome, "-", _LABELS[name]), (baseline, "--", None)):
            if run and (values := run.change_db(name)) is not None:
                panel.plot(run.times, values, f"C{index}{style}", label=label)
    if baseline:
        panel.plot([], "--", color="grey", label="Baseline")
    _finish(panel, "Convergence", "Time (s)", "Change in power (dB)")
    # The curves may fill the panel, so the legend goes between it and its title.
    panel.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize="small"
    )
    panel.set_title("Convergence", pad=24)


def _spectrum(panel: Axes, outcome: Outcome) -> None:
    rate, has_region = outcome.scenario.sample_rate, outcome.has("region")
    weights, size = averages(outcome.plant)[:, int(has_region)], min(rate // 8, len(outcome.before))
    top = -np.inf
    for label, sound in (("Before", outcome.before), ("After", outcome.after)):
        hertz, density = signal.welch(sound, rate, nperseg=size, detrend=False, axis=0)
        levels = decibels(density @ weights)
        top = max(top, levels.max())
        panel.plot(hertz, levels, label=label)
    panel.set(xlim=(0, outcome.scenario.band[1]), ylim=(top - 65, top + 5))
    where = "in the region" if has_region else "at the error microphones"
    _finish(panel, f"Spectrum {where}, at the end", "Frequency (Hz)", "Power density (dB/Hz)")


def _channels(panel: Axes, outcome: Outcome) -> None:
    """In place of a map, where there are no positions."""
    scenario, first = outcome.scenario, 0
    change = decibels((outcome.final[1] + 1e-30) / (outcome.final[0] + 1e-30))
    arrays = {"Error microphones": scenario.microphones, "Monitors": scenario.monitors}
    for label, array in arrays.items():
        if array:
            channels = in_use(array)
            panel.bar(channels, change[first : first + len(channels)], label=label)
            first += len(channels)
    panel.locator_params(axis="x", integer=True)
    _finish(panel, "At each microphone, at the end", "Channel", "Change in power (dB)")


def _map(figure: Figure, panel: Axes, outcome: Outcome) -> None:
    scenario = outcome.scenario
    style: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -_MAP_DB, "vmax": _MAP_DB}
    image: Any
    keys, microphones = scenario.keys, places(scenario.microphones)
    loudspeakers = places(scenario.loudspeakers)
    if keys.room or scenario.is_measured or keys.changes:
        points = np.concatenate([microphones, outcome.plant.points])
        change = decibels((outcome.final[1] + 1e-30) / (outcome.final[0] + 1e-30))
        # From above, the sphere outside would cover the region.
        is_shown = averages(outcome.plant)[:, 2] == 0
        points, change = points[is_shown], change[is_shown]
        image = panel.scatter(points[:, 0], points[:, 1], 170, change, edgecolors="grey", **style)
    else:
        layout = np.concatenate([microphones, loudspeakers])[:, :2]
        middle, half = (
            (layout.min(axis=0) + layout.max(axis=0)) / 2,
            0.65 * np.ptp(layout, axis=0).max(),
        )
        x, y = np.meshgrid(*(at + np.linspace(-half, half, _MAP_POINTS) for at in middle))
        plane = np.stack([x, y, 0 * x + scenario.region.center[2]], axis=2).reshape(-1, 3)
        change = _free_field_change(outcome, plane).reshape(x.shape)
        image = panel.pcolormesh(x, y, change, shading="gouraud", rasterized=True, **style)
    figure.colorbar(image, label="Change in power (dB)", shrink=0.8)
    panel.plot(*microphones.T[:2], "k.", markersize=4, label="Error microphones")
    panel.plot(*loudspeakers.T[:2], "ks", markerfacecolor="white", label="Loudspeakers")
    panel.set(title="From above, at the end", xlabel="x (m)", ylabel="y (m)", aspect="equal")
    panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2, frameon=False)


def _free_field_change(outcome: Outcome, points: Points) -> Reals:
    """From the signals that were played, at frequencies drawn in proportion to the noise."""
    scenario, rate = outcome.scenario, outcome.scenario.sample_rate
    keys, loudspeakers, (hertz, powers) = scenario.keys, scenario.loudspeakers, spectra(scenario)
    shares = np.cumsum(powers.sum(axis=1)) / powers.sum()
    hertz = np.unique(
        hertz[np.searchsorted(shares, (np.arange(_MAP_FREQUENCIES) + 0.5) / _MAP_FREQUENCIES)]
    )
    size = min(rate // 2, len(outcome.sources))
    frames = np.lib.stride_tricks.sliding_window_view(
        np.hstack([outcome.sources, outcome.played]), size, axis=0
    )[:: max(size // 2, 1)]
    waves = (
        np.exp(-2j * np.pi / rate * np.outer(np.arange(size), hertz)) * np.hanning(size)[:, None]
    )
    strengths, count = (frames @ waves).T, len(keys.noise)
    late = np.exp(-2j * np.pi * hertz * outcome.plant.latency)[:, None]
    if (response := loudspeaker_response(scenario)) is not None:
        late = late * frequency_response(response[None], hertz, rate)[:, 0]
    strengths[:, count:] *= (late / corrections(loudspeakers, hertz)[:, loudspeakers.enabled])[
        ..., None
    ]
    sources = np.concatenate([[noise.position for noise in keys.noise], places(loudspeakers)])
    paths = green_function(
        Capsules.omni(points), sources, 2 * np.pi * hertz / keys.speed_of_sound, keys.dimensions
    )
    before, after = (
        np.sum(np.abs(field) ** 2, axis=(0, 2)) + 1e-30
        for field in (paths[..., :count] @ strengths[:, :count], paths @ strengths)
    )
    return decibels(after / before)
