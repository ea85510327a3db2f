"""Python's end of the compiled FxLMS controller. All its allocation happens here."""

import math

import numpy as np
from scipy import fft

from rtfield.acoustics.measures import decibels
from rtfield.anc.control import fxlms
from rtfield.anc.control.guard import guard_delay, lay_out_guard
from rtfield.anc.control.preconditioner import Preconditioner
from rtfield.anc.paths.plant import advanced
from rtfield.bank import Factors, Samples
from rtfield.engine.realtime import overlap_save
from rtfield.engine.realtime.state import Engine
from rtfield.jit import LANES
from rtfield.jit.memory import Arena
from rtfield.live.status import ControlFigures

_FAULTS = {
    fxlms.GROWING: "the controller was making the noise louder.\n"
    "Measure the paths again, check the loudspeakers' polarity, or lower controller.step.",
    fxlms.CAPPED: "the controller's output was held at its cap.\n"
    "Measure the paths again. If they are right, the noise needs louder loudspeakers.",
}
# In seconds.
_SMOOTHING, _FORGETTING, _FADE = 0.1, 2.0, 0.02
_CAP_HOLD, _MOST_HELD, _MOST_GROWN = 0.02, 1.0, 0.5
_STRETCH = 0.064  # between changes of the step
_MEMORY = 3.0  # the oldest target that is used again


class CompiledFxLMS:
    """Owns the state that `fxlms.process` receives at `address`."""

    def __init__(self, preconditioner: Preconditioner, block: int) -> None:
        arena = self._arena = Arena()
        rate, outputs = preconditioner.sample_rate, len(preconditioner.output_filter)
        on_noise, on_played = np.split(preconditioner.error_filter, [preconditioner.errors], axis=1)
        # Filters that are given the last block played run one block ahead.
        filters = {
            "model": advanced(preconditioner.model, block),
            "error_filter": np.concatenate([on_noise, advanced(on_played, block)], axis=1),
            "output_filter": preconditioner.output_filter,
        }
        self._engines = {
            name: Engine(Factors.dense(np.ascontiguousarray(taps)), block)
            for name, taps in filters.items()
        }
        length = preconditioner.taps + -preconditioner.taps % (2 * LANES)
        stride, top = preconditioner.stride, preconditioner.top
        delay, memory = guard_delay(top, rate / stride), round(_MEMORY * rate / stride)
        lag, kept = preconditioner.lag + stride * delay, memory + 2 * delay + 1 + LANES
        self._preconditioner, span = preconditioner, length + lag + stride * memory
        shape = preconditioner.errors, preconditioner.references, outputs
        guard = lay_out_guard(arena, shape, top, rate / stride, preconditioner.path_powers)
        self._weights = arena.zeros((outputs, preconditioner.references, length))
        self._inputs = arena.zeros((block, preconditioner.errors + preconditioner.references))
        self._outputs = arena.zeros((block, outputs))
        self._record = arena.record(
            fxlms.FXLMS,
            block=block,
            errors=preconditioner.errors,
            references=preconditioner.references,
            outputs=outputs,
            convolve=overlap_save.process.address,
            **{name: engine.address for name, engine in self._engines.items()},
            modelled=arena.reserve(self._inputs.size),
            noise=arena.reserve(block * (preconditioner.errors + outputs)),
            target=arena.reserve(block * outputs),
            shaped=arena.reserve(block * outputs),
            weights=self._weights.ctypes.data,
            residuals=arena.reserve(outputs),
            guard=guard,
            targets=arena.reserve(2 * kept * outputs),
            kept=kept,
            memory=memory,
            seed=1,
            marked=arena.reserve(self._weights.size),
            moved=arena.reserve(self._weights.size),
            stretch=math.ceil(_STRETCH * rate / stride),
            taps=preconditioner.taps,
            vectors=length // LANES,
            last_mask=arena.keep(
                np.arange(length - 2 * LANES, length) < preconditioner.taps, np.float32
            ),
            history=arena.reserve(2 * span * preconditioner.references),
            span=span,
            lag=lag,
            stride=stride,
            cap_hold=round(_CAP_HOLD * rate),
            most_held=round(_MOST_HELD * rate),
            most_grown=round(_MOST_GROWN * rate),
            step=preconditioner.step,
            most_step=preconditioner.step,
            leak=preconditioner.leak,
            cap=preconditioner.cap,
            fade=1 / (_FADE * rate),
            smoothing=-math.expm1(-block / (_SMOOTHING * rate)),
            forgetting=math.exp(-preconditioner.stride / (_FORGETTING * rate)),
        )
        self.address: int = self._record.ctypes.data
        self._process = fxlms.process.ctypes
        self._arguments = self.address, self._inputs.ctypes.data, self._outputs.ctypes.data

    def process(self, references: Samples, errors: Samples) -> Samples:
        """One block, as a simulation calls it. The result is valid until the next."""
        self._inputs[:, : self._preconditioner.errors] = errors
        self._inputs[:, self._preconditioner.errors :] = references
        self._process(*self._arguments)
        return self._outputs

    @property
    def fault(self) -> str | None:
        """Why it has frozen and muted, and the remedy."""
        return _FAULTS.get(int(self._record["fault"]))

    def figures(self) -> ControlFigures:
        """For the live status. The noise without control is the model's estimate."""
        error, noise = (float(self._record[f"{name}_power"]) for name in ("error", "noise"))
        change = float(decibels(error / noise)) if noise > 0 else 0.0
        return ControlFigures(round(change, 1), self.fault)

    def control_filter(self) -> Samples:
        """From the references to the loudspeakers, as it stands."""
        return cascade(
            self._preconditioner.output_filter, self._weights[..., : self._preconditioner.taps]
        )


def cascade(second: Samples, first: Samples) -> Samples:
    """Two MIMO FIR matrices in series, each (output, input, tap)."""
    length = second.shape[2] + first.shape[2] - 1
    size = fft.next_fast_len(length, real=True)
    spectra = (fft.rfft(taps.astype(float), size) for taps in (second, first))
    return fft.irfft(np.einsum("omf,mif->oif", *spectra), size)[..., :length].astype(np.float32)
