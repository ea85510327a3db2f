"""rtfield live --check"""

import sys
from functools import partial
from typing import Any

import numpy as np

from rtfield.bank import FilterBank, contents_of
from rtfield.cli.console import say, say_json
from rtfield.live.process.session import Session
from rtfield.live.program import Settings
from rtfield.measurement import wiring
from rtfield.measurement.probe import probing

_FEW = 16  # microphones, whose levels fit on a line as numbers


def check(bank: FilterBank, settings: Settings, gain_db: float, as_json: bool) -> None:
    contents, rate = contents_of(bank), bank.sample_rate
    program = probing(rate, bank.input_channels, bank.output_channels)
    show = (lambda *_: None) if as_json else partial(_show, bank)
    with Session(program, settings, gain_db) as session:
        if not as_json:
            level = wiring.BURST_DB + gain_db
            say(f"A burst at {level:g} dBFS on each output, as the inputs hear it:")
        noise = wiring.levels_db(session.ask("tell", "play", 0, 0 * wiring.burst_signal(rate)))
        show("Silence", noise)
        bursts = []
        for index, channel in enumerate(bank.output_channels):
            bursts.append(wiring.listen(partial(session.ask, "tell", "play", index), rate))
            show(f"Output {channel}", bursts[-1].levels_db)
    speed = (bank.recipe or {}).get("speed_of_sound", 343)
    found = wiring.findings(bursts, contents.inputs, contents.outputs, speed)
    if not as_json:
        say("\n".join(found) or "Every channel works, and none seems to be out of place.")
        return
    say_json(
        {
            "input_channels": bank.input_channels,
            "output_channels": bank.output_channels,
            "noise_db": noise.round(1).tolist(),
            "levels_db": [burst.levels_db.round(1).tolist() for burst in bursts],
            "findings": found,
        }
    )


def _show(bank: FilterBank, label: str, levels: Any) -> None:
    if len(levels) > _FEW and sys.stdout.isatty():
        from rtfield.cli.terminal.display import meter

        # A burst is quiet, so the bars are raised to show it.
        cells = meter(levels + 30, sys.stdout.encoding.lower().startswith("utf")).plain
        loudest = bank.input_channels[np.argmax(levels)]
        say(f"  {label:<11}{cells}  {levels.max():.0f} dB on input {loudest}")
        return
    if label == "Silence":
        say(f"  {'dBFS, input':<11}" + "".join(f"{channel:>5}" for channel in bank.input_channels))
    say(
        f"  {label:<11}"
        + "".join(f"{level:>5.0f}" if level > -150 else "    -" for level in levels)
    )
