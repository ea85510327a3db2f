"""Run a batch on a dask.distributed cluster whose workers see the same files."""

import os
import secrets
import threading
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from rtfield.errors import InputError, warn
from rtfield.playback.files.batch import Job, Outcome, attempt
from rtfield.playback.files.rendering import Options, Renderer

_CONNECT_SECONDS = 10


def on_cluster(address: str, renderer: Renderer, jobs: list[Job]) -> Iterator[Outcome]:
    """The scheduler gives the files of a worker that dies to the others."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            "--scheduler needs dask.distributed.\nInstall rtfield with its extra: rtfield[cluster]."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: cannot connect ({error}).\n"
            "Start `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            warn(
                f"{address} has no workers yet, so the batch waits.\nStart `dask worker {address}`."
            )
        is_file = os.path.isfile(renderer.name)  # noqa: PTH113 - this one never raises
        name = str(Path(renderer.name).absolute()) if is_file else renderer.name
        table = renderer.options.rotation and str(Path(renderer.options.rotation).absolute())
        setting = name, replace(renderer.options, rotation=table), secrets.token_hex(8)
        futures = {client.submit(_work, setting, job.absolute(), pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            job = futures[future]
            try:
                yield replace(future.result(), job=job)
            except Exception as error:  # whatever happened to one file there, the others go on
                remedy = "Check that every worker has this rtfield, and run again with --resume."
                yield Outcome(job, error=f"{job.source}: the cluster failed ({error!r}).\n{remedy}")


def _work(setting: tuple[str, Options, str], job: Job) -> Outcome:
    return attempt(_renderer(setting, threading.get_ident()), job)


@lru_cache(maxsize=16)
def _renderer(setting: tuple[str, Options, str], thread: int) -> Renderer:
    """Each thread opens the bank once for each batch."""
    return Renderer(*setting[:2])
