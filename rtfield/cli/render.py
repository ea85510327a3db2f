"""rtfield render: audio files through a bank."""

import os
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtfield.cli.banks import Adapt, BankName, InputChannels, OutputChannels, Outputs
from rtfield.cli.console import Json, progress_bar, say, say_json
from rtfield.errors import InputError, counted, limits, warn
from rtfield.errors.outputs import make_folder
from rtfield.playback.opening import is_bank_file

if TYPE_CHECKING:
    from rtfield.playback.files.rendering import RenderedFile, Renderer


def command(
    bank: BankName,
    sources: Annotated[
        list[Path], typer.Argument(metavar="IN", help="Audio files to render.", readable=False)
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="The WAV file to write, or a folder for one file for each input.",
            readable=False,
        ),
    ],
    trim: Annotated[
        bool, typer.Option("--trim", help="Take off the delay and the tail: as long as the input.")
    ] = False,
    adapt: Adapt = False,
    rotation: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE",
            help="Turn the scene by rows of time, yaw, pitch, roll.",
            readable=False,
        ),
    ] = None,
    input_channels: InputChannels = None,
    output_channels: OutputChannels = None,
    outputs: Outputs = None,
    encoding: Annotated[
        str, typer.Option("--format", metavar="NAME", help="float32, pcm16, pcm24 or pcm32.")
    ] = "float32",
    split: Annotated[
        bool, typer.Option("--split", help="A mono file for each channel: out-01.wav and so on.")
    ] = False,
    resample: Annotated[
        bool, typer.Option("--resample", help="Resample a bank to the input's rate.")
    ] = False,
    raw: Annotated[
        str | None, typer.Option(metavar="NAME", help="The input is bare samples, such as s16le.")
    ] = None,
    raw_channels: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Of those; by default, the bank's.")
    ] = None,
    raw_rate: Annotated[
        int | None, typer.Option(metavar="HZ", min=1, max=limits.SAMPLE_RATE, help="Likewise.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep the outputs that are done and up to date.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Render on a dask.distributed cluster.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Render audio files through a bank.

    An input is a file, a folder of numbered mono files, or - for standard input. The output is
    float32 WAV at unity gain, frames + taps - 1 long.

    \b
    Example:
      rtfield render bank.npz microphones.wav -o loudspeakers.wav --trim
      rtfield render bank.npz takes/*.wav -o rendered --resume
    """
    is_batch = len(sources) > 1 or resume or scheduler is not None
    targets = _targets(sources, output, is_batch)
    if is_bank_file(Path(bank)):
        # Only a design uses OpenBLAS's own threads, which spin from the moment numpy loads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from rtfield.playback.files.rendering import Options, Renderer

    if raw is None and (raw_channels or raw_rate):
        raise InputError("--raw-channels and --raw-rate describe bare samples.\nAdd --raw.")
    patch = input_channels, output_channels
    table = None if rotation is None else str(rotation)
    options = Options(
        trim, adapt, *patch, encoding, split, resample, raw, raw_channels, raw_rate, outputs, table
    )
    renderer = Renderer(bank, options, progress_bar)
    if is_batch:
        make_folder(targets[0].parent)
        _batch(renderer, sources, targets, resume, scheduler, as_json)
        return
    result = renderer.render(sources[0], targets[0], sources)
    say_json({"files": [asdict(result)], "failures": []}) if as_json else say(_describe(result))


def _batch(
    renderer: "Renderer",
    sources: list[Path],
    targets: list[Path],
    resume: bool,
    scheduler: str | None,
    as_json: bool,
) -> None:
    from rtfield.playback.files.batch import locally, render_batch
    from rtfield.playback.files.cluster import on_cluster

    outcomes, run = {}, partial(on_cluster, scheduler) if scheduler else locally
    for outcome in render_batch(renderer, sources, targets, resume, run):
        outcomes[outcome.job.source] = outcome
        for message in outcome.warnings:
            warn(message)
        if outcome.result and not as_json:
            say(f"Kept {outcome.job.target}." if outcome.is_skipped else _describe(outcome.result))
    ordered = [outcomes[source] for source in sources]
    failures = [
        {"input": str(each.job.source), "error": each.error} for each in ordered if each.error
    ]
    if as_json:
        files = [
            asdict(each.result) | {"is_skipped": each.is_skipped} for each in ordered if each.result
        ]
        say_json({"files": files, "failures": failures})
    if failures:
        errors = "\n\n".join(str(failure["error"]) for failure in failures)
        raise InputError(
            f"{len(failures)} of {counted(len(sources), 'file')} failed.\n\n{errors}\n\n"
            "Then run again with --resume, which keeps the files that are done."
        )


def _targets(sources: list[Path], output: Path, is_batch: bool) -> list[Path]:
    if not os.path.isdir(output):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        if len(sources) == 1 and (output.suffix or not is_batch):
            return [output]
        if output.suffix or os.path.lexists(output):
            raise InputError(
                f"{output}: not a folder, and {len(sources)} inputs give {len(sources)} files.\n"
                "Name a folder with -o, or render one input at a time."
            )
    claimed: dict[str, Path] = {}
    for source in sources:
        stem = source.stem.casefold()  # as some file systems compare them
        if stem in claimed:
            raise InputError(
                f"{claimed[stem]} and {source} would both be written to "
                f"{output / source.stem}.wav.\nRename one, or render them one at a time."
            )
        claimed[stem] = source
    return [output / f"{source.stem}.wav" for source in sources]


def _describe(result: "RenderedFile") -> str:
    rate, peak_db = result.sample_rate, result.peak_db
    level = "silent" if peak_db is None else f"peak {peak_db:.1f} dBFS"
    files = result.written
    return (
        f"Wrote {files[0]}{f' to {Path(files[-1]).name}' if files[1:] else ''}: "
        f"{counted(result.channels, 'channel')}, "
        f"{result.frames / rate:.2f} s at {rate} Hz, "
        f"delay {1000 * result.delay / rate:.1f} ms, {level}."
    )
