"""Live adaptation on a JACK dummy server: the time to follow a jump, and the dropouts.

Runs with and without --adapt take turns. A source jumps 0.5 m every two seconds.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import rtfield
from tests.support import jump, koyama
from tests.support.jack_room import Room, playing
from tests.support.jack_server import JackServer, missing

RATE, BLOCK, STAY = 16000, 256, 32000
STEP, WINDOW = 800, 1600


def recovery_seconds(played, place, goal_db):
    """To the end of the first window from which on the accuracy holds."""
    starts = range(0, len(played) - WINDOW - 2 * BLOCK, STEP)
    is_bad = [jump.sdrr_db(played[at : at + WINDOW], place) < goal_db for at in starts]
    return (STEP * (np.flatnonzero(is_bad).max(initial=-1) + 1) + WINDOW) / RATE


def contend(bank, options, loops):
    with (
        JackServer(sample_rate=RATE, period=BLOCK, lockstep=False) as server,
        Room(server, 32, 48) as room,
        playing(server, bank, "room", *options) as live,
    ):
        room.begin(jump.recording(STAY / RATE), loops=loops)
        played = room.heard()
    return played, [live.summary[key] for key in ("blocks", "xruns", "late_callbacks", "swaps")]


def run(size):
    if lack := missing():
        sys.exit(f"Cannot run live: {lack}.")
    rounds, loops = size.pick((1, 1), (1, 3), (3, 8))
    bank = rtfield.design(koyama.recipe({"name": "sparse", "sources": jump.PLACES}))
    goals = [koyama.sdrr_db(bank, 4000, place) - 2 for place in jump.PLACES]
    counts, times = {"fixed": 0, "--adapt": 0}, []
    with tempfile.TemporaryDirectory() as folder:
        bank.save(path := Path(folder, "bank.npz"))
        for _ in range(rounds):
            counts["fixed"] += np.array(contend(path, [], loops)[1])
            played, figures = contend("line-sparse", ["--adapt"], loops)
            counts["--adapt"] += np.array(figures)
            for index, stay in list(enumerate(np.split(played, 2 * loops)))[1:]:
                times.append(recovery_seconds(stay, jump.PLACES[index % 2], goals[index % 2]))
    print(f"32 x 48 at {RATE} Hz and {BLOCK} frames")
    print(f"{'Bank':<10}{'Blocks':>8}{'Xruns':>8}{'Late':>8}{'Swaps':>8}")
    for name, row in counts.items():
        print(f"{name:<10}" + "".join(f"{value:>8}" for value in row))
    print(
        f"After {len(times)} jumps it was within 2 dB in {np.median(times):.2f} s as a median, "
        f"and {max(times):.2f} s at most."
    )
