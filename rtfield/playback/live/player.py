"""Live, the public face of live playback."""

import threading
from dataclasses import replace
from functools import partial
from typing import Self

from rtfield.bank import FilterBank
from rtfield.bank.channels import format_channels
from rtfield.bank.patching import Channels, listed, repatched
from rtfield.bank.shards import sharded
from rtfield.errors import InputError
from rtfield.formats.audio import open_audio
from rtfield.formats.audio.columns import columns_for
from rtfield.live.options import PathLike, settings_for
from rtfield.live.process.session import Session
from rtfield.live.program import convolution
from rtfield.live.status import Status
from rtfield.playback.live.watch import Watch
from rtfield.playback.opening import BankSource, open_bank, rate_of


class Live:
    """Plays through a bank, behind the limiter and the fades.

    It plays for the length of a `with` block, or from `start` until `stop`.

    Args:
        bank: a FilterBank, or a bank file, a recipe or a shipped name.
        device: a name or a part of one, for both sides; else the system's defaults.
        input_device, output_device: for one side. Their clocks may differ.
        jack: in place of devices, be a JACK client of this name, with the ports in_N and out_N
            for channel N. It connects nothing.
        input_channels, output_channels: the channel for each input or output in order, as numbers
            or as text such as "1-32,41-48". By default, the bank's.
        outputs: play only these output channels of the bank, as channels 1, 2, ...
        block: frames in a block.
        threads: cores for the convolution.
        gain_db: applied before the limiter.
        input_file: a recording to play in place of the input device. The run ends with it.
        record: "take.wav" saves take-inputs.wav and take-outputs.wav.
        watch: swap to the new bank whenever the files behind `bank` change.
        adapt: keep learning where the sources are, and crossfade to each new bank.
        reconnect: wait for a device that fails, in place of raising DeviceError.

    What happens during the run, such as a mute for feedback, goes to the logger "rtfield.live".
    """

    def __init__(
        self,
        bank: BankSource,
        *,
        device: str | None = None,
        input_device: str | None = None,
        output_device: str | None = None,
        jack: str | None = None,
        input_channels: Channels = None,
        output_channels: Channels = None,
        outputs: Channels = None,
        block: int = 256,
        threads: int = 1,
        gain_db: float = 0.0,
        input_file: PathLike | None = None,
        record: PathLike | None = None,
        watch: bool = False,
        adapt: bool = False,
        reconnect: bool = False,
    ) -> None:
        if watch and adapt:
            raise InputError("--watch and --adapt would both swap banks.\nGive one of the two.")
        settings = settings_for(
            device=device,
            input_device=input_device,
            output_device=output_device,
            jack=jack,
            block=block,
            threads=threads,
            input_file=input_file,
            record=record,
            reconnect=reconnect,
        )
        self._shard = None if outputs is None else listed(outputs, "--outputs")
        opened = open_bank(bank, adapt=adapt, sample_rate=rate_of(input_file), outputs=self._shard)
        first = repatched(opened.bank, input_channels, output_channels)
        self._inputs = None if input_channels is None else first.input_channels
        self._outputs = None if output_channels is None else first.output_channels
        settings = replace(settings, is_patched=input_channels is not None)
        self._adaptation = opened.adaptation
        if self._adaptation:
            settings = replace(settings, memory_seconds=self._adaptation.memory / first.sample_rate)
        if input_file is not None:
            with open_audio(input_file) as reader:
                columns_for(
                    reader, first.input_channels, first.sample_rate, is_patched=settings.is_patched
                )
        self._file_rate = None if input_file is None else first.sample_rate
        self._watch = Watch(opened.source, opened.files, self._file_rate) if watch else None
        self._session = Session(convolution(first), settings, gain_db)
        self._ending, self._learning = threading.Event(), list[threading.Thread]()
        self._may_enter_started = False

    def start(self) -> Self:
        """Start to play, for a notebook or a program that has no place for a `with` block.

        To end, call `stop` and then `wait`, which returns once the recordings are complete.

        Returns:
            This object, once audio flows and has faded in.

        Raises:
            InputError: a device lacks the channels or the rate, or this run has already started.
            DeviceError: a device cannot be opened.
        """
        self._session.__enter__()
        self._may_enter_started = True
        if self._watch:
            work, arguments = self._watch.run, (self.swap, self._ending)
            threading.Thread(target=work, args=arguments, name="rtfield watch", daemon=True).start()
        if self._adaptation:
            from rtfield.playback.live.adapting import follow

            learn = partial(follow, self._adaptation, self._session, self._patched, self._ending)
            self._learning = [threading.Thread(target=learn, name="rtfield adapt", daemon=True)]
            self._learning[0].start()
        return self

    def __enter__(self) -> Self:
        """Starts, unless `start` has done so."""
        if not self._may_enter_started:
            self.start()
        self._may_enter_started = False
        return self

    def __exit__(self, *exception: object) -> None:
        """Fades out and finishes the recordings. Raises DeviceError if a fault ended the run."""
        self._ending.set()
        try:
            self._session.__exit__(*exception)
        finally:
            self._stop_learning()

    @property
    def status(self) -> Status:
        """Levels, load, dropouts and latency, at most 50 ms old. It stays after the run."""
        return self._session.status

    def wait(self, seconds: float | None = None) -> bool:
        """Sleep until the run ends, or for `seconds`. Returns whether it is still going."""
        try:
            return self._session.wait(seconds)
        finally:
            if self._session.ended:
                self._ending.set()
                self._stop_learning()

    def stop(self) -> None:
        """Begin to fade out, which makes `wait` return."""
        self._ending.set()
        self._session.stop()

    def set_gain(self, gain_db: float) -> None:
        """Fade to this gain before the limiter, in dB and at most 60."""
        self._session.set_gain(gain_db)

    def set_muted(self, is_muted: bool) -> None:
        """Unmuting also lifts a mute that feedback caused."""
        self._session.set_muted(is_muted)

    def swap(self, bank: BankSource) -> None:
        """Crossfade to another bank, and return when it plays alone.

        It needs the same sample rate and channels. If it is refused, the old one plays on.
        Otherwise adaptation ends.
        """
        new = self._patched(open_bank(bank, sample_rate=self._file_rate).bank)
        old = self._session.program.bank
        assert old is not None
        if _describe(new) != _describe(old):
            raise InputError(
                f"The new bank has {_describe(new)}, and the running one has {_describe(old)}.\n"
                "Start again to change these."
            )
        self._stop_learning()
        self._session.swap(convolution(new))

    def _patched(self, bank: FilterBank) -> FilterBank:
        return repatched(sharded(bank, self._shard), self._inputs, self._outputs)

    def _stop_learning(self) -> None:
        while self._learning:
            self._ending.set()
            self._learning.pop().join()


def _describe(bank: FilterBank) -> str:
    inputs, outputs = map(format_channels, (bank.input_channels, bank.output_channels))
    return f"inputs {inputs} and outputs {outputs} at {bank.sample_rate} Hz"
