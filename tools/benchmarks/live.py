"""Dropouts of the demo's bank on a JACK dummy server, beside those of an empty callback.

Each has a server and a process of its own, and a busy Python thread. They run at the same time, so
that both meet the same faults of the machine.
"""

import os
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from multiprocessing import get_context

import numpy as np

import rtfield
from rtfield.jit.compiling import c_function
from rtfield.jit.memory import longs
from rtfield.live.backends import devices, jack_devices
from rtfield.live.backends.jack_stream import JackStream
from rtfield.live.backends.streams import Hook, Side
from rtfield.live.callback import CONTINUE, SIGNATURE
from rtfield.live.process.callback_state import CallbackState
from rtfield.live.process.duplex import Streams
from rtfield.live.program import Settings, convolution
from tests.support.jack_server import JackServer, missing

BLOCK = 128
SYSTEM = "system, JACK Audio Connection Kit"


# Each contender runs a stream, and yields a function that returns its (blocks, xruns) so far.


@contextmanager
def rtfield_callback(route, bank):
    """With its limiter and meters, but in this process, so that its counters are exact."""
    state = CallbackState(program := convolution(bank), Settings(block=BLOCK), route.widths)
    state.guard.set_gain(1)
    with closing(Streams(route, state, program, BLOCK)) as streams:
        streams.start()
        yield lambda: (int(state.record["blocks"]), int(state.record["xruns"]))


def _only_count(source, target, frames, times, flags, address):
    counts = longs(address)
    counts[0] += frames
    counts[1] += flags != 0
    return CONTINUE


@contextmanager
def empty_callback(route, bank):
    function, counts = c_function(_only_count, SIGNATURE), np.zeros(2, np.int64)
    hook, channels = (
        Hook(function.address, counts.ctypes.data),
        (bank.input_channels, bank.output_channels),
    )
    source, sink = (Side(route.sink, used, len(used)) for used in channels)
    with closing(JackStream(source, sink, bank.sample_rate, hook)) as stream:
        stream.start()
        yield lambda: (int(counts[0]) // BLOCK, int(counts[1]))


CONTENDERS = {"rtfield": rtfield_callback, "empty": empty_callback}


def at_next_block(count):
    """(time, blocks, xruns) just as a block ends, so that no block is counted in part."""
    before, deadline = count()[0], time.monotonic() + 5
    while count()[0] == before:
        if time.monotonic() > deadline:
            sys.exit("The stream has stalled. Run the benchmark again on a quieter machine.")
        time.sleep(0.0001)
    return np.array([time.perf_counter(), *count()])


def under_busy_thread(count, seconds):
    """The (seconds, blocks, xruns) that pass while a Python thread computes."""

    def compute():
        deadline = time.perf_counter() + seconds
        while time.perf_counter() < deadline:
            sum(number * number for number in range(1000))

    time.sleep(0.5)  # connecting the ports can itself cause an xrun
    start = at_next_block(count)
    thread = threading.Thread(target=compute)
    thread.start()
    thread.join()
    return at_next_block(count) - start


def contend(name, seconds):
    bank = rtfield.design("rings-hoa25d")
    outputs, inputs, _ = bank.shape
    server = JackServer(period=BLOCK, inputs=inputs, outputs=outputs, lockstep=False)
    os.environ.update(server.variables)
    with server:
        needs = bank.sample_rate, bank.input_channels, bank.output_channels
        route = devices.find_route(jack_devices.list_devices(()), Settings(SYSTEM, SYSTEM), *needs)
        with CONTENDERS[name](route, bank) as count:
            passed, blocks, xruns = under_busy_thread(count, seconds)
    # The dummy driver sleeps for a whole number of microseconds, so its clock is a little fast.
    due = round(passed * 1e6 / int(1e6 * BLOCK / bank.sample_rate))
    return f"{name:<12}{due:>12}{blocks:>10.0f}{due - blocks:>8.0f}{xruns:>8.0f}"


def run(size):
    if lack := missing():
        sys.exit(f"Cannot run live: {lack}.")
    seconds = size.pick(1, 10, 600)
    print(f"rings-hoa25d at {BLOCK} frames for {seconds} s")
    print(f"{'Callback':<12}{'Blocks due':>12}{'Run':>10}{'Lost':>8}{'Xruns':>8}")
    with ProcessPoolExecutor(len(CONTENDERS), get_context("spawn")) as pool:
        print(*pool.map(contend, CONTENDERS, [seconds] * len(CONTENDERS)), sep="\n")
