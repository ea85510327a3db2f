"""The original field, the reproduced one and the error: drawn, or as data for the page to draw."""

import base64
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.geometry import from_spherical
from rtfield.acoustics.measures import decibels
from rtfield.acoustics.regions import Box
from rtfield.report.charts import outline
from rtfield.report.study import middle_of
from rtfield.report.system import Sources, System

WAVE_COLOURS, ERROR_COLOURS = "RdBu_r", "magma_r"
_WAVE_RANGE, _ERROR_RANGE_DB = 2, 40
_PIXELS, _ROWS = 200, 20
_THIRDS = (100, 125, 160, 200, 250, 315, 400, 500, 630, 800)


def half_width(system: System) -> float:
    if system.setup.kind == "ambisonics":
        return 0.5
    reach = np.abs(system.setup.outputs.positions - system.center)[:, :2].max()
    return 1.15 * max(float(reach), 0.05)


def field_figure(system: System, hertz: float, source: Sources) -> Figure:
    """In the level plane through the listening region; or at each of the points."""
    setup, half, frequency = system.setup, half_width(system), np.array([hertz])
    outputs = system.matrices(frequency) @ system.heard(source, frequency)
    figure = Figure(figsize=(12, 4), dpi=110, layout="constrained")
    panels, (x, y, _) = figure.subplots(1, 3, sharex=True, sharey=True), system.center
    if setup.kind == "points":
        original = source.heard_by(
            setup.virtual_microphones, setup.wavenumbers(frequency), system.center
        )
        reproduced = outputs
    else:
        steps = np.linspace(-half, half, _PIXELS)
        plane = system.center + np.stack(np.meshgrid(steps, steps, [0.0]), axis=-1).reshape(-1, 3)
        original = system.original(source, plane, frequency)
        parts = np.array_split(plane, _ROWS)
        reproduced = np.concatenate(
            [system.radiation(part, frequency) @ outputs for part in parts], 1
        )
    errors = decibels(np.abs(reproduced - original) ** 2 / (np.abs(original) ** 2 + 1e-30))
    waves: dict[str, Any] = {"cmap": WAVE_COLOURS, "vmin": -_WAVE_RANGE, "vmax": _WAVE_RANGE}
    styles = waves, waves, {"cmap": ERROR_COLOURS, "vmin": -_ERROR_RANGE_DB, "vmax": 0}
    titles, images = (f"Original at {hertz:g} Hz", "Reproduced", "Error"), []
    for panel, title, values, style in zip(
        panels, titles, (original.real, reproduced.real, errors), styles, strict=True
    ):
        if setup.kind == "points":
            images.append(
                panel.scatter(
                    *setup.outputs.positions.T[:2], c=values.ravel(), edgecolors="grey", **style
                )
            )
        else:
            extent = x - half, x + half, y - half, y + half
            images.append(
                panel.imshow(values.reshape(_PIXELS, -1), origin="lower", extent=extent, **style)
            )
        panel.set(
            title=title,
            xlabel="x (m)",
            aspect="equal",
            xlim=(x - half, x + half),
            ylim=(y - half, y + half),
        )
    panels[0].set_ylabel("y (m)")
    panels[0].locator_params(nbins=5)
    panels[0].scatter(*setup.microphones.positions.T[:2], s=6, color="black")
    for panel in panels[1:] if setup.kind == "loudspeakers" else ():
        panel.scatter(
            *setup.outputs.positions.T[:2], s=24, marker="s", color="white", edgecolors="black"
        )
    if system.solution.region is not None:
        outline(panels[2], system.solution.region, "teal")
    figure.colorbar(images[1], ax=panels[:2], label="Pressure", shrink=0.85)
    figure.colorbar(images[2], ax=panels[2], label="Error (dB)", shrink=0.85)
    return figure


def page_data(systems: list[System]) -> dict[str, Any]:
    """The outputs for every position of the controls. The page works out the fields from them."""
    bands = np.array([(system.bank.recipe or {})["fir"]["band"] for system in systems])
    top = min(4 * bands.max(), *(0.45 * system.bank.sample_rate for system in systems))
    thirds = np.outer([0.1, 1, 10, 100], _THIRDS).ravel()
    hertz = thirds[(thirds >= min(max(bands.min(), 40), top / 4)) & (thirds <= top)]
    hertz = hertz if len(hertz) else np.array([top])
    angles = [(azimuth, 0) for azimuth in range(0, 360, 15)]
    if any(np.abs(system.solution.directions[:, 2]).max() > 0.3 for system in systems):
        angles += [*((azimuth, 45) for azimuth in range(0, 360, 45)), (0, 90)]
    waves = Sources(from_spherical([a for a, _ in angles], [e for _, e in angles], 1))
    known = [tuple(p) for s in systems if not s.sources.is_plane for p in s.sources.places]
    points = Sources(np.reshape(list(dict.fromkeys(known)), (-1, 3)), is_plane=False)
    first = systems[0].sources
    # Level, since that is the plane of the maps; and +x, if the design favours no side.
    usual = first.places.mean(axis=0) * [1, 1, 0] + [0.01, 0, 0]
    names = [f"azimuth {a}°" + f", elevation {e}°" * bool(e) for a, e in angles]
    names += ["source at ({:g}, {:g}, {:g})".format(*place) for place in points.places]
    return {
        "hertz": hertz.round(1).tolist(),
        "firstFrequency": int(np.abs(np.log(hertz / middle_of(bands[0]))).argmin()),
        "sources": [
            {"name": name, "place": place, "isPlane": index < len(angles)}
            for index, (name, place) in enumerate(
                zip(names, _listed(np.vstack([waves.places, points.places])), strict=True)
            )
        ],
        "firstSource": int(np.argmax(waves.places @ usual)) if first.is_plane else len(angles),
        "waveRange": _WAVE_RANGE,
        "errorRange": _ERROR_RANGE_DB,
        "colours": [
            colormaps[name](np.arange(256), bytes=True)[:, :3].tolist()
            for name in (WAVE_COLOURS, ERROR_COLOURS)
        ],
        "banks": [
            _bank_data(system, hertz, [waves, points][: 1 + bool(known)]) for system in systems
        ],
    }


def _bank_data(system: System, hertz: Reals, groups: list[Sources]) -> dict[str, Any]:
    setup, region, k = system.setup, system.solution.region, system.setup.wavenumbers(hertz)
    outputs = system.matrices(hertz) @ np.concatenate(
        [system.heard(group, hertz) for group in groups], 2
    )
    data = {
        "kind": setup.kind,
        "speed": setup.speed_of_sound,
        "center": _listed(system.center),
        "half": half_width(system),
        "microphones": _listed(setup.microphones.positions),
        "emitters": _listed(setup.outputs.positions),
        "region": region
        and (_listed(region.size[:2]) if isinstance(region, Box) else region.radius),
    }
    if setup.kind == "ambisonics":
        directions, gains = system.decoder()
        data["emitters"], outputs = _listed(directions), gains @ outputs
    elif setup.kind == "points":
        wanted = [group.heard_by(setup.virtual_microphones, k, system.center) for group in groups]
        data["wanted"] = _packed(np.concatenate(wanted, 2))
    return data | {"outputs": _packed(outputs)}


def _listed(points: Points) -> Any:
    return points.round(6).tolist()


def _packed(values: Complexes) -> str:
    """From (frequency, output, source) to complex64 (frequency, source, output)."""
    return base64.b64encode(np.ascontiguousarray(values.mT, "<c8").tobytes()).decode()
