import platform
import subprocess
import sys
import tracemalloc
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import rtfield
from rtfield.bank import Factors
from rtfield.engine.offline import batches, cyclic, negacyclic, planning, products, thread_pool
from rtfield.engine.offline.batches import BatchConvolver
from rtfield.engine.offline.planning import plans
from rtfield.engine.offline.products import Routing
from rtfield.engine.offline.rendering import stream
from rtfield.engine.offline.thread_pool import ThreadPool
from tests.support.banks import (
    any_factors,
    assert_equal_to_110_db,
    bank_of,
    convolve_pairs,
    full_matrix,
    ring_factors,
)
from tests.support.signals import convolve, noise


def best_plan(factors):
    return plans(factors, Routing.of(factors))[0]


@settings(max_examples=100)
@given(any_factors(), st.integers(1, 6000))
def test_render_equals_direct_convolution(factors, frames):
    signal = noise(frames, factors.inputs)
    expected = convolve_pairs(full_matrix(factors), signal)
    assert_equal_to_110_db(rtfield.render(bank_of(factors), signal), expected)


@given(any_factors(longest=300), st.integers(1, 3), st.sampled_from([1 << 10, 1 << 19]))
def test_every_plan_for_a_bank_equals_direct_convolution(factors, transforms, step):
    routing = Routing.of(factors)
    assume(len(routing.rows))
    for plan in plans(factors, routing):
        with closing(ThreadPool()) as threads, pytest.MonkeyPatch.context() as patch:
            for module in (batches, cyclic, negacyclic, products):
                patch.setattr(module, "STEP_FLOATS", step)
            convolver = BatchConvolver(
                factors, routing, replace(plan, transforms=transforms), threads
            )
            counts = [convolver.capacity, 1, convolver.capacity - 1, 37]
            signal = noise(sum(counts), factors.inputs)
            started = []
            for block in np.split(signal, np.cumsum(counts[:-1])):
                convolver.push(block)
                started.append(convolver.start())
            pulled = [batch.result() for batch in started]
        expected = convolve_pairs(full_matrix(factors), signal)[: len(signal)]
        assert_equal_to_110_db(np.concatenate(pulled), expected)


@given(any_factors(longest=200), st.lists(st.integers(0, 1500), min_size=1, max_size=6))
def test_blocks_of_any_sizes_give_the_whole_output(factors, sizes):
    signal = noise(sum(sizes) + 1, factors.inputs)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planning, "_BATCH_SAMPLES", 1024)
        output = list(stream(factors, np.split(signal, np.cumsum(sizes))))
    assert_equal_to_110_db(np.concatenate(output), convolve_pairs(full_matrix(factors), signal))


@pytest.mark.parametrize(
    ("outputs", "inputs", "length"), [(16, 16, 100), (13, 21, 300), (24, 9, 170), (9, 32, 1)]
)
def test_wide_banks_run_in_machine_code_and_equal_direct_convolution(
    monkeypatch, outputs, inputs, length
):
    monkeypatch.setattr(planning, "_BATCH_SAMPLES", 4096)
    taps, signal = noise(outputs, inputs, length), noise(10_000, inputs, seed=1)
    if outputs == 13:
        taps[3], taps[:, 5], taps[0, :9] = 0, 0, 0
    assert best_plan(Factors.dense(taps)).algorithm == "simd"
    assert_equal_to_110_db(rtfield.render(rtfield.FilterBank(taps), signal), convolve(taps, signal))


def test_the_caller_may_reuse_its_block():
    taps, signal = noise(2, 2, 9), noise(600_000, 2, seed=1)

    def blocks():
        block = np.empty((1000, 2), np.float32)
        for piece in np.split(signal, 600):
            block[...] = piece
            yield block

    output = np.concatenate(list(stream(Factors.dense(taps), blocks())))
    assert_equal_to_110_db(output, convolve(taps, signal))


def test_a_filter_of_a_million_taps_equals_direct_convolution():
    taps, signal = noise(1, 2, 1_000_003), noise(40, 2, seed=1)
    output = rtfield.render(rtfield.FilterBank(taps), signal)
    assert_equal_to_110_db(output, convolve_pairs(taps, signal))


@pytest.mark.parametrize("gain", [0, 1])
def test_a_signal_of_no_frames_gives_a_silent_tail(gain):
    output = rtfield.render(rtfield.FilterBank(gain * noise(3, 2, 10)), np.zeros((0, 2)))
    assert np.array_equal(output, np.zeros((9, 3)))


@pytest.mark.parametrize("silent", ["filters", "input_mix", "output_mix"])
def test_a_bank_of_zeros_gives_silence_of_full_length(silent):
    factors = ring_factors(4, 3, 50)
    factors = replace(factors, **{silent: np.zeros_like(getattr(factors, silent))})
    assert np.array_equal(rtfield.render(bank_of(factors), noise(100, 4)), np.zeros((149, 3)))


def test_one_input_may_come_as_a_list_of_whole_numbers():
    output = rtfield.render(rtfield.FilterBank([[[1, 1]]]), [1, 2, 3])
    assert output[:, 0] == pytest.approx([1, 3, 5, 3], abs=1e-5)


def test_a_dense_bank_runs_as_a_matrix_with_transforms_of_four_lengths():
    plan = best_plan(Factors.dense(np.ones((16, 16, 2048), np.float32)))
    assert (plan.algorithm, plan.size) == ("simd", 8192)


def test_a_diagonal_bank_runs_as_a_sparse_matrix():
    taps = np.eye(64, dtype=np.float32)[:, :, None] * noise(256)
    assert best_plan(Factors.dense(taps)).algorithm == "sparse"


def test_a_wide_bank_of_few_modes_keeps_its_mixing_matrices():
    routes = np.array([[0, 0], [1, 1]])
    assert not best_plan(
        Factors(noise(2, 512), routes, 64, 64, noise(2, 64), noise(64, 2))
    ).is_expanded


def test_a_bank_whose_full_matrix_would_not_fit_stays_factored():
    plan = best_plan(ring_factors(83, 21, 1 << 16))
    assert not plan.is_expanded
    assert plan.memory <= 512 << 20


def test_a_huge_bank_takes_transforms_of_two_lengths():
    taps = np.broadcast_to(np.float32(1), (128, 128, 4096))
    assert best_plan(Factors.dense(taps)).size == 8192


def peak_bytes(factors, blocks):
    block = noise(1 << 14, factors.inputs)
    tracemalloc.start()
    try:
        frames = sum(len(output) for output in stream(factors, [block] * blocks))
        assert frames == blocks * len(block) + factors.length - 1
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_does_not_grow_with_the_length(monkeypatch):
    def at_once(_, job, *arguments):
        future = Future()
        future.set_result(job(*arguments))
        return future

    # With threads, the peak would depend on which of them happen to overlap.
    monkeypatch.setattr(ThreadPool, "start", at_once)
    monkeypatch.setattr(ThreadPool, "share", lambda _, step, items: list(map(step, items)))
    factors = Factors.dense(noise(2, 2, 256))
    assert peak_bytes(factors, 400) < 1.05 * peak_bytes(factors, 40)


def test_64_by_64_filters_of_2048_taps_take_under_half_a_gigabyte():
    assert peak_bytes(Factors.dense(noise(64, 64, 2048)), 13) < 500e6


def test_renders_in_several_threads_agree_and_leave_blas_as_it_was():
    bank, signal = bank_of(ring_factors(8, 4, 64)), noise(20000, 8)
    expected = rtfield.render(bank, signal)
    with threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        before = threadpool_info()
        for output in pool.map(lambda _: rtfield.render(bank, signal), range(12)):
            assert np.array_equal(output, expected)
        assert threadpool_info() == before


@pytest.mark.parametrize("factors", [Factors.dense(noise(9, 7, 300)), ring_factors(40, 30, 300)])
def test_the_output_is_the_same_on_any_number_of_cores(monkeypatch, factors):
    monkeypatch.setattr(planning, "_BATCH_SAMPLES", 1 << 13)
    for module in (batches, cyclic, negacyclic):
        monkeypatch.setattr(module, "STEP_FLOATS", 1 << 14)
    signal, outputs = noise(40_000, factors.inputs), []
    for cores in (1, 2, 7):
        monkeypatch.setattr(thread_pool, "_threads", lambda cores=cores: cores)
        outputs.append(rtfield.render(bank_of(factors), signal))
    assert all(np.array_equal(output, outputs[0]) for output in outputs[1:])


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="flushed on x86-64 Linux"
)
def test_denormals_count_as_silence_in_a_render_and_nowhere_else():
    signal = 1e-40 * noise(5000, 2)
    assert not rtfield.render(rtfield.FilterBank(1e6 * noise(2, 2, 50)), signal).any()
    assert (signal * np.float32(0.5)).any()


def test_a_very_quiet_signal_keeps_its_accuracy():
    taps, signal = noise(2, 2, 50), 1e-25 * noise(5000, 2, seed=1)
    assert_equal_to_110_db(rtfield.render(rtfield.FilterBank(taps), signal), convolve(taps, signal))


def test_memory_is_lent_again_only_when_no_view_of_it_is_left():
    memory = thread_pool.BufferPool()
    view = memory.empty((4, 5))[1:].T
    address = view.ctypes.data - 20
    other = memory.empty((4, 5))
    assert not np.shares_memory(view, other)
    del view
    assert memory.empty((4, 5)).ctypes.data == address


def test_rendering_imports_neither_numba_nor_scipy():
    script = (
        "import sys, rtfield, rtfield.engine.offline.files\n"
        "rtfield.render(rtfield.FilterBank([[[1.0]]]), [1.0])\n"
        "print(sorted({'numba', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (np.zeros((2, 50)), "transpose it"),
        (np.zeros((50, 3)), r"shape \(50, 3\), and the bank takes 2 inputs"),
        (np.zeros((50, 2), complex), "real numbers"),
        ([[0, 0], [0]], "differ in length"),
        ([[0, 0]] * 48 + [[0, np.nan]], r"channel 2 holds NaN at 0\.001000 s"),
        ([[1e300, 0]], "channel 1 holds infinity"),
    ],
)
def test_an_unusable_signal_is_refused_with_the_reason(signal, message):
    with pytest.raises(rtfield.InputError, match=message):
        rtfield.render(rtfield.FilterBank(noise(1, 2, 4)), signal)


def test_bare_taps_are_refused_as_a_bank():
    with pytest.raises(rtfield.InputError, match="Expected a FilterBank"):
        rtfield.render(noise(1, 1, 4), noise(10, 1))
