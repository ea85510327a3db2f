"""LiveControl: the controller on an audio device, behind a check of the round trip."""

import logging
import re
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from rtfield.anc.scenario.reading import Scenario, ScenarioSource, control_bank, read_scenario
from rtfield.bank import FilterBank
from rtfield.errors import DeviceError, InputError
from rtfield.live.options import PathLike, settings_for

if TYPE_CHECKING:
    from rtfield.live.status import Status

_POLL_SECONDS = 0.1

log = logging.getLogger("rtfield.live")


class LiveControl:
    """Runs a scenario's FxLMS controller on a device, in a `with` block or from `start` on.

    It plays a quiet probe first, and adapts only once that agrees with the measured paths, which
    it moves if the round trip has changed. If it does not agree, the run ends and `wait` raises
    InputError. With `jack` or `reconnect` it says why and keeps probing instead.
    What happens during the run goes to the logger "rtfield.live".

    Args:
        scenario: a shipped scenario's name, the path of one, or a dict of its keys.
        responses: the secondary paths from `rtfield measure`, in place of the scenario's own.
        device: a name or a part of one; else the system's default.
        jack: be a JACK client of this name, which a patchbay wires, in place of a device.
        block: frames in a block. By default, the measurement's.
        record: "take.wav" saves take-inputs.wav and take-outputs.wav.
        reconnect: wait for a device that fails, in place of raising DeviceError.

    Attributes:
        round_trip_shift: the samples by which the round trip was longer than the measured one at
            the last check. None while a check is under way, or has failed.

    Raises:
        InputError: the scenario cannot be read, or has no measured secondary paths that fit it.

    Example:
        >>> control = rtfield.anc.LiveControl("office.yaml")  # doctest: +SKIP
        >>> with control:  # doctest: +SKIP
        ...     control.wait(30)
        >>> control.bank.save("control.npz")  # doctest: +SKIP
    """

    def __init__(
        self,
        scenario: ScenarioSource | Scenario,
        *,
        responses: PathLike | None = None,
        device: str | None = None,
        jack: str | None = None,
        block: int | None = None,
        record: PathLike | None = None,
        reconnect: bool = False,
    ) -> None:
        # Only now, so that `anc.design` does not wait for the compiler.
        from rtfield.anc.live.program import control_program
        from rtfield.live.process.session import Session

        self._scenario = read_scenario(scenario, None if responses is None else Path(responses))
        if block is not None:
            block = settings_for(block=block).block
        program, block, self._round_trip = control_program(self._scenario, block)
        settings = settings_for(
            device=device, jack=jack, block=block, record=record, reconnect=reconnect
        )
        self._session = Session(program, settings)
        self._checker = threading.Thread(
            target=self._keep_checking, name="rtfield probe", daemon=True
        )
        self._error: Exception | None = None
        self._is_refused = False
        self.round_trip_shift: int | None = None

    def start(self) -> Self:
        """Start without a `with` block. To end, call `stop` and then `wait`.

        Returns:
            This object, once audio flows. The probe is then playing.

        Raises:
            InputError: the device lacks the channels or the rate, or this run has already started.
            DeviceError: the device cannot be opened.
        """
        self._session.__enter__()
        self._checker.start()
        return self

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, kind: object, *_: object) -> None:
        self.stop()
        with suppress(*[] if kind is None else [Exception]):  # the block's own error goes first
            self.wait()

    def stop(self) -> None:
        """Begin to fade out, which makes `wait` return."""
        self._session.stop()

    def wait(self, seconds: float | None = None) -> bool:
        """Sleep until the run ends.

        Args:
            seconds: the longest to sleep; by default, no limit.

        Returns:
            Whether the run is still going.

        Raises:
            DeviceError: a fault of the device ended the run.
            InputError: the run has not started, or the check of the round trip ended it.
        """
        is_going = False
        try:
            is_going = self._session.wait(seconds)
        finally:
            if self._session.ended and not is_going:
                self._checker.join()
        if not is_going and (error := self._error):
            self._error, self._session.ended = None, "fault"
            raise error
        return is_going

    @property
    def status(self) -> "Status":
        """As for `Live`, with `control_db` and `divergence` once it adapts."""
        return self._session.status

    @property
    def bank(self) -> FilterBank | None:
        """After the run, the control filter as it stood. None if the check ended the run."""
        taps = self._session.control_filter
        return None if taps is None or self._is_refused else control_bank(self._scenario, taps)

    def set_muted(self, is_muted: bool) -> None:
        """Fade out, or back in.

        Args:
            is_muted: False after a divergence checks the round trip again, and adapts from silence.
        """
        self._session.set_muted(is_muted)

    def _keep_checking(self) -> None:
        """The gate is shut at the start, after a reconnection, and after a divergence is lifted."""
        session, said, random = self._session, set[str](), np.random.default_rng(0)
        while not session.ended:
            gain_db = session.status.gain_db
            try:
                if not session.status.is_muted and not session.ask("tell", "is_open"):
                    self._check(random)
                    said.clear()
            except DeviceError:
                pass  # the session reports that
            except Exception as error:
                # A patchbay may have yet to wire it, or an amplifier to come back.
                may_wait = session.settings.jack is not None or session.settings.reconnect
                # So may a gain that hides the probe.
                may_wait |= min(gain_db, session.status.gain_db) < 0
                if not (may_wait and isinstance(error, InputError)):
                    self._error, self._is_refused = error, True
                    session.stop()
                    return
                if (kind := re.sub(r"[-\d.]", "", str(error))) not in said:
                    said.add(kind)
                    log.warning("%s Until then it keeps probing, and does not adapt.", error)
            time.sleep(_POLL_SECONDS)

    def _check(self, random: np.random.Generator) -> None:
        session, trip = self._session, self._round_trip
        self.round_trip_shift = None
        shift = trip.check(partial(session.ask, "tell", "listen"), session.settings.block, random)
        if shift is None or not session.ask("tell", "open", shift):
            return
        self.round_trip_shift = shift
        if shift == 0:
            log.info("The round trip is %s, as measured.", trip.describe(0))
        else:
            log.warning(
                "The round trip is %s, and was measured as %s. The paths are moved to match.%s",
                trip.describe(shift),
                trip.describe(0),
                " That leaves less time to cancel broadband noise." * (shift > 0),
            )
