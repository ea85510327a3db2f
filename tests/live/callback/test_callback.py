"""The compiled callback, called as PortAudio would call it."""

import ctypes
import re
import time
from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtfield.engine.realtime import overlap_save, rotator
from rtfield.jit import compiling
from rtfield.live.callback import SIGNATURE, drift_resampler
from rtfield.live.callback.audio_callback import callback
from rtfield.live.process.callback_state import CallbackState
from rtfield.live.program import Processor, Settings, convolution
from rtfield.measurement import probe
from tests.support.callbacks import faded_in, hand_over
from tests.support.patched import patched_bank
from tests.support.signals import convolve, error_db, noise

BLOCK = "void(int64, int64, int64)"
INPUTS, OUTPUTS = np.array([2, 3, 7]), np.array([1, 4])
TAPS = noise(2, 3, 90) / 200
BANK = patched_bank(TAPS, INPUTS.tolist(), OUTPUTS.tolist())
SIGNAL = noise(1536, 8, seed=1)


def state_for(block):
    return faded_in(convolution(BANK), (8, 6), block=block)


def stream(state, cuts):
    return np.concatenate([hand_over(state, part) for part in np.split(SIGNAL, cuts)])


def wanted(lag=0):
    return np.pad(convolve(TAPS, SIGNAL[:, INPUTS - 1]), [(lag, 0), (0, 0)])[: len(SIGNAL)]


def test_whole_blocks_are_answered_at_once_on_the_patched_channels():
    state = state_for(48)
    output = stream(state, [48, 96, 240, 240, 960])
    assert error_db(output[:, OUTPUTS - 1], wanted()) < -110
    assert not np.delete(output, OUTPUTS - 1, axis=1).any()
    assert state.added_frames == 0


@given(st.integers(2, 200), st.lists(st.integers(1, len(SIGNAL)), max_size=30))
def test_any_frame_counts_give_the_same_output_one_block_later(block, cuts):
    state = state_for(block)
    output = stream(state, [1, *sorted(cuts)])
    assert error_db(output[:, OUTPUTS - 1], wanted(lag=block)) < -110
    assert not np.delete(output, OUTPUTS - 1, axis=1).any()
    assert state.added_frames == block
    assert state.status().blocks == len(SIGNAL) // block


def test_the_first_split_block_costs_a_block_of_silence_and_no_audio():
    output = stream(state_for(64), [128, 138, 192, 256])[:, OUTPUTS - 1]
    assert not output[128:192].any()
    assert error_db(np.delete(output, np.s_[128:192], axis=0), wanted()[:-64]) < -110


def test_a_missing_input_buffer_counts_as_silence():
    state, output = state_for(64), np.empty((64, 6), np.float32)
    callback.ctypes(SIGNAL.ctypes.data, 0, 64, 0, 0, state.address)
    callback.ctypes(0, output.ctypes.data, 64, 0, 0, state.address)
    assert error_db(output[:, OUTPUTS - 1], convolve(TAPS, SIGNAL[:64, INPUTS - 1])[64:128]) < -110


def test_each_flagged_callback_is_one_xrun_and_priming_is_none():
    state = state_for(48)
    for flags in (0, 1, 2, 4, 8, 2 | 4, 16):
        hand_over(state, SIGNAL[:96], flags)
    counters = state.status()
    assert (counters.xruns, counters.blocks) == (5, 14)
    assert counters.seconds == pytest.approx(14 * 48 / 48000)


def test_another_processor_plugs_in_and_one_slower_than_its_block_is_late():
    seen = []

    @ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)
    def slow(state, source, target):
        seen.append(state)
        time.sleep(0.002)

    address = ctypes.cast(slow, ctypes.c_void_p).value
    program = replace(convolution(BANK), build=lambda *_: Processor(address, 42, slow))
    state = faded_in(program, (8, 6), block=48)
    stream(state, [48, 96])
    counters = state.status()
    assert seen == [42] * 32
    assert counters.late_callbacks == 3
    assert counters.peak_load >= counters.mean_load >= 2


def test_an_overload_is_news_late_in_a_long_run_and_each_time():
    delay = [0.0]

    @ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)
    def processor(*_):
        if delay[0]:
            time.sleep(delay[0])

    def news_of_a_bad_spell():
        before, delay[0] = state.status(), 0.005
        for _ in range(150):
            hand_over(state, np.zeros((48, 8)))
        delay[0] = 0
        return state.status().news_since(before)

    address = ctypes.cast(processor, ctypes.c_void_p).value
    program = replace(convolution(BANK), build=lambda *_: Processor(address, 0, processor))
    state = faded_in(program, (8, 6), block=48)
    for _ in range(2):
        for _ in range(30_000):
            hand_over(state, np.zeros((48, 8)))
        assert ["Overload" in notice for notice in news_of_a_bad_spell()] == [True]
    assert state.status().late_callbacks < state.status().callbacks / 100


def test_a_halted_callback_gives_silence():
    state = state_for(64)
    assert hand_over(state, SIGNAL).any()
    state.halt()
    assert not hand_over(state, SIGNAL).any()


def test_a_patch_outside_the_device_never_reaches_the_callback():
    with pytest.raises(ValueError, match="1 to 3"):
        CallbackState(convolution(BANK), Settings(), (8, 3))


def ways_out(function, signature, **options):
    """The foreign functions that compiled code names, and "raise" if it can raise.

    numba's C wrapper is left out: it turns to Python only to report an exception.
    """
    # Compiled afresh, because numba keeps no readable code for what it loads from its cache.
    code = numba.cfunc(signature, **options)(function).inspect_llvm()
    definitions = re.findall(r'^define [^@]*@"?([\w.]+)(.*?)^}', code, re.MULTILINE | re.DOTALL)
    bodies = "".join(body for name, body in definitions if not name.startswith("cfunc."))
    assert bodies
    declared = set(re.findall(r'^declare [^@]*@"?([\w.]+)', code, re.MULTILINE))
    used = declared & set(re.findall(r'@"?([\w.]+)', bodies))
    foreign = {name for name in used if not name.startswith("llvm.")}
    return foreign | ({"raise"} if "picklebuf" in bodies else set())


@pytest.mark.parametrize(
    ("function", "signature"),
    [
        (callback, SIGNATURE),
        (drift_resampler.callback, SIGNATURE),
        (overlap_save.process, BLOCK),
        (probe.process, BLOCK),
    ],
    ids=["callback", "input", "engine", "probe"],
)
def test_the_audio_path_names_no_allocator_and_no_python_and_cannot_raise(function, signature):
    assert ways_out(function.__wrapped__, signature, **compiling._OPTIONS) == set()


def test_a_rotation_calls_nothing_but_a_square_root():
    assert ways_out(rotator.process.__wrapped__, BLOCK, **compiling._OPTIONS) <= {"sqrt"}


def test_the_inspection_notices_code_that_allocates_or_raises():
    found = ways_out(lambda count: np.ones(count)[count // 2], "float64(int64)")
    assert any("alloc" in name for name in found)
    assert ways_out(lambda count: 1 // count, "int64(int64)") == {"raise"}
