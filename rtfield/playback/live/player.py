"""Live, the public face of live playback."""

import threading
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

from rtfield.bank import FilterBank, Rotatable, contents_of
from rtfield.bank.channels import format_channels
from rtfield.bank.patching import Channels, listed, repatched
from rtfield.bank.rotatable import cannot_turn
from rtfield.bank.shards import sharded
from rtfield.engine.orientation import packed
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
    """Plays a device's inputs through a bank to its outputs, behind a limiter and a feedback guard.

    It plays for the length of a `with` block, or from `start` until `stop`. The audio runs in a
    process of its own, so Python may be busy meanwhile. What happens during the run, such as a
    mute for feedback, goes to the logger "rtfield.live".

    Args:
        bank: a FilterBank, or a bank file, a recipe or a shipped name.
        device: a name from `list_devices` or a part of one, for both sides. By default, the
            system's.
        input_device: for the inputs alone. If its clock is not the output's, it is resampled.
        output_device: for the outputs alone.
        jack: in place of devices, be a JACK client of this name, with the ports in_N and out_N
            for channel N. It connects nothing.
        input_channels: the device's channel for each input in order, from 1, as numbers or as text
            such as "1-32,41-48". By default, the bank's.
        output_channels: the same for each output.
        outputs: play only these output channels of the bank, as channels 1, 2, ...
        block: frames in a block. Fewer mean less latency and more load.
        threads: cores for the convolution.
        gain_db: applied before the limiter, in dB and at most 60.
        input_file: a recording to play in place of the input device. The run ends with it.
        loop: play `input_file` again and again, until stopped.
        record: "take.wav" saves take-inputs.wav and take-outputs.wav.
        watch: swap to the new bank whenever the files behind `bank` change.
        adapt: keep learning where the sources are, and crossfade to each new bank.
        reconnect: wait for a device that fails, in place of raising DeviceError.

    Raises:
        InputError: the bank or the input file cannot be used, or the arguments conflict. Devices
            are looked for only at the start.

    Example:
        >>> with rtfield.Live("bank.npz", device="MADIface", gain_db=-20) as live:  # doctest: +SKIP
        ...     live.wait(10)
        ...     print(live.status.xruns, live.status.latency.total_ms)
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
        loop: bool = False,
        record: PathLike | None = None,
        watch: bool = False,
        adapt: bool = False,
        reconnect: bool = False,
    ) -> None:
        if watch and adapt:
            raise InputError("--watch and --adapt would both swap banks.\nGive one of the two.")
        if loop and (input_file is None or str(input_file) == "-" or Path(input_file).is_fifo()):
            raise InputError("--loop repeats a recording.\nName a file with --input-file.")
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
        settings = replace(settings, is_patched=input_channels is not None, is_looped=loop)
        self._adaptation = opened.adaptation
        if self._adaptation:
            settings = replace(settings, memory_seconds=self._adaptation.memory / first.sample_rate)
        if input_file is not None:
            with open_audio(input_file) as reader:
                columns_for(
                    reader,
                    first.input_channels,
                    first.sample_rate,
                    is_patched=settings.is_patched,
                    recipe=first.recipe,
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
        """A `Status`: levels, load, dropouts and latency, at most 50 ms old.

        It stays after the run. `help(live.status)` explains each field.
        """
        return self._session.status

    def wait(self, seconds: float | None = None) -> bool:
        """Sleep until the run ends.

        Args:
            seconds: the longest to sleep; by default, no limit.

        Returns:
            Whether the run is still going.

        Raises:
            DeviceError: a fault of the device ended the run.
            InputError: the run has not started.
        """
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
        """Fade to a new gain, over 50 ms.

        Args:
            gain_db: applied before the limiter, in dB.

        Raises:
            InputError: it is not a finite number of at most 60.
        """
        self._session.set_gain(gain_db)

    def set_muted(self, is_muted: bool) -> None:
        """Fade out, or back in, over 50 ms.

        Args:
            is_muted: False also lifts a mute that acoustic feedback caused.
        """
        self._session.set_muted(is_muted)

    def rotate(self, yaw_deg: float = 0, pitch_deg: float = 0, roll_deg: float = 0) -> None:
        """Turn the scene to this orientation, without a click.

        The angles are absolute, and right-handed about z, then the new y, then the new x. It
        returns at once, from any thread and also before the start. The newest call wins, and
        holds through swaps and reconnections.

        Args:
            yaw_deg: in degrees. At 90, what was in front comes from the left.
            pitch_deg: in degrees. Positive takes the front down.
            roll_deg: in degrees. Positive takes the left up.

        Raises:
            InputError: the playing bank's recipe lacks `rotation: live`, or an angle is not finite.
        """
        bank = self._session.program.bank
        if bank is None or not isinstance(contents_of(bank).stages, Rotatable):
            raise cannot_turn()
        self._session.set_orientation(packed(yaw_deg, pitch_deg, roll_deg))

    def swap(self, bank: BankSource) -> None:
        """Crossfade to another bank, and return when it plays alone.

        If it is refused, the old one plays on. Otherwise adaptation ends. Where two banks at once
        would overload, the sound dips to silence in place of the crossfade.

        Args:
            bank: a FilterBank, or a bank file, a recipe or a shipped name.

        Raises:
            InputError: it cannot be opened, has another sample rate or other channels, or would
                overload even alone; or the run has ended.
        """
        new = self._fitted(bank)
        self._stop_learning()
        self._session.swap(convolution(new))

    def _fitted(self, bank: BankSource) -> FilterBank:
        """Patched as the running bank is. Raises InputError if it cannot take that one's place."""
        new = self._patched(open_bank(bank, sample_rate=self._file_rate).bank)
        old = self._session.program.bank
        assert old is not None
        if _describe(new) != _describe(old):
            raise InputError(
                f"The new bank has {_describe(new)}, and the running one has {_describe(old)}.\n"
                "Start again to change these."
            )
        return new

    def _patched(self, bank: FilterBank) -> FilterBank:
        return repatched(sharded(bank, self._shard), self._inputs, self._outputs)

    def _stop_learning(self) -> None:
        while self._learning:
            self._ending.set()
            self._learning.pop().join()


def _describe(bank: FilterBank) -> str:
    inputs, outputs = map(format_channels, (bank.input_channels, bank.output_channels))
    return f"inputs {inputs} and outputs {outputs} at {bank.sample_rate} Hz"
