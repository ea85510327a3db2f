import gc
import re
import subprocess
import sys
import threading
from importlib.util import find_spec

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtfield
from rtfield.bank import Factors
from rtfield.engine.realtime import overlap_save
from rtfield.engine.realtime.state import Engine
from rtfield.jit import fft_plans
from rtfield.jit.processor import IS_X86
from tests.support.banks import (
    any_factors,
    assert_equal_to_110_db,
    bank_of,
    convolve_pairs,
    full_matrix,
    ring_factors,
)
from tests.support.requirements import require
from tests.support.signals import noise

blocks = st.integers(1, 300) | st.sampled_from([1, 2, 16, 64, 128, 256, 441, 480, 1024])


def streamed(convolver, signal, tail):
    """The output for `signal` and `tail` frames of silence, one block at a time."""
    total = len(signal) + tail
    padded = np.pad(signal, ((0, tail + -total % convolver.block), (0, 0)))
    pieces = np.split(padded, len(padded) // convolver.block)
    return np.concatenate([convolver.process(piece) for piece in pieces])[:total]


def assert_streams_exactly(factors, block, frames, threads=1):
    signal = noise(frames, factors.inputs, seed=9)
    signal[frames // 3 : frames // 2] = 0
    convolver = rtfield.Convolver(bank_of(factors), block, threads=threads)
    output = streamed(convolver, signal, factors.length - 1)
    assert_equal_to_110_db(output, convolve_pairs(full_matrix(factors), signal))


@pytest.fixture
def without_fftw(monkeypatch):
    """As on a system where one library is missing, and another lacks FFTW's symbols."""
    monkeypatch.setattr(fft_plans, "_places", lambda: ["missing", np.fft._pocketfft_umath.__file__])
    fft_plans.fftw_library.cache_clear()
    fft_plans.warn_if_slow.cache_clear()
    yield
    fft_plans.fftw_library.cache_clear()


@settings(max_examples=100)
@given(any_factors(), blocks, st.integers(1, 2500))
def test_any_block_size_equals_direct_convolution(factors, block, frames):
    assert_streams_exactly(factors, block, frames)


@settings(max_examples=15)
@given(any_factors(longest=3000), st.integers(8, 300), st.integers(2, 4))
def test_any_number_of_threads_equals_direct_convolution(factors, block, threads):
    assert_streams_exactly(factors, block, 2000, threads)


def test_the_fallback_transform_equals_direct_convolution_and_warns_once(without_fftw):
    with pytest.warns(rtfield.RtfieldWarning, match="slow transform.*\n.*pip install pyfftw"):
        rtfield.Convolver(rtfield.FilterBank(noise(1, 1, 8)))

    @given(any_factors(), blocks)
    def check(factors, block):
        assert_streams_exactly(factors, block, 1500)

    check()
    assert_streams_exactly(Factors.dense(noise(1, 2, 20011)), 100, 3000)


def test_fftw_is_found_inside_pyfftw():
    require(find_spec("pyfftw"), "pyFFTW is not installed")
    assert "pyfftw" in fft_plans.fftw_library()._name


@pytest.mark.parametrize(("block", "threads"), [(32, 1), (100, 1), (127, 2)])
def test_long_filters_in_several_segments_equal_direct_convolution(block, threads):
    factors = Factors.dense(noise(2, 2, 20011))
    assert len(Engine(factors, block).segments) >= 2
    assert_streams_exactly(factors, block, 9000, threads)


def test_a_stream_far_longer_than_the_history_equals_direct_convolution():
    factors = Factors.dense(noise(1, 1, 3001))
    assert len(Engine(factors, 24).segments) >= 2
    assert_streams_exactly(factors, 24, 100_000)


@pytest.mark.parametrize("tap", [0, 63, 64, 5000, 99_999])
def test_a_lone_tap_delays_by_its_place_and_no_more(tap):
    taps = np.zeros((1, 1, 100_000), np.float32)
    taps[0, 0, tap] = 1
    signal = noise(500, 1)
    output = streamed(rtfield.Convolver(rtfield.FilterBank(taps), 64), signal, tap)
    assert_equal_to_110_db(output, np.pad(signal, ((tap, 0), (0, 0))))


def test_a_ring_design_runs_in_its_factored_form():
    factors = ring_factors(21, 9, 300)
    assert_streams_exactly(factors, 48, 1000)
    engine = Engine(factors, 48)
    each_filter = sum(4 * part.size * len(part.partitions) / part.hop for part in engine.segments)
    assert engine.bytes_per_frame == pytest.approx(21 * each_filter)  # and not 21 x 9 of them


@pytest.mark.parametrize("threads", [1, 2])
def test_a_bank_of_zeros_gives_silence(threads):
    convolver = rtfield.Convolver(rtfield.FilterBank(np.zeros((3, 2, 500))), 50, threads=threads)
    assert np.array_equal(convolver.process(noise(200, 2)), np.zeros((200, 3)))


def test_threads_change_no_bit_of_the_output():
    bank, signal = rtfield.FilterBank(noise(16, 16, 2048)), noise(128 * 300, 16)
    alone = rtfield.Convolver(bank, 128).process(signal)
    assert np.array_equal(rtfield.Convolver(bank, 128, threads=3).process(signal), alone)


def test_workers_end_with_their_convolver():
    before = set(threading.enumerate())
    convolver = rtfield.Convolver(rtfield.FilterBank(noise(2, 2, 64)), 32, threads=3)
    convolver.process(noise(64, 2))
    workers = set(threading.enumerate()) - before
    assert len(workers) == 2
    del convolver
    gc.collect()
    for worker in workers:
        worker.join(60)
        assert not worker.is_alive()


@pytest.mark.parametrize("threads", [1, 2])
def test_after_a_reset_nothing_earlier_is_heard(threads):
    taps, signal = noise(2, 2, 6000), noise(1000, 2)
    convolver = rtfield.Convolver(rtfield.FilterBank(taps), 32, threads=threads)
    convolver.process(np.full((32 * 77, 2), np.nan))
    convolver.reset()
    assert_equal_to_110_db(streamed(convolver, signal, 5999), convolve_pairs(taps, signal))


def test_the_callers_arithmetic_keeps_its_denormals():
    rtfield.Convolver(rtfield.FilterBank(noise(1, 1, 8)), 8).process(noise(8))
    assert (np.float32(1e-30) * np.float32(1e-10)).view(np.uint32) > 0


def test_a_second_process_loads_the_compiled_code_from_the_cache():
    script = (
        "import rtfield\n"
        "from rtfield.engine.realtime import overlap_save\n"
        "rtfield.Convolver(rtfield.FilterBank([[[1.0]]]), 1, threads=2).process([1.0])\n"
        "print(overlap_save.process.cache_hits, sum(overlap_save.assist.stats.cache_hits.values()))"
    )
    rtfield.Convolver(rtfield.FilterBank([[[1.0]]]), 1, threads=2)
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["1", "1"]


@pytest.mark.parametrize(
    "options", [{"block": 0}, {"block": 1.5}, {"block": 1 << 21}, {"threads": 0}]
)
def test_an_impossible_block_or_thread_count_is_refused(options):
    with pytest.raises(rtfield.InputError, match=f"{next(iter(options))} is .*\nUse a whole"):
        rtfield.Convolver(rtfield.FilterBank(noise(1, 1, 8)), **options)


@pytest.mark.parametrize(
    ("shape", "message"), [((63, 2), "blocks of 64 frames, not 63"), ((64, 3), "takes 2 inputs")]
)
def test_a_block_of_the_wrong_shape_is_refused(shape, message):
    with pytest.raises(rtfield.InputError, match=message):
        rtfield.Convolver(rtfield.FilterBank(noise(1, 2, 8)), 64).process(np.zeros(shape))


@pytest.mark.skipif(not IS_X86, reason="it reads x86 instructions")
def test_the_products_compile_to_packed_instructions_alone():
    products = numba.njit(overlap_save._multiply.py_func, _nrt=False, error_model="numpy")
    products.compile((numba.from_dtype(overlap_save.SEGMENT), *[numba.int64] * 3))
    (code,) = products.inspect_asm().values()
    assert re.search(r"(fmadd\d+|mul)ps", code)
    assert not re.search(r"(fmadd\d+|mul|add)ss", code)
