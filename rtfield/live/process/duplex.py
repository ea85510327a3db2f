"""The streams of a run: one where input and output share a clock, and else two."""

from rtfield.live import latency
from rtfield.live.backends import sound_servers
from rtfield.live.backends.devices import SIDES, Route
from rtfield.live.backends.jack_stream import JackStream
from rtfield.live.backends.pipewire import PipeWireGraph
from rtfield.live.backends.portaudio_stream import PortAudioStream
from rtfield.live.backends.pulseaudio import PulseAudioGraph
from rtfield.live.backends.streams import Hook, Side, Stream
from rtfield.live.callback import drift_resampler
from rtfield.live.callback.audio_callback import callback
from rtfield.live.process.callback_state import CallbackState
from rtfield.live.program import Program


class Streams:
    """Per-stream figures are in the order of `Route.devices`."""

    def __init__(self, route: Route, state: CallbackState, program: Program, block: int) -> None:
        self._route, self._state, self._rate, self._block = route, state, program.sample_rate, block
        channels = program.input_channels, program.output_channels
        self._sides = {
            name: Side(device, used, width)
            for name, device, used, width in zip(
                SIDES, (route.source, route.sink), channels, route.widths, strict=True
            )
            if device
        }
        self._streams: list[Stream] = []
        self._watch: sound_servers.Watch | None = None

    def start(self) -> dict[str, str]:
        """Returns what `Route.targets` has turned out to be."""
        source, sink = (self._sides.get(name) for name in SIDES)
        if self._state.resampler:
            self._open(
                source, None, Hook(drift_resampler.callback.address, self._state.resampler.address)
            )
            source = None
        self._open(source, sink, Hook(callback.address, self._state.address))
        for stream in self._streams:
            stream.start()
        self._watch = self._watch_sound_server()
        return self._watch.targets if self._watch else {}

    def _open(self, source: Side | None, sink: Side | None, hook: Hook) -> None:
        if any(side and side.device.is_jack for side in (source, sink)):
            self._streams.append(JackStream(source, sink, self._rate, hook))
        else:
            self._streams.append(PortAudioStream(source, sink, self._rate, hook, self._block))

    def _watch_sound_server(self) -> sound_servers.Watch | None:
        mixed = {name: side for name, side in self._sides.items() if side.device.has_mixer}
        served = {name: side for name, side in mixed.items() if side.device.server}
        watch = None
        for kind in (PipeWireGraph, PulseAudioGraph) if served else ():
            if (graph := kind()).has_own_streams:
                watch = sound_servers.Watch(graph, served, self._rate, dict(self._route.targets))
                break
            graph.close()
        for device in {
            side.device for side in mixed.values() if not (watch and side.device.server)
        }:
            sound_servers.warn_unchecked(device)
        return watch

    def close(self) -> None:
        if self._watch:
            self._watch.close()
        for stream in reversed(self._streams):
            stream.close()

    def check(self) -> None:
        """Raises DeviceError if the audio no longer passes as it should."""
        if self._watch:
            self._watch.check()
        for stream in self._streams:
            stream.check()

    def unconnected(self) -> list[str]:
        return [port for stream in self._streams for port in stream.unconnected()]

    @property
    def frames(self) -> tuple[int, ...]:
        captured = [self._state.resampler.ring.written] if self._state.resampler else []
        return (*captured, self._state.frames_done)

    @property
    def period(self) -> int:
        return int(self._state.record["last_frames"])

    def report_latency(self, delay: int) -> None:
        """Tell a JACK graph of the modelling delay, and of the block that may be added to it."""
        if not self._state.resampler:
            self._streams[0].report_latency(delay + round(self._state.added_frames))

    def latency(self, delay: int) -> latency.Latency:
        return latency.estimate(
            sum(stream.latency_seconds() for stream in self._streams),
            period=self.period,
            added=self._state.added_frames,
            delay=delay,
            sample_rate=self._rate,
        )
