"""The energy vector's error over all directions of a source."""

import numpy as np
from matplotlib.figure import Figure

from rtfield.acoustics.geometry import from_spherical, unit
from rtfield.report.direction import Sky
from rtfield.report.system import System

_STEP = 6  # degrees


def direction_map(system: System, centre_hz: float) -> Figure:
    """In the octave about a frequency, as the listener sees it: left is on the left."""
    azimuths, elevations = (
        np.arange(-180, 180, _STEP) + _STEP / 2,
        np.arange(-90, 90, _STEP) + _STEP / 2,
    )
    around, up = np.meshgrid(azimuths, elevations)
    directions = from_spherical(around, up, 1).reshape(-1, 3)
    sky, hertz = Sky.of(system, directions), centre_hz * 2 ** np.linspace(-0.46, 0.46, 12)
    sums = sum(sky.sums(some).sum(axis=0) for some in np.split(hertz, 4))
    figure = Figure(figsize=(5.4, 5.6), layout="constrained")
    x, y, z = unit(system.setup.outputs.positions - system.center)[system.setup.outputs.enabled].T
    for panel, values, (label, top, colours) in zip(
        figure.subplots(2, sharex=True),
        sky.vectors(np.asarray(sums)),
        (("Angle (°)", 30, "magma_r"), ("Length", 1, "viridis")),
        strict=True,
    ):
        image = panel.imshow(
            values.reshape(len(elevations), -1),
            colours,
            vmin=0,
            vmax=top,
            origin="lower",
            extent=(-180, 180, -90, 90),
        )
        places = np.degrees([np.arctan2(y, x), np.arcsin(np.clip(z, -1, 1))])
        panel.scatter(
            *places, s=18 if len(x) < 100 else 3, color="white", edgecolor="black", linewidth=0.5
        )
        panel.set(xlim=(180, -180), ylim=(-90, 90), ylabel="Elevation (°)")
        panel.set(xticks=range(-180, 181, 90), yticks=range(-90, 91, 45))
        figure.colorbar(image, label=label, shrink=0.8)
    figure.axes[0].set_title(f"Energy vector at {centre_hz:.0f} Hz")
    panel.set_xlabel("Azimuth of the source (°)")
    return figure
