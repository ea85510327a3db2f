"""Noise control: the simulation's speed, with its set-up, and the controller's load."""

import time

import numpy as np

from rtfield import anc
from rtfield.anc.control.controller import CompiledFxLMS
from rtfield.anc.control.preconditioner import precondition
from rtfield.anc.paths.plant import build_plant, secondary_path_model
from rtfield.anc.scenario.reading import read_scenario
from tests.support.square import scenario

NOISE = {"band": [100, 400]}


def run(size):
    seconds = size.pick(1, 20, 60)
    anc.simulate(scenario(NOISE, "multipoint"), 0.1)  # loads the compiled code
    print("1 reference, 12 loudspeakers and 24 microphones")
    for method in ("kernel", "multipoint"):
        start = time.perf_counter()
        region = anc.simulate(scenario(NOISE, method), seconds).totals["region_db"]
        speed = seconds / (time.perf_counter() - start)
        print(f"{method}: {seconds} s at 4000 Hz, {speed:.1f} times real time, {region:.1f} dB")
    for rate, block in ((4000, 16), (16000, 32), (48000, 64))[: size.pick(1, 3)]:
        read = read_scenario(scenario(NOISE, sample_rate=rate, latency_ms=1))
        controller = CompiledFxLMS(
            precondition(read, *secondary_path_model(read, build_plant(read))), block
        )
        inputs = np.random.default_rng(0).standard_normal((rate // block, block, 25), np.float32)
        start = time.perf_counter()
        for frames in 1e-3 * inputs:
            controller.process(frames[:, 24:], frames[:, :24])
        print(f"kernel at {rate} Hz and block {block}: a load of {time.perf_counter() - start:.0%}")
