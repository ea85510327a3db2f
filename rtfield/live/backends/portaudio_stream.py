"""A stream through PortAudio."""

import math
from typing import Any

from rtfield.live.backends import devices, portaudio
from rtfield.live.backends.streams import Hook, Side, Stream


class PortAudioStream(Stream):
    """The callback gets each device's channels from 1 to `Side.width`."""

    def __init__(
        self, source: Side | None, sink: Side | None, rate: int, hook: Hook, block: int
    ) -> None:
        super().__init__(source, sink, rate)
        sounddevice, sides = portaudio.library(), [side for side in (source, sink) if side]

        def per_side(values: list[Any]) -> Any:
            return tuple(values) if len(values) == 2 else values[0]

        try:
            # sounddevice documents this class as its way in for callbacks that are not Python.
            self._stream = sounddevice._StreamBase(
                kind="duplex" if source and sink else "output" if sink else "input",
                device=per_side([side.device.index for side in sides]),
                channels=per_side([side.width for side in sides]),
                extra_settings=per_side([devices.host_settings(side.device) for side in sides]),
                samplerate=rate,
                blocksize=block,
                dtype="float32",
                latency="low",
                dither_off=True,  # unused outputs stay exactly silent
                wrap_callback=None,
                callback=sounddevice._ffi.cast("PaStreamCallback*", hook.function),
                userdata=sounddevice._ffi.cast("void*", hook.state),
            )
        except sounddevice.PortAudioError as error:
            raise devices.unusable(self.device, error) from error
        # A host may accept a rate and then run at the nearest that it has.
        if not math.isclose(actual := self._stream.samplerate, rate, rel_tol=1e-4):
            raise devices.wrong_rate(rate, f"'{self.device.name}' runs at {actual:g} Hz")

    def start(self) -> None:
        try:
            self._stream.start()
        except portaudio.library().PortAudioError as error:
            raise devices.unusable(self.device, error) from error

    def close(self) -> None:
        self._stream.stop()
        self._stream.close()

    def check(self) -> None:
        try:
            is_active = self._stream.active
        except portaudio.library().PortAudioError:
            is_active = False
        if not is_active:
            raise devices.stopped(self.device)

    def latency_seconds(self) -> float:
        seconds = self._stream.latency
        return sum(seconds) if isinstance(seconds, tuple) else seconds
