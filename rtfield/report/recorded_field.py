"""The field around a microphone array, estimated from a recording by kernel ridge regression."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rtfield.acoustics import Complexes, Points, Reals
from rtfield.acoustics.measures import decibels
from rtfield.acoustics.sensors import Capsules
from rtfield.designer.learning.stft import read_stft
from rtfield.designer.methods.kernel import Kernel
from rtfield.designer.pipeline import job_for
from rtfield.designer.recipe import Recipe
from rtfield.report.maps import WAVE_COLOURS

_PIXELS, _CHUNKS = 151, 8
_TRUSTED_DB = -10.0


def recorded_figure(
    recipe: Recipe, recording: Path, hertz: float, center: Reals | None, width: float | None
) -> Figure:
    microphones = recipe.microphones.positions[recipe.microphones.enabled]
    center = recipe.microphones.center if center is None else center
    reach = float(np.abs(microphones - center)[:, :2].max())
    half = reach + recipe.speed_of_sound / hertz / 2 if width is None else width / 2
    steps = np.linspace(-half, half, _PIXELS)
    plane = center + np.stack(np.meshgrid(steps, steps, [0.0]), axis=-1).reshape(-1, 3)

    spectra = read_stft(recording, recipe.setup, (hertz, hertz)).spectra[0]
    # The principal components keep the power of all frames, and the first is one coherent wave.
    vectors, values, _ = np.linalg.svd(spectra, full_matrices=False)
    components = vectors * values * np.sqrt(len(vectors)) / np.linalg.norm(values)
    fields, variance = _estimate(recipe, recording, hertz, plane, components)
    wave = fields[:, 0] * np.exp(-1j * np.angle(fields[len(plane) // 2, 0]))
    level = decibels(np.sum(np.abs(fields) ** 2, axis=1))

    figure = Figure(figsize=(10, 4.8), dpi=110, layout="constrained")
    x, y = center[0] + steps, center[1] + steps
    edge = half * _PIXELS / (_PIXELS - 1)  # of the outer pixels, whose middles are at ±half
    extent = center[0] - edge, center[0] + edge, center[1] - edge, center[1] + edge
    expected_error = decibels(variance).reshape(_PIXELS, -1)
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    pictures = (
        (f"Strongest component at {hertz:g} Hz", wave.real, "Pressure", WAVE_COLOURS, -2, 2),
        ("All components", level, "Level (dB)", "viridis", -20, 10),
    )
    for panel, (title, shown, label, colours, low, high) in zip(panels, pictures, strict=True):
        image = panel.imshow(
            shown.reshape(_PIXELS, -1), colours, origin="lower", extent=extent, vmin=low, vmax=high
        )
        panel.contourf(x, y, expected_error, [_TRUSTED_DB, 100], colors="white", alpha=0.55)
        panel.scatter(*microphones.T[:2], s=14, color="black", edgecolors="white", linewidths=0.5)
        panel.set(title=title, xlabel="x (m)", xlim=extent[:2], ylim=extent[2:])
        figure.colorbar(image, ax=panel, label=label, shrink=0.85)
    panels[0].set_ylabel("y (m)")
    figure.supxlabel(
        f"Dots are microphones. Veiled where the expected error is above {_TRUSTED_DB:g} dB.",
        fontsize="small",
    )
    return figure


def _estimate(
    recipe: Recipe, recording: Path, hertz: float, points: Points, spectra: Complexes
) -> tuple[Complexes, Reals]:
    """κ (K + λΣ)⁻¹ s as (point, column), and the posterior variance 1 - κ (K + λΣ)⁻¹ κᴴ."""
    # The picture's pixels are virtual microphones, so the default λ is the one for points.
    setup = replace(recipe.setup, kind="points")
    method = recipe.method if isinstance(recipe.method, Kernel) else Kernel()
    with recipe.document.locating():
        job = job_for(replace(recipe, setup=setup), recording if method.learns else None)
        method = method.prepared(job)
    k, kernel = setup.wavenumbers(np.array([hertz])), method.features(setup)
    fields, variances = [], []
    for chunk in np.array_split(points, _CHUNKS):
        kappa = kernel(Capsules.omni(chunk).expansion(k), k)
        weights = method.weigh(setup, kappa, k)[0]
        fields.append(weights @ spectra)
        variances.append(1 - np.vecdot(kappa[0], weights).real)
    return np.concatenate(fields), np.maximum(np.concatenate(variances), 1e-12)
