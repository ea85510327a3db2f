"""Keep learning beside a live run, and crossfade to each new bank."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from rtfield.bank import FilterBank
from rtfield.errors import DeviceError, InputError
from rtfield.live.process.session import Session, log
from rtfield.live.program import convolution
from rtfield.playback.opening import LEARNING_FAILED

if TYPE_CHECKING:
    from rtfield.designer.learning.adaptation import Adaptation

_NICENESS = 10


def follow(
    adaptation: "Adaptation",
    session: Session,
    patch: Callable[[FilterBank], FilterBank],
    ending: threading.Event,
) -> None:
    """Learn from a session's input until `ending`. The audio never waits for any of it."""
    if sys.platform == "linux":  # where this is the thread's own, and its helpers'
        with suppress(OSError):
            os.nice(_NICENESS)
    playing, said = adaptation.plain, set[str]()

    def say_once(text: str, *values: object) -> None:
        if text not in said:
            said.add(text)
            log.warning(text, *values)

    due = time.monotonic()
    while not ending.wait(max(due - time.monotonic(), 0.01)):
        due = time.monotonic() + adaptation.period / playing.sample_rate
        with suppress(DeviceError, InputError):  # the device is away, or the run has ended
            bank = adaptation.update(session.ask("recent_input", adaptation.memory))
            if adaptation.failure:
                say_once(LEARNING_FAILED, adaptation.failure)
            if bank is playing or ending.is_set():
                continue
            if session.swap(convolution(patch(bank)), may_dip=False):
                playing = bank
            else:
                say_once("The load leaves no room to crossfade, so adaptation has to wait.")
