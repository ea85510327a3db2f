"""Supervise a run: start the audio process, watch it, replace it if asked, and end it in order."""

import logging
import math
import numbers
import os
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

from rtfield.bank import Samples
from rtfield.errors import DeviceError, InputError
from rtfield.live.backends.devices import Route
from rtfield.live.backends.portaudio import CHECK
from rtfield.live.process import link
from rtfield.live.process.link import Link
from rtfield.live.program import Program, Settings
from rtfield.live.status import Reading, Status

STALL_SECONDS = 1.5
MOST_GAIN_DB = 60.0
_POLL_SECONDS = 0.04
_RETRY_SECONDS = 0.3
_QUIET_SECONDS = 3.0  # before the ports that are still loose are named again
_SECONDS_PER_CHANNEL = 0.1  # JACK takes a period to connect each
_FINISH_SECONDS = 25.0  # for a slow disk

log = logging.getLogger("rtfield.live")


class Session:
    """Runs a program for the length of a `with` block. Its methods may be called from any thread.

    Attributes:
        ended: None while it runs, and then "stopped", "file" or "fault".
        block_that_fits: after an overloaded run, the block size to use instead, if there is one.
        control_filter: after a run of noise control, the filter's taps as they stood.
    """

    def __init__(self, program: Program, settings: Settings, gain_db: float = 0.0) -> None:
        self.control_filter: Samples | None = None
        self.program, self.settings = program, settings
        self.ended: str | None = None
        self.block_that_fits: int | None = None
        self._gain_db, self._is_muted = _checked_gain(gain_db), False
        self._link: Link | None = None
        self._orientation, self._turning = 0, threading.Lock()
        self._status = self._earlier = Status()
        self._swaps = self._reconnects = 0
        self._resume_at: int | None = None
        self._error: BaseException | None = None
        self._fault: DeviceError | None = None  # the last that broke a connection
        self._waiting_for: str | None = None
        self._stopping, self._swapping = threading.Event(), threading.Lock()
        self._sending_gain = threading.Lock()
        self._thread = threading.Thread(target=self._supervise, name="rtfield live", daemon=True)

    def __enter__(self) -> Self:
        """Start, and return once audio flows and has faded in."""
        if self._thread.ident is not None:
            raise InputError("This run has already started.\nMake a new one to play again.")
        self._connect()
        self._thread.start()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self.stop()
        self._thread.join()
        if kind is None:
            self._raise_any_fault()

    def stop(self) -> None:
        """Begin to fade out and end. A signal handler may call this."""
        self._stopping.set()

    def wait(self, seconds: float | None = None) -> bool:
        """Sleep until the run ends, or for `seconds`. Returns whether it is still going."""
        if self._thread.ident is None:
            raise InputError("This run has not started.\nCall start(), or use a `with` block.")
        self._thread.join(seconds)
        if self._thread.is_alive():
            return True
        self._raise_any_fault()
        return False

    @property
    def status(self) -> Status:
        return replace(
            self._status,
            gain_db=self._gain_db,
            is_muted=self._is_muted or self._status.is_feedback or bool(self._status.divergence),
            swaps=self._swaps,
            reconnects=self._reconnects,
            is_connected=self._link is not None,
            waiting_for=self._waiting_for,
        )

    def set_gain(self, gain_db: float) -> None:
        self._gain_db = _checked_gain(gain_db)
        self._send_gain()

    def set_muted(self, is_muted: bool) -> None:
        """Unmuting also lifts a mute that feedback caused."""
        self._is_muted = bool(is_muted)
        self._send_gain(clear_howl=not is_muted)

    def set_orientation(self, word: int | None = None) -> None:
        """Packed as `engine.orientation` does it. It never waits. None sends the last again."""
        with self._turning:
            self._orientation = self._orientation if word is None else word
            if (current := self._link) is not None:
                current.orientation.write(self._orientation)

    def swap(self, program: Program, may_dip: bool = True) -> bool:
        """Cross over to another program on the same channels, and return when it plays alone.

        Returns False if the load would force a dip to silence, and it may not.
        """
        with self._swapping:
            if self.ended:
                raise InputError("This run has ended.\nStart a new one with the other bank.")
            with suppress(DeviceError):  # a reconnection starts with the new program
                if not self.ask("swap", program, may_dip):
                    return False
            self.program = program
            self._swaps += 1
            return True

    def ask(self, name: str, *arguments: Any) -> Any:
        """Call a method of the audio process's `Host`."""
        if (current := self._link) is None:
            raise self._fault or DeviceError(f"The audio device is not connected.\n{CHECK}")
        try:
            return current.ask(name, *arguments)
        except DeviceError as error:
            raise self._fault or error from None

    def _gain(self) -> float:
        return 0.0 if self._is_muted else 10 ** (self._gain_db / 20)

    def _send_gain(self, clear_howl: bool = False) -> None:
        # One at a time, or a gain from one thread could land after a later mute from another.
        with self._sending_gain, suppress(DeviceError):  # a reconnection starts with this gain
            self.ask("set_gain", self._gain(), clear_howl)

    def _raise_any_fault(self) -> None:
        error, self._error = self._error, None
        if error:
            raise error

    @property
    def _patience(self) -> float:
        # For a test server that waits for its slowest client, as no sound card does.
        stall = float(os.environ.get("RTFIELD_TEST_STALL_SECONDS") or STALL_SECONDS)
        return stall + 2 * self.settings.block / self.program.sample_rate

    def _connect(self) -> None:
        new = Link(self._stopping.is_set)
        try:
            with self._swapping:
                self._start(new)
                new.is_cancelled, self._link, self._fault = (lambda: False), new, None
            self.set_orientation()  # these may have changed meanwhile
            self._send_gain()
        except BaseException:
            new.close()
            raise

    def _start(self, new: Link) -> None:
        program, slow = self.program, link.PATIENCE_SECONDS
        needs = program.sample_rate, program.input_channels, program.output_channels
        before = None if self._resume_at is None else self.route
        route = new.ask("find", self.settings, *needs, before, patience=slow, to="list the devices")
        new.ask("prepare", program, self.settings, self._resume_at)
        new.ask("set_gain", self._gain())
        slow += _SECONDS_PER_CHANNEL * sum(route.widths)
        self.route: Route = new.ask("start", patience=slow, to=f"open '{route.sink.name}'")
        if program.is_measurement:
            self._await_patchbay(new)
        new.orientation.write(self._orientation)
        new.ask("play")
        self._resume_at = self._resume_at or 0
        new.ask("settle", patience=self._patience + 1, to=f"play on '{route.sink.name}'")
        self._note(new.ask("read", patience=self._patience))

    def _await_patchbay(self, new: Link) -> None:
        """A measurement through ports that are not yet wired would find them dead."""
        seen, told, since = None, None, 0.0
        while loose := new.ask("unconnected", patience=link.PATIENCE_SECONDS, to="report"):
            if loose != seen:
                seen, since = loose, time.monotonic()
            if loose != told and (told is None or time.monotonic() > since + _QUIET_SECONDS):
                more = f" and {len(loose) - 4} more" if len(loose) > 4 else ""
                log.warning("Waiting for a patchbay to connect %s%s.", ", ".join(loose[:4]), more)
                told = loose
            time.sleep(_POLL_SECONDS)

    def _supervise(self) -> None:
        try:
            while self._link is not None:
                try:
                    self.ended = self._watch(self._link)
                    self._disconnect(self._link, is_alive=True)
                except DeviceError as fault:
                    self._fault = fault
                    self._is_muted = self.status.is_muted  # feedback is still there afterwards
                    self._disconnect(self._link, is_alive=False)
                    if not self.settings.reconnect:
                        raise
                    log.warning("%s Waiting for it to return.", str(fault).splitlines()[0])
                    self._reconnect()
        except BaseException as error:
            self._error, self.ended = error, "fault"
            if self._link is not None:
                self._link.kill()

    def _watch(self, current: Link) -> str:
        """Returns the reason to end. Polls are counted, so suspending this process is no stall."""
        seen, idle = [-1, -1], [0, 0]
        while not self._stopping.wait(_POLL_SECONDS):
            reading = self._note(current.ask("read", patience=self._patience, to="report"))
            for index, device in enumerate(self.route.devices):
                frames = reading.frames[index]
                seen[index], idle[index] = frames, idle[index] + 1 if frames == seen[index] else 0
                if idle[index] * _POLL_SECONDS >= self._patience:
                    raise DeviceError(
                        f"'{device.name}' has stalled: no audio came for {self._patience:.2g} s.\n"
                        + CHECK
                    )
            if reading.is_file_over:
                return "file"
        return "stopped"

    def _note(self, reading: Reading) -> Reading:
        before, now = self._status, reading.status.after(self._earlier)
        self._status, self._resume_at = now, reading.file_position
        for notice in (*reading.notices, *now.news_since(before)):
            log.warning("%s", notice)
        return reading

    def _disconnect(self, current: Link, is_alive: bool) -> None:
        """Each step may meet a device that has died since the last, which changes nothing now."""
        self._link = None
        try:
            # Before the fade, which a controller would answer.
            last = self._status.control_db
            if self.program.is_control:
                with suppress(DeviceError):
                    self.control_filter = current.ask(
                        "tell", "control_filter", patience=self._patience
                    )
            if is_alive:
                try:
                    current.ask("fade_out", patience=self._patience + self._fade_allowance)
                except DeviceError:
                    is_alive = False
            with suppress(DeviceError):
                self._note(current.ask("finish", patience=_FINISH_SECONDS))
            self._earlier = self._status = replace(self._status, control_db=last)
            with suppress(DeviceError, RuntimeError):
                # Ports part as slowly as they join, and JACK stalls over a killed client.
                slow = STALL_SECONDS + _SECONDS_PER_CHANNEL * sum(self.route.widths)
                current.ask("close", patience=slow)
                if is_alive and self._status.is_overloaded:
                    self.block_that_fits = current.ask("block_that_fits", patience=60)
        finally:
            current.kill()

    @property
    def _fade_allowance(self) -> float:
        """An overloaded stream needs longer for the same frames."""
        return min(0.2 * self._status.load, 5)

    def _reconnect(self) -> None:
        while not self._stopping.is_set():
            try:
                self._connect()
            except (DeviceError, InputError) as obstacle:
                reason = str(obstacle).splitlines()[0]
                if reason != self._waiting_for and not self._stopping.is_set():
                    log.warning("Still waiting. %s", obstacle)
                    self._waiting_for = reason
                time.sleep(_RETRY_SECONDS)
            else:
                self._waiting_for = None
                self._reconnects += 1
                log.warning("'%s' is back.", self.route.sink.name)
                return
        self.ended = "stopped"


def _checked_gain(gain_db: Any) -> float:
    if getattr(gain_db, "shape", None) == ():  # a numpy number, or an array that holds one
        gain_db = gain_db.item()
    if not isinstance(gain_db, numbers.Real) or not -math.inf < float(gain_db) <= MOST_GAIN_DB:
        raise InputError(f"The gain is {gain_db!r} dB.\nGive a number of at most {MOST_GAIN_DB:g}.")
    return float(gain_db)
