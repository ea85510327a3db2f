"""What a room design does in the room, predicted at measuring microphones that it was not given.

The bank itself fits every microphone, so judging it at those would flatter it. It is designed again
with a few of them left out, and once more as if for a free field.
"""

from dataclasses import dataclass, replace

import numpy as np

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.measures import decibels, power
from rtfield.arrays import sensors_of
from rtfield.bank import FilterBank
from rtfield.designer import design_recipe, recipe_of
from rtfield.designer.array_setup import corrections
from rtfield.designer.methods.kernel import Kernel
from rtfield.designer.pipeline import job_for
from rtfield.designer.recipe import Recipe
from rtfield.designer.room.responses import Responses
from rtfield.errors import InputError, collecting
from rtfield.report.system import response

PRE_ECHO_SECONDS = 0.005  # ahead of the pulse, from which a listener no longer has it masked
_LEFT_OUT_SHARE, _FEWEST_MICROPHONES = 8, 4  # one in so many is left out
_SPAN_SECONDS, _LEAST_WARMING_K = 0.5, 2.0


@dataclass(frozen=True)
class Prediction:
    left_out: int  # microphones
    outside: float  # their mean distance from the region, in metres
    warming_k: float
    hertz: Reals
    errors: dict[str, Reals]  # powers over the original's, at each of `hertz`
    times: Reals  # in seconds from when a pulse is due
    pulses: dict[str, Reals]  # the power at each of `times`, over the original's energy

    def curves(self, hertz: Reals) -> dict[str, Reals]:
        """In dB, in thirds of an octave, and NaN above the band."""
        window = np.abs(np.log2(self.hertz / hertz[:, None])) < 1 / 6
        counts = np.where(window.any(axis=1) & (hertz < self.hertz[-1]), window.sum(axis=1), np.nan)
        return {name: decibels(window @ errors / counts) for name, errors in self.errors.items()}

    def mean_db(self, name: str, band: tuple[float, float]) -> float:
        """Over the band, with each octave counting alike."""
        curve = self.curves(np.geomspace(max(band[0], band[1] / 32), 0.97 * band[1], 24))[name]
        return round(float(np.nanmean(curve)), 1)

    @property
    def pre_echo_db(self) -> float:
        early = self.pulses["compensated"][self.times < -PRE_ECHO_SECONDS]
        return round(float(decibels(early.sum())), 1)


def predict(bank: FilterBank) -> Prediction | None:
    """None if the bank is no whole room design, or its responses are gone or too few."""
    keys = bank.recipe or {}
    if "headphones" in keys or not isinstance(keys.get("method"), dict):
        return None
    try:
        with collecting():
            if not keys["method"].get("responses"):
                return None
            recipe = recipe_of(bank, "The recipe", is_settled=True)
            is_whole = bank.shape[0] == len(recipe.setup.outputs)
            return _predict(recipe) if is_whole else None
    except InputError:
        return None


def _predict(recipe: Recipe) -> Prediction | None:
    setup, rate = recipe.setup, recipe.sample_rate
    solution = recipe.method.solve(job := job_for(recipe))
    if not (job.responses and solution.room and recipe.fir.band):
        return None
    measured, others = job.responses.measurements[0], job.responses.measurements[1:]
    microphones, sensors = measured.microphones, measured.sensors
    if (count := len(sensors.positions)) < _FEWEST_MICROPHONES:
        return None
    # Spread over those that lie in the region, or nearest to it.
    region = solution.region
    outside = np.zeros(count) if region is None else region.distance(sensors.positions).round(3)
    inner = np.flatnonzero(outside <= np.quantile(outside, 0.25))
    wanted = max(count // _LEFT_OUT_SHARE, 1)
    left_out = np.unique(inner[(np.arange(wanted) + 1) * len(inner) // wanted - 1])
    enabled = microphones.enabled.copy()
    enabled[np.flatnonzero(enabled)[left_out]] = False
    fewer = replace(microphones, enabled=enabled)
    if isinstance(recipe.method, Kernel):
        blind = replace(recipe, measured_at=[fewer, *(each.microphones for each in others)])
    else:  # which records with the microphones that measured
        blind = replace(recipe, setup=replace(setup, microphones=fewer))
    unset = dict.fromkeys(("responses", "measured_at", "temperature_range_k"))
    plain = replace(
        recipe,
        method=recipe.method.model_copy(update=unset),
        fir=recipe.fir.model_copy(update={"taps": None, "delay_ms": None, "above_band": "mute"}),
    )

    top = recipe.fir.band[1]
    hertz = np.arange(1, round(min(1.3 * top, rate / 2) * _SPAN_SECONDS)) / _SPAN_SECONDS
    k, directions = setup.wavenumbers(hertz), solution.directions[::3]
    heard = sensors_of(setup.microphones).hear_waves(directions, k)
    heard /= corrections(setup.microphones, hertz)[..., None]
    original = sensors.select(left_out).hear_waves(directions, k)
    plays, warming = setup.outputs.enabled, max(solution.room.range_k, _LEAST_WARMING_K)
    undone = corrections(setup.outputs, hertz)[:, plays, None]

    def drive(each: Recipe) -> Complexes:
        bank = design_recipe(each)
        pieces = np.array_split(np.arange(len(hertz)), len(hertz) // 256 + 1)
        signals = np.concatenate([response(bank, hertz[some]) @ heard[some] for some in pieces])
        return signals[:, plays] / undone

    def plant(warmer_k: float) -> Complexes:
        return Responses((measured,)).at(k, warmer_k)[:, left_out]

    compensated, as_measured = drive(blind), plant(0)
    # Without compensation, give the design what a user would set by ear: one delay and one gain.
    free = as_measured @ drive(plain) * np.exp(2j * np.pi * hertz * measured.latency)[:, None, None]
    free *= np.sqrt(power(original[hertz < top]) / max(power(free[hertz < top]), 1e-30))
    fields = {"compensated": as_measured @ compensated, "uncompensated": free}
    changed = {
        name: plant(sign * warming) @ compensated for name, sign in (("warmer", 1), ("colder", -1))
    }
    errors = {
        f"room_{name}": (power(field - original, (1, 2)) / power(original, (1, 2)))[hertz <= top]
        for name, field in (fields | changed).items()
    }
    times, pulses = _pulses(fields, original, hertz, top)
    apart = float(outside[left_out].mean())
    return Prediction(len(left_out), apart, warming, hertz[hertz <= top], errors, times, pulses)


def _pulses(
    fields: dict[str, Complexes], original: Complexes, hertz: Reals, top: float
) -> tuple[Reals, dict[str, Reals]]:
    """The envelope of a Ricker pulse that fills the band, timed from its original's arrival."""
    x, size = (hertz / (0.4 * top))[:, None, None], 2 * len(hertz)
    wanted = original * x**2 * np.exp(-(x**2))
    shaping = np.abs(wanted) * np.exp(-1j * np.angle(original)) / np.maximum(np.abs(original), 1e-9)
    energy = power(np.fft.ifft(wanted, size, axis=0), (1, 2)).sum()
    powers = {
        name: np.fft.fftshift(power(np.fft.ifft(field * shaping, size, axis=0), (1, 2))) / energy
        for name, field in fields.items()
    }
    times = (np.arange(size) - size // 2) * _SPAN_SECONDS / size
    shown = times > -_SPAN_SECONDS / 5  # earlier, it is the late sound that has wrapped round
    return times[shown], {name: each[shown] for name, each in powers.items()}
