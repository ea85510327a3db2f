"""Banks that turn: a turn's latency, a tone's sidebands, and the price in accuracy and load."""

import os
from pathlib import Path

import numpy as np

import rtfield
from benchmarks.timing import cpu_time
from rtfield.acoustics import head
from rtfield.bank import contents_of
from tests.support import listening, turning

BLOCK = 128
ANGLES = (90, 0, 0), (70, -25, 40), (-150, 60, 10)


def design(microphones, rotation, **outputs):
    keys = {"sample_rate": 48000, "microphones": microphones, "method": "kernel"}
    return rtfield.design(keys | {"rotation": rotation} | outputs)


def load(bank):
    convolver = rtfield.Convolver(bank, BLOCK)
    sound = np.random.default_rng(0).standard_normal((75 * BLOCK, bank.shape[1]), np.float32)
    return 5 * min(cpu_time(lambda: convolver.process(sound)) for _ in range(5))


def numbers(values):
    return "".join(f"{value:6.1f}" for value in values)


def costs(bank):
    after = getattr(contents_of(bank).stages, "decoder_delay", np.nan)
    return f"{bank.delay / 48:7.1f}{after / 48:7.1f}{load(bank):7.1%}"


def motion(size, ears):
    ambix = {"ambisonics": {"order": 7}}
    banks = {"Order 7": design(ambix, "live", **ambix), "Two ears": design(ambix, "live", **ears)}
    print(f"{'Block':<7}{'Lag, ms':>9}" + "".join(f"{name + ', dB':>14}" for name in banks))
    for block in size.pick([BLOCK], [64, BLOCK, 256, 512]):
        sound = np.tile(listening.ambix(7)(np.eye(3)[:1]).T, (24000, 1))
        heard = turning.streamed(banks["Order 7"], sound, block, turning.tracker())[9600:]
        sent = 0.9 * ((9600 + np.arange(len(heard))) // 480)
        lag = np.mean(sent - np.degrees(np.arctan2(heard[:, 1], heard[:, 3]))) / 0.09
        worst = [
            max(
                turning.sidebands_db(
                    bank, listening.ambix(7), hertz, block, turning.tracker(timing)
                )
                for timing in size.pick(["even"], ["even", "late", "fresh"])
                for hertz in size.pick([1000], [1000], [250, 1000, 4000, 12000])
            )
            for bank in banks.values()
        ]
        print(f"{block:<7}{lag:9.1f}" + "".join(f"{value:14.0f}" for value in worst))


def binaural(size, ears, directions, hrirs):
    def errors(matrices, hear, angles=(0, 0, 0)):
        sources = turning.turn(*angles).inv().apply(directions)
        found = listening.on_headphones(matrices, hear, sources, hrirs)
        return np.concatenate([found["magnitude"], found["ild"]])

    for order in size.pick([1], [3], [1, 3, 5]):
        ambix, excess = {"ambisonics": {"order": order}}, []
        live = design(ambix, "live", **ears)
        for angles in ANGLES[: size.pick(1, 3)]:
            keys = dict(zip(("yaw_deg", "pitch_deg", "roll_deg"), angles, strict=True))
            fixed = listening.responses(design(ambix, keys, **ears), listening.HERTZ)
            pair = turning.turned_responses(live, angles), fixed
            excess.append(np.subtract(*(errors(m, listening.ambix(order), angles) for m in pair)))
        print(f"Order {order}: turned live, no error is {np.max(excess):.2f} dB above a design's.")
    em32, worn = rtfield.load_array("eigenmike-em32").positions, listening.on_a_head(8, 1)
    arrays = {
        "order 3": ({"ambisonics": {"order": 3}}, listening.ambix(3)),
        "em32": ("eigenmike-em32", listening.rigid_sphere(em32)),
        "8 on a head": ({"positions": worn, "baffle": "rigid"}, listening.rigid_sphere(worn)),
    }
    print(f"{'Headphones':<20}  Delay  After   Load, and errors of level and ILD from 1 to 16 kHz")
    for name, (microphones, hear) in list(arrays.items())[: size.pick(1, 3)]:
        for rotation in (None, "live"):
            bank = design(microphones, rotation, **ears)
            found = errors(listening.responses(bank, listening.HERTZ), hear)
            print(f"{name:<13}{rotation or 'fixed':<7}{costs(bank)}{numbers(found)}", flush=True)


def loudspeakers():
    dome = listening.irregular_dome(24, seed=1)
    hear = listening.rigid_sphere(rtfield.load_array("eigenmike-em32").positions)
    print(f"{'em32 to a dome of 24':<20}  Delay  After   Load, and by octave from 0.5 to 8 kHz")
    for rotation in (None, "live"):
        bank = design("eigenmike-em32", rotation, loudspeakers={"positions": dome})
        found = listening.on_loudspeakers(bank, hear, dome)
        print(f"{rotation or 'fixed':<20}{costs(bank)}")
        for name in ("error", "angle", "level"):
            print(f"  {name:<39}{numbers(found[name])}", flush=True)


def run(size):
    data, ears = Path(os.environ.get("RTFIELD_TEST_DATA", "")), {"headphones": {}}
    if (kemar := data / "hrtf/MIT_KEMAR_normal_pinna.sofa").is_file():
        (directions, hrirs), ears = listening.kemar(data), {"headphones": {"hrtf": kemar}}
    else:
        print("With the model of a head, since RTFIELD_TEST_DATA does not hold KEMAR's responses.")
        directions, hrirs = head.head_responses()
    motion(size, ears)
    step = size.pick(20, 5, 3)
    binaural(size, ears, directions[::step], hrirs[:, ::step])
    if size:
        loudspeakers()
