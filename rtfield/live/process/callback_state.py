"""Lay out the callback's memory, and read its figures. All allocation happens here."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rtfield.jit.clock import new_clock
from rtfield.jit.memory import Arena
from rtfield.live.callback.audio_callback import CALLBACK
from rtfield.live.callback.burst import Burst
from rtfield.live.callback.channel_map import new_channel_map
from rtfield.live.callback.crossfade import Crossfade
from rtfield.live.callback.drift_resampler import DriftResampler
from rtfield.live.callback.limiter import FADE_SECONDS, Guard
from rtfield.live.callback.ring_buffer import RingBuffer
from rtfield.live.program import Program, Settings
from rtfield.live.status import SILENCE_DB, Status

_DISK_SECONDS = 4.0  # for which a disk may stall without loss


class CallbackState:
    """What `callback` receives at `address`. `widths` are the devices' open channels."""

    def __init__(
        self,
        program: Program,
        settings: Settings,
        widths: tuple[int, int],
        has_two_clocks: bool = False,
    ) -> None:
        arena = self._arena = Arena()
        rate, block = self._rate, self._block = program.sample_rate, settings.block
        inputs, outputs = len(program.input_channels), len(program.output_channels)
        has_file = settings.input_file is not None

        def ring(seconds: float, width: int) -> RingBuffer | None:
            return RingBuffer(arena, round(seconds * rate), width, block) if seconds else None

        recorded = _DISK_SECONDS if settings.recordings else 0
        self.file = ring(_DISK_SECONDS * has_file, inputs)
        self.input_log = ring(max(recorded, 1.2 * settings.memory_seconds), inputs)
        self.output_log = ring(recorded, outputs)
        self.resampler = (
            DriftResampler(arena, program.input_channels, widths[0], rate)
            if has_two_clocks
            else None
        )
        self.crossfade = Crossfade(arena, program.build(block, settings.threads), block, outputs)
        # Only a bank between live inputs and outputs is tested for feedback. A measurement has no
        # loop, and noise control has one by design, with its own guard against divergence.
        may_howl = program.bank is not None and not has_file
        self.guard = Guard(arena, block, rate, inputs, outputs, program.delay if may_howl else None)
        self.burst = Burst(arena, block, outputs)
        self.clock = new_clock(arena)
        input_width = max(program.input_channels) if has_file else widths[0]
        self.record = arena.record(
            CALLBACK,
            block=block,
            inputs=new_channel_map(arena, program.input_channels, input_width, block),
            outputs=new_channel_map(arena, program.output_channels, widths[1], block),
            guard=self.guard.record.ctypes.data,
            burst=self.burst.address,
            clock=self.clock.ctypes.data,
            file_start=math.ceil(FADE_SECONDS * rate / block),  # so that none of it is faded
            frame_ns=1e9 / rate,
            crossfade=self.crossfade.address,
            resampler=_address(self.resampler),
            file=_address(self.file),
            input_log=_address(self.input_log),
            output_log=_address(self.output_log),
        )
        self.address: int = self.record.ctypes.data

    def halt(self) -> None:
        """Make any further callback give silence."""
        self.record["is_halted"] = 1

    @property
    def frames_done(self) -> int:
        return int(self.record["frames_done"])

    @property
    def added_frames(self) -> float:
        """The latency that the callback adds: a block, once the device has split one."""
        frames = self._block if self.record["is_buffered"] else 0
        if self.resampler is None:
            return frames
        # The input device's report already holds the period that it takes to record.
        resampler = self.resampler.record
        return frames + max(float(resampler["distance"] - resampler["input_period"]), 0)

    def status(self) -> Status:
        now, guard = self.record.copy(), self.guard.record.copy()
        resampler = None if self.resampler is None else self.resampler.record.copy()
        seconds = int(now["frames_done"]) / self._rate

        def of_resampler(name: str) -> int:
            return 0 if resampler is None else int(resampler[name])

        return Status(
            seconds=seconds,
            blocks=int(now["blocks"]),
            callbacks=int(now["callbacks"]),
            xruns=int(now["xruns"]) + of_resampler("xruns"),
            late_callbacks=int(now["late"]),
            overloads=int(now["overloads"]),
            input_gaps=self.file.missed if self.file else of_resampler("slips"),
            load=float(now["recent_load"]),
            mean_load=int(now["busy_ns"]) / 1e9 / max(seconds, 1e-9),
            peak_load=float(now["peak_load"]),
            drift_ppm=None if resampler is None else 1e6 * float(resampler["drift"]),
            input_levels_db=_decibels(self.guard.input_peaks),
            output_levels_db=_decibels(self.guard.output_peaks),
            is_feedback=bool(guard["howls"] != guard["howls_cleared"]),
            feedback_mutes=int(guard["howls"]),
            feedback_dips=self.guard.dips,
            limiter_db=_decibels([guard["reduction"]])[0],
            deepest_limiter_db=_decibels([guard["deepest"]])[0],
            limited_seconds=int(guard["limited_frames"]) / self._rate,
            bad_samples=int(guard["bad_samples"]) + of_resampler("bad_samples"),
        )


def _address(part: RingBuffer | DriftResampler | None) -> int:
    return 0 if part is None else part.address


def _decibels(amplitudes: ArrayLike) -> tuple[float, ...]:
    floored = np.maximum(np.asarray(amplitudes, float), 10 ** (SILENCE_DB / 20))
    return tuple((np.round(20 * np.log10(floored), 1) + 0.0).tolist())
