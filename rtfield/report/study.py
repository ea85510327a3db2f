"""The curves of a report, measured through a bank's taps. docs/report.md defines them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import spherical_jn
from threadpoolctl import threadpool_limits

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.geometry import circle_directions, distances
from rtfield.acoustics.harmonics import orders
from rtfield.acoustics.measures import decibels, power
from rtfield.acoustics.sensors import Ambisonics
from rtfield.bank import FilterBank, assemble, contents_of
from rtfield.designer.parallel import in_pieces
from rtfield.report import binaural
from rtfield.report.direction import Sky
from rtfield.report.room import Prediction, predict
from rtfield.report.system import System, response, system_of

GOOD_DB = -10.0
GAIN_ERROR_DB = 1.0  # a standard deviation
POSITION_ERROR = 0.002  # likewise, in metres on each axis
HEAD_RADIUS = 0.1
_STEPS = 12  # in an octave
_LISTENERS, _RADII, _ANGLES = 400, 24, 24


@dataclass(frozen=True)
class Study:
    """Each curve has a value for each of `hertz`. A bank of unknown geometry has only "gain"."""

    system: System | None
    hertz: Reals
    curves: dict[str, Reals] = field(default_factory=dict)
    band: tuple[float, float] | None = None
    aliasing_hz: float | None = None
    itd_error_us: float | None = None
    room: Prediction | None = None


_studies: WeakKeyDictionary[object, Study] = WeakKeyDictionary()


def study(bank: FilterBank) -> Study:
    contents_of(bank)  # which refuses anything else
    if bank not in _studies:
        with threadpool_limits(1, "blas"):
            _studies[bank] = _study(bank)
    return _studies[bank]


def _study(bank: FilterBank) -> Study:
    bank = assemble(contents_of(bank))  # a twin, so that the study does not keep the bank alive
    system, top = system_of(bank), min(0.45 * bank.sample_rate, 20000)
    band = None if system is None else tuple((bank.recipe or {})["fir"]["band"])
    low = min(40, top / 32, (band or [80])[0] / 2 or 40)
    steps = np.arange(math.ceil(_STEPS * math.log2(low / 1000)), _STEPS * math.log2(top / 1000))
    hertz, curves = 1000 * 2 ** (steps / _STEPS), dict[str, Reals]()

    kind = system and system.setup.kind
    sky = Sky.of(system) if system and kind == "loudspeakers" else None
    energies: dict[int, Reals] = {}  # by a piece's first frequency

    def work(piece: slice) -> None:
        matrices = response(bank, hertz[piece])
        found = {"gain": decibels(np.linalg.norm(matrices, 2, axis=(1, 2)) ** 2)}
        for name, values in (found | (_measured(system, hertz[piece]) if system else {})).items():
            curves.setdefault(name, np.zeros(len(hertz)))[piece] = values
        if system and (sky or kind == "headphones"):
            some = hertz[piece]
            energies[piece.start] = sky.sums(some) if sky else binaural.powers(system, some)

    in_pieces(work, len(hertz), _RADII * _ANGLES * max(*bank.shape[:2], 128))
    if system is None:
        room = predict(bank)
        return Study(None, hertz, curves | (room.curves(hertz) if room else {}), room=room)
    # A third of an octave, as an ear would have it.
    window = np.abs(np.subtract.outer(steps, steps)) <= _STEPS // 6
    curves["level"] = decibels(window @ curves["level"] / window.sum(axis=1))
    if energies:
        in_bands = np.tensordot(window, np.concatenate([energies[n] for n in sorted(energies)]), 1)
        curves |= sky.curves(in_bands) if sky else binaural.curves(in_bands)
    itd_error = binaural.itd_error_us(system) if kind == "headphones" else None
    return Study(
        system, hertz, curves, band, contents_of(bank).summary.get("aliasing_hz"), itd_error
    )


def middle_of(band: Sequence[float]) -> float:
    """The geometric middle of its top four octaves."""
    low, high = band
    return math.sqrt(max(low, high / 16) * high)


def _measured(system: System, hertz: Reals) -> dict[str, Reals]:
    setup, sources, region = system.setup, system.sources, system.solution.region
    k, matrices, heard = (
        setup.wavenumbers(hertz),
        system.matrices(hertz),
        system.heard(sources, hertz),
    )
    gains = system.solution.source_gains
    if region is None:
        ideal, used = setup.virtual_microphones, setup.outputs.enabled
        weights = _at_a_head(ideal.order, k) if isinstance(ideal, Ambisonics) else 1
        ways = weights * matrices[:, used]
        wanted = weights * sources.heard_by(ideal, k, system.center)[:, used]
    else:
        listeners = region.scatter(_LISTENERS)
        ways = system.radiation(listeners, hertz) @ matrices
        wanted = system.original(sources, listeners, hertz) * gains
    played, scale = ways @ heard, np.maximum(power(wanted, (1, 2)), 1e-30)
    each = power(ways, 1)  # (frequency, microphone)
    scattered = np.sum(each * power(heard, 2), axis=1)

    def error_db(mean: Reals | float = 1.0, variance: Reals | float = 0.0) -> Reals:
        """Expected, where each microphone is off by an independent factor."""
        wrong = power(np.reshape(mean, (-1, 1, 1)) * played - wanted, (1, 2))
        return decibels((wrong + variance * scattered) / scale)

    growth, coherence = (
        np.exp((GAIN_ERROR_DB * np.log(10) / 20) ** 2),
        np.exp(-((k * POSITION_ERROR) ** 2)),
    )
    curves = {
        "error": error_db(),
        "gain_error": error_db(np.sqrt(growth), growth**2 - growth),
        "position_error": error_db(np.sqrt(coherence), 1 - coherence),
        "level": power(played, (1, 2)) / scale,
        "noise": decibels(each.sum(axis=1)),
    }
    if setup.kind in ("loudspeakers", "ambisonics"):
        curves["sweet_spot"] = _sweet_spot(system, hertz, matrices @ heard)
    return curves


def _at_a_head(order: int, k: Reals) -> Reals:
    """(frequency, channel, 1) gains that make a mean over channels one over a head-sized ball.

    High orders are all but silent there at low frequencies, where no array can record them.
    """
    n, x = orders(order), HEAD_RADIUS * k[:, None]
    before = np.where(n, spherical_jn(np.abs(n - 1), x), np.cos(x) / x)
    mean_square = 1.5 * (spherical_jn(n, x) ** 2 - before * spherical_jn(n + 1, x))
    return np.sqrt(len(n) * (2 * n + 1) * np.maximum(mean_square, 0))[..., None]


def _sweet_spot(system: System, hertz: Reals, outputs: Complexes) -> Reals:
    """The radius of the first level circle about the centre on which the error passes GOOD_DB."""
    setup, widest = system.setup, 2.0
    if setup.kind == "loudspeakers":
        widest = 0.95 * float(distances(setup.outputs.positions, system.center[None]).min())
    radii = np.geomspace(widest / 100, widest, _RADII)
    points = system.center + (radii[:, None, None] * circle_directions(_ANGLES)).reshape(-1, 3)
    wanted = system.original(system.sources, points, hertz) * system.solution.source_gains
    fields = system.radiation(points, hertz) @ outputs - wanted, wanted
    wrong, whole = (power(each.reshape(len(hertz), _RADII, -1), 2) for each in fields)
    worst = np.maximum.accumulate(decibels(wrong / whole), axis=1)
    return np.array([np.exp(np.interp(GOOD_DB, row, np.log(radii), left=-np.inf)) for row in worst])
