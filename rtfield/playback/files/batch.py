"""Render many files: carry on past a bad one, and remember which are done."""

import glob
import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from rtfield.errors import InputError, collecting
from rtfield.errors.outputs import whole_file
from rtfield.playback.files.rendering import RenderedFile, Renderer

RECORD = ".rtfield-batch.json"


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path
    protected: list[Path]  # the inputs that its outputs might replace

    def absolute(self) -> "Job":
        return Job(
            self.source.absolute(), self.target.absolute(), [p.absolute() for p in self.protected]
        )


@dataclass(frozen=True)
class Outcome:
    job: Job
    result: RenderedFile | None = None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    is_skipped: bool = False


Runner = Callable[[Renderer, list[Job]], Iterable[Outcome]]


def attempt(renderer: Renderer, job: Job) -> Outcome:
    with collecting() as said:
        try:
            return Outcome(
                job, renderer.render(job.source, job.target, job.protected), None, tuple(said)
            )
        except InputError as error:
            return Outcome(job, None, str(error), tuple(said))
        except MemoryError:
            return Outcome(job, None, f"{job.source}: not enough memory.\nUse a larger machine.")


def locally(renderer: Renderer, jobs: list[Job]) -> Iterator[Outcome]:
    return (attempt(renderer, job) for job in jobs)


def render_batch(
    renderer: Renderer,
    sources: list[Path],
    targets: list[Path],
    resume: bool,
    run: Runner = locally,
) -> Iterator[Outcome]:
    """As each ends. `resume` skips those whose input, bank, options and output are unchanged."""
    for source in sources:
        if str(source) == "-" or (_exists(source) and not (source.is_file() or source.is_dir())):
            raise InputError(f"{source}: a pipe must be the only input.\nRender it alone.")
    setting = [asdict(renderer.options), _stamps(_bank_files(renderer, sources))]
    record_file = targets[0].parent / RECORD
    record = _read_record(record_file)

    def fingerprint(job: Job, written: list[str]) -> str:
        files = [job.source, *(job.target.with_name(Path(name).name) for name in written)]
        return hashlib.sha256(json.dumps([setting, _stamps(files)]).encode()).hexdigest()

    pending = []
    for job in _jobs(sources, targets, renderer.options.split):
        with suppress(LookupError, TypeError, ValueError):
            done = record[job.target.name]
            if resume and done["fingerprint"] == fingerprint(job, done["result"]["written"]):
                yield Outcome(job, RenderedFile(**done["result"]), is_skipped=True)
                continue
        pending.append(job)
    for outcome in run(renderer, pending):
        if (result := outcome.result) is not None:
            job = outcome.job
            written = [str(job.target.with_name(Path(name).name)) for name in result.written]
            result = replace(result, input=str(job.source), output=str(job.target), written=written)
            record[job.target.name] = {
                "fingerprint": fingerprint(job, written),
                "result": asdict(result),
            }
            with whole_file(record_file) as scratch:
                scratch.write_text(json.dumps(record))
            _remove_scraps(map(Path, written))
        yield replace(outcome, result=result)


def _bank_files(renderer: Renderer, sources: list[Path]) -> list[Path]:
    """A fault in the bank or the options ends the batch here, and is not blamed on every file."""
    rate = renderer.options.raw_rate
    for source in () if renderer.options.raw else sources:
        with suppress(InputError), collecting(), renderer.open(source) as reader:
            rate = reader.sample_rate
            break
    renderer.bank(rate)
    return renderer.files(rate)


def _jobs(sources: list[Path], targets: list[Path], is_split: bool) -> list[Job]:
    def identity(path: Path) -> object:
        with suppress(OSError, ValueError):
            return path.stat()[1:3]  # its number, and its device's
        return path

    same: dict[object, list[Path]] = defaultdict(list)
    for source in sources:
        same[identity(source)].append(source)
    return [
        Job(
            source,
            target,
            sources if is_split else same[identity(target)] + same[identity(target.parent)],
        )
        for source, target in zip(sources, targets, strict=True)
    ]


def _exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 - this one never raises


def _stamps(paths: list[Path]) -> list[Any]:
    stamps: list[Any] = []
    for path in paths:
        stamps.append(path.name)
        with suppress(OSError):
            files = sorted(path.iterdir()) if path.is_dir() else [path]
            stamps += [(file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return stamps


def _read_record(path: Path) -> dict[str, Any]:
    """A record that cannot be read only means that everything is rendered again."""
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(record := json.loads(path.read_text()), dict):
            return record
    return {}


def _remove_scraps(files: Iterable[Path]) -> None:
    """What a killed render left of these files."""
    for file in files:
        for scrap in file.parent.glob(f".{glob.escape(file.name)}.{'[0-9a-f]' * 8}.part"):
            scrap.unlink(missing_ok=True)
