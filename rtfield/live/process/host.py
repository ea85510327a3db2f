"""All that the audio process does. A `Link` calls these methods, from several threads."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from rtfield.bank import Samples
from rtfield.errors import DeviceError
from rtfield.live.backends import devices, jack_devices, listing, portaudio, sound_servers
from rtfield.live.process.shared_word import SharedWord
from rtfield.live.program import CROSSFADE_SECONDS, LiveController, Processor, Program, Settings
from rtfield.live.status import ControlFigures, Reading

_DISK_PATIENCE_SECONDS = 10.0


class Host:
    """The order is `find`, `prepare`, `start`, `play`; and later `fade_out`, `finish`, `close`."""

    def __init__(self, orientation: SharedWord | None = None) -> None:
        self._orientation = orientation
        self.notices: deque[str] = deque()
        self._gain, self._is_ducked, self._is_leaving = 0.0, False, False
        self._controlling = threading.Lock()
        self._period = 0
        sound_servers.tag_streams()

    def list_devices(self) -> list[devices.Device]:
        return listing.as_they_are(listing.list_devices())

    def find(
        self,
        settings: Settings,
        rate: int,
        inputs: tuple[int, ...],
        outputs: tuple[int, ...],
        before: devices.Route | None = None,
    ) -> devices.Route:
        if settings.jack is None:
            listed = listing.list_devices()
        else:
            listed = [jack_devices.own_client(settings.jack, max(inputs), max(outputs))]
            settings = replace(settings, input_device=settings.jack, output_device=settings.jack)
        route = self._route = devices.find_route(listed, settings, rate, inputs, outputs, before)
        if all(device.is_jack for device in route.devices):
            _end_portaudio()  # or its idle client would stay in the graph
        return route

    def prepare(self, program: Program, settings: Settings, resume_at: int | None) -> None:
        """`resume_at` is the place in the input file, after a reconnection."""
        # Only now, so that a refusal does not wait for the compiler.
        from rtfield.live.process.callback_state import CallbackState
        from rtfield.live.process.disk import Player, Recorder
        from rtfield.live.process.duplex import Streams

        self._program, self._settings, self._is_resumed = program, settings, resume_at is not None
        route = self._route
        patched = replace(
            program,
            input_channels=_columns(route.source, program.input_channels),
            output_channels=_columns(route.sink, program.output_channels),
        )
        has_two_clocks = len(route.devices) == 2
        state = self._state = CallbackState(patched, settings, route.widths, has_two_clocks)
        self._orient(state.crossfade.processor)
        self._streams = Streams(route, state, program, settings.block)
        self._recorders: list[Recorder] = []
        self._player = None
        if state.file and settings.input_file:
            path, start = settings.input_file, resume_at or 0
            self._player = Player(
                state.file, path, program, settings.is_patched, start, settings.is_looped
            )
            if start:
                state.record["file_start"] = 0

    def _orient(self, processor: Processor) -> None:
        if processor.follow and self._orientation:
            processor.follow(self._orientation.address)

    def start(self) -> devices.Route:
        """The streams run in silence until `play`, while they are connected and checked."""
        self._state.halt()
        targets = self._streams.start()
        self._streams.report_latency(self._program.delay)
        return replace(self._route, targets=tuple(targets.items()))

    def unconnected(self) -> list[str]:
        self._streams.check()
        return self._streams.unconnected()

    def play(self) -> None:
        from rtfield.formats.audio.growing import GrowingFile
        from rtfield.live.process.disk import Recorder

        state, rate = self._state, self._program.sample_rate
        logs = filter(None, (state.input_log, state.output_log))
        for ring, path in zip(logs, self._settings.recordings, strict=False):
            file = GrowingFile(path, rate, ring.width, self._is_resumed)
            self._recorders.append(Recorder(ring, file))
        state.record["is_halted"] = 0

    @property
    def _controller(self) -> LiveController | None:
        return self._state.crossfade.processor.controller

    def set_gain(self, gain: float | None = None, clear_howl: bool = False) -> None:
        with self._controlling:
            self._gain = self._gain if gain is None else gain
            if clear_howl:
                self._state.guard.clear_howl()
                if self._controller:
                    self._controller.restart()
            self._state.guard.set_gain(0 if self._is_ducked or self._is_leaving else self._gain)

    def read(self) -> Reading:
        """Raises DeviceError if the audio no longer passes as it should."""
        try:
            self._streams.check()
            self._follow_period()
        except DeviceError:
            self._state.halt()  # the sound may now be going somewhere else
            raise
        self._streams.report_latency(self._program.delay)
        return self._reading()

    def _follow_period(self) -> None:
        """A new period on JACK is a new round trip, which a measurement or a controller needs."""
        before, self._period = self._period, self._streams.period
        if before in (0, self._period) or not self._route.sink.is_jack:
            return
        change = f"The period has changed from {before} to {self._period} frames"
        if self._controller:
            self._controller.shut()
        if self._program.is_measurement:
            raise DeviceError(f"{change}, and the round trip with it.\nMeasure again.")
        self.notices.append(f"{change}.")

    def _reading(self) -> Reading:
        rate, player = self._program.sample_rate, self._player
        saved = min((recorder.saved for recorder in self._recorders), default=0)
        lost = max((recorder.lost for recorder in self._recorders), default=0)
        control = self._controller.figures() if self._controller else ControlFigures()
        status = replace(
            self._state.status(),
            latency=self._streams.latency(self._program.delay),
            recorded_seconds=saved / rate,
            recording_lost_seconds=lost / rate,
            control_db=control.control_db,
            divergence=control.divergence,
        )
        return Reading(
            status,
            self._streams.frames,
            player.position if player else 0,
            bool(player and player.is_over),
            tuple(self.notices.popleft() for _ in range(len(self.notices))),
        )

    def swap(self, program: Program, may_dip: bool) -> bool:
        from rtfield.live.process.swap_cost import load_of, plan_groups

        state, settings = self._state, self._settings
        processor = program.build(settings.block, settings.threads)
        self._orient(processor)
        loads = state.status().load, load_of(processor, program, settings.block)
        engines = state.crossfade.processor.owner, processor.owner
        stops = plan_groups(*engines, *loads, len(program.output_channels))
        if not stops and not may_dip:
            return False
        if stops:
            self._cross_over(program, processor, stops)
        else:
            self.notices.append("Two banks at once would overload, so the swap dips to silence.")
            self._duck(True)
            state.crossfade.begin(processor, 0, 0)
            filled = state.frames_done + program.length + settings.block
            _wait(lambda: state.crossfade.is_idle() and state.frames_done >= filled)
            self._duck(False)
        self._program = program
        return True

    def _cross_over(self, program: Program, processor: Processor, stops: list[int]) -> None:
        """A group of outputs at a time. Each engine works out only those that it still needs."""
        crossfade, places = self._state.crossfade, np.arange(stops[-1])
        old, new = crossfade.processor.owner, processor.owner
        warm_frames = program.length + 2 * self._settings.block
        fade_frames = round(CROSSFADE_SECONDS * program.sample_rate) + 1
        if new.can_share(old):
            new.share(old)
        for start, stop in pairwise([0, *stops]):
            old.wake(places >= start)
            new.wake(places < stop)
            crossfade.begin(processor, warm_frames, fade_frames, stop)
            _wait(crossfade.is_idle)

    def _duck(self, is_ducked: bool) -> None:
        self._is_ducked = is_ducked
        self.set_gain()
        self.settle()

    def settle(self) -> None:
        _wait(lambda: self._state.guard.is_settled)

    def recent_input(self, frames: int) -> Samples:
        log = self._state.input_log
        assert log is not None
        return log.since(max(log.written - frames, 0))[1]

    def burst(self, output: int, signal: Samples) -> bool:
        return self._state.burst.play(output, signal)

    def tell(self, name: str, *arguments: Any) -> Any:
        """Call a method of whatever owns the processor."""
        return getattr(self._state.crossfade.processor.owner, name)(*arguments)

    def fade_out(self) -> None:
        self._is_leaving = True
        self.set_gain()
        self.settle()
        played = self._state.frames_done + 2 * self._settings.block
        _wait(lambda: self._state.frames_done >= played)

    def finish(self) -> Reading:
        """Silence the callback and complete the recordings, without a call into PortAudio."""
        self._state.halt()
        time.sleep(0.02)  # for a callback that is under way
        if self._player:
            self._player.stop()
        for recorder in self._recorders:
            recorder.finish(_DISK_PATIENCE_SECONDS)
        return self._reading()

    def close(self) -> None:
        if hasattr(self, "_streams"):
            self._streams.close()
        _end_portaudio()

    def block_that_fits(self) -> int | None:
        from rtfield.engine.realtime.load import measure, smallest_safe_block

        bank, block, threads = self._program.bank, self._settings.block, self._settings.threads
        if bank is None:
            return None

        def load_at(size: int) -> Any:
            load = measure(bank, size, threads)
            return load if size > block else replace(load, peak=1)  # that has just been tried

        return smallest_safe_block(load_at, 2 * block)


def _columns(device: devices.Device | None, channels: tuple[int, ...]) -> tuple[int, ...]:
    """Where the callback finds these channels in a frame, counted from 1."""
    return tuple(range(1, len(channels) + 1)) if device and device.is_jack else channels


def _end_portaudio() -> None:
    if portaudio.library.cache_info().currsize:
        portaudio.library()._terminate()
        portaudio.library.cache_clear()


def _wait(is_done: Callable[[], bool]) -> None:
    """If the audio has stopped, the supervisor ends this process."""
    while not is_done():
        time.sleep(0.005)
