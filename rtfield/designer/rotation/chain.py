"""A bank that turns while it plays: an encoder to Ambisonics, and a decoder to the outputs.

Each is an ordinary design. The recipe's method makes the encoder, and `kernel` the decoder. All
the delay that the microphones need lies before the rotation, where a turn does not wait for it.
"""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtfield.acoustics import Complexes, Reals
from rtfield.acoustics.geometry import spanning_axes, unit
from rtfield.acoustics.harmonics import orders
from rtfield.acoustics.measures import decibels
from rtfield.acoustics.rotation import harmonic_rotation, rotation_matrix
from rtfield.acoustics.sensors import Ambisonics, Capsules
from rtfield.arrays import as_data, sensors_of, signed_gains
from rtfield.bank import (
    Contents,
    Factors,
    FilterBank,
    Rotatable,
    Side,
    Stages,
    assemble,
    contents_of,
)
from rtfield.bank.rotatable import HIGHEST_ORDER
from rtfield.blas import one_blas_thread
from rtfield.designer.evaluation import Evaluation, corrected
from rtfield.designer.fir import gain
from rtfield.designer.methods import Solution
from rtfield.designer.methods.estimating import EstimatingMethod
from rtfield.designer.methods.kernel import Kernel
from rtfield.designer.methods.sparse import Sparse
from rtfield.designer.outputs.kinds import outputs_as_data
from rtfield.designer.outputs.region import RegionOptions, listening_region
from rtfield.designer.parallel import Progress, silent, stage
from rtfield.designer.pipeline import design_recipe, ears_for, finish, job_for, solve_recipe
from rtfield.designer.recipe import Recipe
from rtfield.designer.room.interpolation import measured_region
from rtfield.designer.room.options import RoomOptions
from rtfield.designer.rotation.target import QuieterChannels, TurningEars
from rtfield.errors import SettingError, collecting, warn

_USUAL_ORDER = 7  # the most that microphones get unless the recipe asks
_EARS_DELAY_MS, _NOTICED_DB = 3.0, 1.0
_PROBES, _GAIN_BINS, _ROUNDS = 24, 300, 3
_HEADROOM = 0.93  # of the cap, that a further round aims for
_TURNS = (0, 0, 0), (70, 0, 0), (200, 40, 0), (310, -60, 150)  # at which the gain is checked
# The keys of a method that describe the outputs' side.
_DECODING_KEYS = ("region", "matching_regularization", *RoomOptions.model_fields)


def design_rotatable(recipe: Recipe, recording: Path | None, progress: Progress) -> FilterBank:
    with recipe.document.locating(), one_blas_thread():
        chain = Chain(recipe, stage(progress, 0, 0.4))
        solution = solve_recipe(chain.encoding, recording, stage(progress, 0.4, 0.5))
        bank = chain.joined(chain.encoder(solution, stage(progress, 0.5, 1)))
    progress(1)
    return bank


class Chain:
    """A recipe's decoder, and what it takes to put an encoder before it.

    Attributes:
        encoding: the recipe from the microphones to the harmonics.
    """

    def __init__(self, recipe: Recipe, progress: Progress = silent) -> None:
        _check_can_turn(recipe)
        self._recipe, setup = recipe, recipe.setup
        self._order, self._cap = _order(recipe), 10 ** (recipe.fir.max_gain_db / 20)
        self._working_cap, self._high_gain = self._cap, 1.0
        stated_region = getattr(recipe.method, "region", None)
        region = listening_region(stated_region, setup.mains)
        with collecting():  # the decoder reads them again
            responses = job_for(recipe).responses
        if responses and not stated_region:
            region = measured_region(setup.mains, responses)
        center = setup.outputs.positions.mean(axis=0) if region is None else region.center
        if setup.kind == "points":  # the microphones' own centre needs the fewest harmonics
            center = setup.microphones.positions.mean(axis=0)
        self._mix = _mix_to_ambix(recipe, self._order, center)
        self._is_all_mixes = setup.kind == "ambisonics" and self._mix is not None

        keys = recipe.document.data
        stated = keys["method"] if isinstance(keys["method"], dict) else {}
        method = recipe.method.model_dump(mode="json", include=set(stated), exclude_none=True)
        decoding = {key: method.pop(key) for key in _DECODING_KEYS if key in method}
        if responses:  # the decoder's own microphones did not measure them
            arrays = [as_data(each.microphones) for each in responses.measurements]
            decoding["measured_at"] = (
                arrays[0] if isinstance(decoding["responses"], str) else arrays
            )
        if region is not None:
            decoding["region"] = RegionOptions.describing(region).model_dump(exclude_none=True)
        microphones = {"ambisonics": {"order": self._order}, "center": center.tolist()}
        self._decoder = self._decoded(
            {
                **keys,
                "microphones": microphones,
                "rotation": None,
                "method": {"name": "kernel", **decoding},
                "fir": self._decoder_fir(),
            },
            progress,
        )
        with collecting():  # the arrays' notices have been given
            self.encoding = recipe.with_keys(
                {
                    "speed_of_sound": recipe.speed_of_sound,
                    "microphones": keys["microphones"],
                    "rotation": recipe.rotation.model_dump(exclude={"live", "order"}),
                    "ambisonics": {"order": self._order, "center": center.tolist()},
                    "method": {"name": recipe.method_name, **method},
                    "fir": self._encoder_fir(),
                }
            )

    def _decoder_fir(self) -> dict[str, Any]:
        fir = self._recipe.fir.model_dump(exclude_unset=True)
        if self._mix is None:  # the rest is the encoder's
            # An encoder averages its microphones, so its decoder may have more gain than the whole.
            spare_db = 10 * math.log10(len(self._recipe.microphones))
            fir = {"max_gain_db": min(self._recipe.fir.max_gain_db + spare_db, 200)}
        if self._recipe.setup.kind == "headphones" and fir.get("delay_ms") is None:
            fir["delay_ms"] = _EARS_DELAY_MS
        return fir

    def _encoder_fir(self) -> dict[str, Any]:
        """A stated delay and length are those of the whole bank."""
        stated, decoder = self._recipe.fir, self._decoder
        fir = stated.model_dump(exclude_unset=True)
        if self._mix is not None:
            return fir
        if stated.delay_ms is not None:
            taken = 1000 * decoder.delay / decoder.sample_rate
            fir["delay_ms"] = max(stated.delay_ms - taken, 0)
            if round(stated.delay_ms * decoder.sample_rate / 1000) < decoder.delay:
                raise SettingError(
                    "fir.delay_ms",
                    f"fir.delay_ms is {stated.delay_ms:g}, and the stage after the rotation takes "
                    f"{taken:.3g} ms of it.",
                    "Raise it, or leave it out.",
                )
        if stated.taps is not None:
            fir["taps"] = stated.taps - decoder.shape[2] + 1
            if fir["taps"] <= (fir.get("delay_ms") or 0) * decoder.sample_rate / 1000:
                raise SettingError(
                    "fir.taps",
                    f"fir.taps is {stated.taps}, and the stage after the rotation takes "
                    f"{decoder.shape[2]} of them.",
                    "Raise it, or leave it out.",
                )
        return fir

    def _decoded(self, keys: dict[str, Any], progress: Progress) -> FilterBank:
        with collecting():
            decoding = self._recipe.with_keys(keys)
        if decoding.setup.kind != "ambisonics":
            return design_recipe(decoding, progress=progress)
        gains = np.eye(len(decoding.setup.outputs), (self._order + 1) ** 2)
        return _mixer(decoding, gains)

    def limited(self, solution: Solution) -> Solution:
        """The encoder's transfer functions, bent so that the whole keeps under the cap.

        A rotation stays within each order, so the decoder's gain for an order holds at any turn.
        """
        stages, setup = contents_of(self._decoder).stages, self._recipe.setup
        n, rate = orders(self._order), self._recipe.sample_rate
        known = np.geomspace(1e-4, 0.5, 60)
        response = stages.response(known)
        norms = [np.linalg.norm(response[..., n == each], 2, (1, 2)) for each in np.unique(n)]
        cap = self._working_cap

        def transfer_functions(k: Reals) -> Complexes:
            cycles = k * setup.hertz(1) / rate
            gains = np.transpose([np.interp(cycles, known, each) for each in norms])[:, n, None]
            matrices = solution.transfer_functions(k) * (gains := np.maximum(gains, 1e-6))
            gain.limit(matrices, cap)
            return matrices / gains

        target: Any = partial(QuieterChannels, self._high_gain)
        if setup.ears:
            target = partial(TurningEars, _stages(self._decoder), self._high_gain)
        return replace(solution, transfer_functions=transfer_functions, high_band=target)

    def encoder(self, solution: Solution, progress: Progress = silent) -> FilterBank:
        """For a solution of `encoding`."""
        if self._mix is not None:
            return _mixer(self.encoding, self._mix)
        for _ in range(_ROUNDS):
            with collecting() as notices:
                bank = finish(self.encoding, self.limited(solution), progress)
            hertz, gains = self._gains(_stages(bank))
            is_above = hertz > (bank.recipe or {})["fir"]["band"][1]
            within, above = (
                gains[part].max(initial=0) / self._cap for part in (~is_above, is_above)
            )
            if max(within, above) <= 1:
                break
            self._working_cap *= _HEADROOM / within if within > 1 else 1
            self._high_gain *= _HEADROOM / above if above > 1 else 1
            progress = silent
        for notice in notices:
            warn(notice)
        return bank

    def _gains(self, encoder: Stages) -> tuple[Reals, Reals]:
        """Frequencies, and the whole's highest gain at each over a few turns."""
        cycles = np.geomspace(10 / self._recipe.sample_rate, 0.5, _GAIN_BINS)
        before, after = encoder.response(cycles), _stages(self._decoder).response(cycles)
        after = np.asarray(
            np.linalg.qr(after, "r")
        )  # the same gains, in no more rows than harmonics
        turns = (harmonic_rotation(rotation_matrix(*each), self._order) for each in _TURNS)
        gains = [np.linalg.norm(after @ turn.astype("f") @ before, 2, (1, 2)) for turn in turns]
        return cycles * self._recipe.sample_rate, np.max(gains, axis=0)

    def joined(self, encoder: FilterBank, is_judged: bool = True) -> FilterBank:
        """With the whole's recipe, and if it `is_judged` with its gain and its errors."""
        recipe, decoder, rate = self._recipe, self._decoder, self._recipe.sample_rate
        stages = Rotatable(_stages(encoder), _stages(decoder), decoder.delay)
        delay, before, after = encoder.delay + decoder.delay, encoder.recipe, decoder.recipe
        assert before is not None
        assert after is not None
        bands = [each["fir"]["band"] for each in (before, after) if "fir" in each]
        band = (max(low for low, _ in bands), min(top for _, top in bands)) if bands else None
        band = recipe.fir.band or band or (100.0, 0.42 * rate)
        chosen = {"band": band, "taps": stages.length, "delay_ms": round(1000 * delay / rate, 4)}
        decoding = {key: value for key, value in after["method"].items() if key in _DECODING_KEYS}
        keys = {
            **after,
            "microphones": as_data(recipe.microphones),
            **recipe.rotation.model_copy(update={"order": self._order}).as_keys(),
            "method": before["method"]
            | {key: decoding[key] for key in decoding if key in type(recipe.method).model_fields},
            "fir": recipe.fir.model_copy(update=chosen).model_dump(mode="json"),
        }
        summary: dict[str, Any] = {"chosen": [key for key, value in recipe.fir if value is None]}
        peak = float(self._gains(stages.encoder)[1].max())
        if peak > self._cap and not self._is_all_mixes:
            if (loss_db := 20 * math.log10(peak / self._cap)) > _NOTICED_DB:
                warn(
                    f"To keep under the cap on its gain, the bank is {loss_db:.1f} dB too quiet.\n"
                    "Raise fir.max_gain_db."
                )
            stages, peak = stages.scaled(self._cap / peak), self._cap
        if is_judged:
            parts = [contents_of(each).summary for each in (encoder, decoder)]
            figures = _figures(recipe, keys, stages, delay)
            summary = (
                (parts[0] if figures else {})
                | summary
                | figures
                | {
                    "aliasing_hz": min(each.get("aliasing_hz", rate // 2) for each in parts),
                    "gain_db": round(20 * math.log10(max(peak, 1e-9)), 1),
                    "taps_error_db": max(each.get("taps_error_db", -150.0) for each in parts),
                    "high_band": "directional",
                }
            )
        inputs = Side(recipe.microphones.channels, recipe.microphones.positions)
        whole = replace(contents_of(decoder), stages=stages, delay=delay, inputs=inputs)
        return assemble(replace(whole, recipe=keys, summary=summary))


def _figures(recipe: Recipe, keys: dict[str, Any], stages: Rotatable, delay: int) -> dict[str, Any]:
    """The errors at rest, beside those that the method would reach with no rotation."""
    if recipe.responses or (recipe.headphones and not recipe.setup.ears):
        return {}  # a free field at these outputs is not what it is meant for
    with collecting():
        direct = recipe.with_keys(keys)
        solution = solve_recipe(direct, None, silent)
    low, high = keys["fir"]["band"]
    hertz = np.geomspace(max(low, high / 1000), high, _PROBES)
    evaluation = Evaluation(direct.setup, solution, hertz)
    ideal, actual = (
        corrected(direct.setup, solution, hertz),
        stages.response(hertz / recipe.sample_rate, delay),
    )
    if (ears := ears_for(direct, solution)) is not None:  # the equalisation is no error
        actual = np.linalg.pinv(ears.response(hertz / recipe.sample_rate)) @ actual
    figures = {
        "frequencies_hz": hertz,
        "method_error_db": decibels(evaluation.error(ideal)),
        "bank_error_db": decibels(evaluation.error(actual)),
        "deviation_db": decibels(evaluation.share(evaluation.field(actual - ideal))),
    }
    return {name: np.round(values, 1).tolist() for name, values in figures.items()}


def _stages(bank: FilterBank) -> Stages:
    stages = contents_of(bank).stages
    assert not isinstance(stages, Rotatable)
    return stages


def _mixer(recipe: Recipe, gains: Reals) -> FilterBank:
    """A bank of one tap, for a recipe from Ambisonics to Ambisonics."""
    stages = Factors.dense(np.ascontiguousarray(gains[..., None], np.float32))
    keys = {
        "sample_rate": recipe.sample_rate,
        "speed_of_sound": recipe.speed_of_sound,
        **outputs_as_data(recipe.setup),
        "method": {
            "name": recipe.method_name,
            **recipe.method.model_dump(mode="json", exclude_none=True),
        },
    }
    sides = Side.numbered(stages.inputs), Side.numbered(stages.outputs)
    return assemble(Contents(stages, recipe.sample_rate, 0, *sides, keys))


def _mix_to_ambix(recipe: Recipe, order: int, center: Reals) -> Reals | None:
    """(harmonic, input), if the inputs are Ambisonics that needs no filter."""
    array, sensors = recipe.setup.microphones, sensors_of(recipe.setup.microphones)
    is_plain = isinstance(recipe.method, Kernel) and recipe.method.prior == "diffuse"
    if not isinstance(sensors, Ambisonics) or not is_plain or array.delay_ms.any():
        return None
    fir = recipe.fir  # with no decoder to obey it, the encoder must
    is_asked = fir.band or fir.taps or fir.delay_ms or fir.above_band == "mute"
    is_shaped = recipe.setup.kind == "ambisonics" and is_asked and fir.taps != 1
    if is_shaped or np.linalg.norm(sensors.center - center) > 1e-6:
        return None
    to_ambix = np.linalg.inv(sensors.from_ambix) * signed_gains(array) * array.enabled
    return np.eye((order + 1) ** 2, len(to_ambix)) @ to_ambix.round(12)


def _order(recipe: Recipe) -> int:
    setup, stated = recipe.setup, recipe.rotation.order
    if setup.kind == "ambisonics":  # a rotation moves nothing between orders
        order = max(math.isqrt(len(setup.outputs)) - 1, 1)
    elif isinstance(sensors := sensors_of(setup.microphones), Ambisonics):
        order = sensors.order
    else:
        order = min(math.isqrt(int(setup.microphones.enabled.sum()) - 1), _USUAL_ORDER)
    if stated is None and order > HIGHEST_ORDER:
        raise SettingError(
            "rotation",
            f"a live rotation reaches order {HIGHEST_ORDER}, and this recipe has order {order}.",
            f"Write rotation: {{live: true, order: {HIGHEST_ORDER}}} to leave the rest out.",
        )
    return stated or order


def _check_can_turn(recipe: Recipe) -> None:
    setup, array = recipe.setup, recipe.setup.microphones
    sensors, positions = sensors_of(array).select(array.enabled), array.positions[array.enabled]
    remedy = "Remove rotation: live, or use microphones that are spread in all directions."
    axes = 3 if len(positions) > 2 else 1
    if isinstance(sensors, Capsules):
        facing = sensors.axes * sensors.patterns[:, 1:].any(axis=1, keepdims=True)
        axes = len(spanning_axes(np.vstack([unit(positions - positions.mean(axis=0)), facing])))
    if axes < 2 or setup.is_wall:
        what = "on a wall" if axes > 1 else "on a line, or fewer than three,"
        raise SettingError(
            "rotation",
            f"the scene cannot turn live, since microphones {what} cannot tell all directions.",
            remedy,
        )
    if not isinstance(recipe.method, EstimatingMethod | Sparse):
        raise SettingError(
            "rotation",
            f"method '{recipe.method_name}' gives no spherical harmonics, so it cannot turn live.",
            "Use method 'kernel'.",
        )
    if axes == 2 and isinstance(sensors, Capsules):
        warn(
            f"{recipe.document.place('rotation')}: microphones in one plane cannot tell its two "
            "sides apart.\nTurn the scene only within that plane."
        )
