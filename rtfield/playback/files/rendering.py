"""Render audio files through a bank or a recipe, whatever their sample rates."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from rtfield.bank import FilterBank, Rotatable, contents_of
from rtfield.bank.patching import repatched
from rtfield.bank.resampling import resampled
from rtfield.bank.rotatable import cannot_turn
from rtfield.bank.shards import sharded
from rtfield.engine.offline.files import render_file
from rtfield.errors import InputError, counted, warn
from rtfield.errors.outputs import check_output
from rtfield.formats.audio import AudioReader, Raw, open_audio
from rtfield.formats.audio.splitting import channel_files
from rtfield.playback.opening import OpenedBank, ProgressBar, is_bank_file, no_bar, open_bank

if TYPE_CHECKING:
    from rtfield.playback.files.rotation_table import RotationTable


@dataclass(frozen=True)
class Options:
    """Those of `rtfield render`."""

    trim: bool = False
    adapt: bool = False
    input_channels: str | None = None
    output_channels: str | None = None
    encoding: str = "float32"
    split: bool = False
    resample: bool = False
    raw: str | None = None
    raw_channels: int | None = None
    raw_rate: int | None = None
    outputs: str | None = None
    rotation: str | None = None  # the path of a table


@dataclass(frozen=True)
class RenderedFile:
    """One input's result. The fields are those of `rtfield render --json`."""

    input: str
    output: str
    written: list[str]  # `output`, or with --split a file for each channel
    sample_rate: int
    channels: int
    frames: int
    delay: int  # the modelling delay that is left in the output, in samples
    peak_db: float | None  # None for silence
    clipped: int  # samples


@dataclass
class Renderer:
    name: str  # of a bank or a recipe
    options: Options
    bar: ProgressBar = no_bar
    _opened: dict[int | None, OpenedBank] = field(default_factory=dict)

    def opened(self, sample_rate: int | None) -> OpenedBank:
        """A recipe is designed once for each rate. A bank keeps its own."""
        key = None if is_bank_file(Path(self.name)) else sample_rate
        if key not in self._opened:
            self._opened[key] = open_bank(
                self.name, self.bar, self.options.adapt, key, self.options.outputs
            )
            self._opened[self._opened[key].bank.sample_rate] = self._opened[key]
        return self._opened[key]

    def bank(self, sample_rate: int | None) -> FilterBank:
        options, table = self.options, self._table
        bank = self.opened(sample_rate).bank
        if table and not isinstance(contents_of(bank).stages, Rotatable):
            raise cannot_turn(f"--rotation: {self.name}")
        if options.resample and sample_rate and sample_rate != bank.sample_rate:
            if options.adapt:
                raise InputError("--resample does not work with --adapt.\nGive the recipe instead.")
            bank = resampled(bank, sample_rate)
        return repatched(bank, options.input_channels, options.output_channels)

    @cached_property
    def _table(self) -> "RotationTable | None":
        if self.options.rotation is None:
            return None
        from rtfield.playback.files.rotation_table import read_rotation_table  # scipy is slow

        return read_rotation_table(Path(self.options.rotation))

    def files(self, sample_rate: int | None) -> list[Path]:
        """All that is read beside the audio."""
        table = [Path(self.options.rotation)] if self.options.rotation else []
        return [*self.opened(sample_rate).files, *table]

    def open(self, source: Path) -> AudioReader:
        options = self.options
        if options.raw is None:
            return open_audio(source)
        bank = self.bank(options.raw_rate)
        channels = options.raw_channels or max(bank.input_channels)
        return open_audio(source, Raw(options.raw, channels, options.raw_rate or bank.sample_rate))

    def render(self, source: Path, target: Path, protected: list[Path]) -> RenderedFile:
        """No output may replace one of the `protected` files."""
        options, convolve = self.options, None
        with self.open(source) as reader:
            bank, opened = self.bank(reader.sample_rate), self.opened(reader.sample_rate)
            written = channel_files(target, bank.output_channels) if options.split else [target]
            for file in written:
                check_output(file, [*protected, *self.files(reader.sample_rate)])
            if self._table:
                from rtfield.playback.files.turning import turned

                convolve = partial(turned, bank, self._table, opened.adaptation)
            elif opened.adaptation:
                from rtfield.playback.files.adapting import adapted

                shard = partial(sharded, outputs=options.outputs)
                convolve = partial(adapted, opened.adaptation, part=shard)
            with self.bar(f"Rendering {source.name}") as progress:
                rendered = render_file(
                    bank,
                    reader,
                    target,
                    trim=options.trim,
                    is_patched=options.input_channels is not None,
                    encoding=options.encoding,
                    split=options.split,
                    convolve=convolve,
                    progress=progress,
                )
        peak_db = 20 * math.log10(rendered.peak) if rendered.peak else None
        if rendered.peak > 1:
            outcome = (
                f"{counted(rendered.clipped, 'sample')} clipped. Lower the level, or write float32."
                if rendered.clipped
                else "The float file holds it unclipped, but lower the level before you play or "
                "convert it."
            )
            warn(f"{target}: the peak is {peak_db:.2f} dB above full scale. {outcome}")
        return RenderedFile(
            input=str(source),
            output=str(target),
            written=list(map(str, written)),
            sample_rate=bank.sample_rate,
            channels=rendered.channels,
            frames=rendered.frames,
            delay=0 if options.trim else bank.delay,
            peak_db=peak_db,
            clipped=rendered.clipped,
        )
