"""All that a remote control may change in a run, and the limits on it."""

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

from rtfield.bank import FilterBank, Rotatable, contents_of
from rtfield.control.orientation import Orientation, facing_of
from rtfield.errors import DeviceError, InputError
from rtfield.live.process.session import MOST_GAIN_DB, Session, log
from rtfield.live.status import SILENCE_DB

if TYPE_CHECKING:
    from rtfield.playback.live.player import Live


@dataclass
class Changes:
    """What some messages ask for. Each overwrites the one before, so the newest value wins."""

    gain_db: float | None = None
    is_muted: bool | None = None
    bank: int | None = None  # counted from 0
    burst: int | None = None  # an output, counted from 0
    turns: list[Callable[[Orientation], Orientation]] = field(default_factory=list)


class Controls:
    """Any thread may `apply` changes. Without `live` there are only the gain and the mute.

    Attributes:
        banks: the name and the bank of each that may be chosen.
        bank: the index of the one that plays.
        wanted_bank: that of the one that was last chosen. It differs during a swap.
    """

    def __init__(
        self,
        session: Session,
        max_gain_db: float | None = None,
        live: "Live | None" = None,
        banks: Sequence[tuple[str, FilterBank]] = (),
    ) -> None:
        gain_db = session.status.gain_db
        if max_gain_db is not None and not (
            math.isfinite(max_gain_db) and gain_db <= max_gain_db <= MOST_GAIN_DB
        ):
            raise InputError(
                f"--max-gain is {max_gain_db:g} dB, and --gain is {gain_db:g} dB.\n"
                f"Give a --max-gain from --gain up to {MOST_GAIN_DB:g}."
            )
        for name, bank in banks[1:]:
            assert live is not None
            try:
                live._fitted(bank)
            except InputError as error:
                reason = str(error).splitlines()[0]
                raise InputError(
                    f"{name}: cannot take the place of {banks[0][0]}. {reason}\n"
                    "Give banks with the same sample rate and channels."
                ) from None
        self.max_gain_db = gain_db if max_gain_db is None else max_gain_db
        # Whoever is at the terminal could as well start again, and is held only to a stated limit.
        self.max_key_gain_db = MOST_GAIN_DB if max_gain_db is None else max_gain_db
        self.session, self.live, self.banks = session, live, banks
        self.bank = self.wanted_bank = 0
        self.orientation = Orientation(facing=facing_of(banks[0][1])) if banks else Orientation()
        self._turning, self._choosing = threading.Lock(), threading.Lock()
        self._is_swapping = False

    @property
    def can_turn(self) -> bool:
        """Whether the bank that plays can."""
        bank = self.session.program.bank
        return bank is not None and _turns(bank)

    @property
    def may_turn(self) -> bool:
        """Whether any can, so that the head is worth following."""
        return self.can_turn or any(_turns(bank) for _, bank in self.banks)

    def apply(self, changes: Changes) -> None:
        if changes.turns:
            self._turn(changes.turns)
        # In this order, no mix of a mute and a gain is for a moment louder than was meant.
        if changes.is_muted:
            self.session.set_muted(True)
        if changes.gain_db is not None:
            self.session.set_gain(min(max(changes.gain_db, SILENCE_DB), self.max_gain_db))
        if changes.is_muted is False:
            self.session.set_muted(False)
        if changes.bank is not None:
            self._choose(changes.bank)
        if changes.burst is not None:
            self._burst(changes.burst)

    def _turn(self, steps: Sequence[Callable[[Orientation], Orientation]]) -> None:
        assert self.live is not None
        with self._turning:
            for step in steps:
                self.orientation = step(self.orientation)
            with suppress(InputError):  # this bank cannot turn, though the next one may
                self.live.rotate(*self.orientation.heard)

    def _burst(self, output: int) -> None:
        from rtfield.measurement.wiring import burst_noise

        with suppress(DeviceError):  # the session reports that
            self.session.ask("burst", output, burst_noise(self.session.program.sample_rate))

    def _choose(self, index: int) -> None:
        """A swap takes a while, and a mute must not wait for it."""
        with self._choosing:
            self.wanted_bank = index
            if not self._is_swapping and index != self.bank:
                self._is_swapping = True
                threading.Thread(target=self._swap, name="rtfield swap", daemon=True).start()

    def _swap(self) -> None:
        assert self.live is not None
        while True:
            with self._choosing:
                if (index := self.wanted_bank) == self.bank:
                    self._is_swapping = False
                    return
            name, bank = self.banks[index]
            try:
                self.live.swap(bank)
            except Exception as error:  # whatever is wrong with that bank, the sound goes on
                if not self.session.ended:
                    log.warning("The old bank plays on. %s: %s", name, error)
                with self._choosing:
                    if self.wanted_bank == index:
                        self.wanted_bank = self.bank
            else:
                self.bank = index
                self._turn([partial(replace, facing=facing_of(bank))])
                log.info("Now playing %s.", name)


def _turns(bank: FilterBank) -> bool:
    return isinstance(contents_of(bank).stages, Rotatable)
