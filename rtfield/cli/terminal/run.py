"""Attend a run from start to summary, on a terminal or without one."""

import json
import logging
import math
import os
import queue
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import asdict
from logging.handlers import QueueHandler
from typing import Any

import typer

from rtfield.cli.console import say, say_json, say_rows
from rtfield.cli.terminal import messages
from rtfield.cli.terminal.keys import key_presses
from rtfield.control.controls import Changes, Controls
from rtfield.control.remote import Remote
from rtfield.errors import counted
from rtfield.live.process.session import Session, log

_FRAME_SECONDS = 0.05
_LINE_SECONDS = 1.0

Show = Callable[[list[str]], None]  # is given the new notices


def run_in_terminal(
    run: AbstractContextManager[Any],
    remote: Remote,
    seconds: float | None,
    as_json: bool,
    results: Callable[[], dict[str, Any]] = dict,
) -> None:
    """`run` starts and ends the session of `remote`. `results` are added to the JSON summary."""
    session, notices = remote.controls.session, list[str]()
    has_started = is_time_up = False
    with _notices() as fresh:
        try:
            with closing(remote), run, _obeying_signals(session) as obey, remote:
                has_started = True
                with _view(remote, as_json) as show:
                    while session.wait(_FRAME_SECONDS):
                        obey()
                        notices += (news := fresh())
                        show(news)
                        if session.status.seconds >= (seconds or math.inf):
                            is_time_up = True
                            session.stop()
                    session.wait()
        finally:
            notices += (news := fresh())
            for notice in news:
                typer.echo(notice, err=True)
            if has_started and as_json:
                ended = {"stopped": "seconds" if is_time_up else "signal"}.get(session.ended or "")
                summary = {"ended": ended or session.ended, "notices": notices}
                say_json(_facts(session) | remote.facts() | results() | summary)
            elif has_started:
                _summarise(remote)


@contextmanager
def _notices() -> Iterator[Callable[[], list[str]]]:
    """Through a queue, so that a blocked terminal never holds up the supervisor."""
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    log.addHandler(handler := QueueHandler(records))
    log.setLevel(logging.INFO)
    try:
        yield lambda: [records.get().getMessage() for _ in range(records.qsize())]
    finally:
        log.removeHandler(handler)


@contextmanager
def _obeying_signals(session: Session) -> Iterator[Callable[[], None]]:
    """Yield a function that passes on mutes. A handler cannot: it may interrupt a lock's holder."""
    mutes: list[bool] = []
    handlers: dict[str, Callable[..., None]] = {
        **dict.fromkeys(("SIGINT", "SIGTERM", "SIGHUP"), lambda *_: session.stop()),
        "SIGUSR1": lambda *_: mutes.append(False),
        "SIGUSR2": lambda *_: mutes.append(True),
    }
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        del handlers["SIGHUP"]  # under nohup
    before = {
        number: signal.signal(number, handler)
        for name, handler in handlers.items()
        if (number := getattr(signal, name, None))
    }

    def obey() -> None:
        while mutes:
            session.set_muted(mutes.pop(0))

    try:
        yield obey
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _view(remote: Remote, as_json: bool) -> AbstractContextManager[Show]:
    session = remote.controls.session
    # With --json, standard output holds nothing but the summary.
    typer.echo(f"{messages.heading(session)} Ctrl-C stops.", err=as_json)
    for line in messages.addresses(remote):
        typer.echo(line, err=as_json)
    return _terminal(remote) if sys.stdout.isatty() and not as_json else _lines(session, as_json)


@contextmanager
def _lines(session: Session, as_json: bool) -> Iterator[Show]:
    if not as_json:
        say_rows(messages.setup_rows(session))
    due, was_howling = _LINE_SECONDS, False

    def show(news: list[str]) -> None:
        nonlocal due, was_howling
        with suppress(BrokenPipeError):  # a reader that has left is no reason to stop the sound
            for notice in news:
                typer.echo(notice, err=True)
            status = session.status
            if status.is_feedback and not was_howling and hasattr(signal, "SIGUSR1"):
                typer.echo(f"To unmute: kill -USR1 {os.getpid()}", err=True)
            was_howling = status.is_feedback
            if status.seconds >= due:
                due = status.seconds // _LINE_SECONDS * _LINE_SECONDS + _LINE_SECONDS
                typer.echo(
                    json.dumps(asdict(status)) if as_json else messages.line(status), err=as_json
                )

    yield show


@contextmanager
def _terminal(remote: Remote) -> Iterator[Show]:
    from rich.live import Live

    from rtfield.cli.terminal.display import view

    with Live(auto_refresh=False, transient=True) as screen, key_presses() as keys:
        console = screen.console

        def show(news: list[str]) -> None:
            for key in keys():
                press(remote.controls, key)
            for notice in news:
                console.print(notice, markup=False, highlight=False)
            is_unicode = console.encoding.startswith("utf")
            screen.update(view(remote, console.width, console.height, is_unicode), refresh=True)

        yield show


def press(controls: Controls, key: str) -> None:
    session = controls.session
    status = session.status
    if key in ("+", "-"):
        session.set_gain(min(status.gain_db + (1 if key == "+" else -1), controls.max_key_gain_db))
    elif key in ("m", " "):
        session.set_muted(not status.is_muted)
    elif key in map(str, range(1, len(controls.banks) + 1)):
        controls.apply(Changes(bank=int(key) - 1))
    elif key == "q":
        session.stop()


def _facts(session: Session) -> dict[str, Any]:
    program, settings, route, status = (
        session.program,
        session.settings,
        session.route,
        session.status,
    )
    return {
        "input_device": route.source and route.source.label,
        "output_device": route.sink.label,
        "sample_rate": program.sample_rate,
        "block": settings.block,
        "threads": settings.threads,
        "input_channels": program.input_channels,
        "output_channels": program.output_channels,
        "recordings": list(map(str, settings.recordings)),
        **asdict(status),
        "is_overloaded": status.is_overloaded,
        "block_that_fits": session.block_that_fits,
    }


def _summarise(remote: Remote) -> None:
    session = remote.controls.session
    status = session.status
    say(f"Played {status.seconds:.1f} s in {counted(status.blocks, 'block')}.")
    say_rows(messages.history_rows(session) | messages.remote_rows(remote))
    if status.is_overloaded:
        say(messages.overload(session))
