import errno
import os
import threading
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import rtfield
from rtfield.bank import Factors
from rtfield.engine.offline import files, planning
from rtfield.engine.offline.files import render_file
from tests.support.banks import (
    any_factors,
    assert_equal_to_110_db,
    bank_of,
    convolve_pairs,
    full_matrix,
)
from tests.support.signals import convolve, noise


def through_files(folder, bank, signal, **options):
    soundfile.write(folder / "in.wav", signal, 48000, "FLOAT")
    rendered = render_file(bank, folder / "in.wav", folder / "out.wav", **options)
    output, _ = soundfile.read(folder / "out.wav", dtype="float32", always_2d=True)
    assert (rendered.frames, rendered.channels) == output.shape
    assert rendered.peak == np.abs(output).max()
    return output


@given(any_factors(), st.integers(1, 8000), st.booleans(), st.data())
def test_file_output_equals_direct_convolution(tmp_path_factory, factors, frames, trim, draws):
    delay = draws.draw(st.integers(0, factors.length - 1))
    signal = noise(frames, factors.inputs)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planning, "_BATCH_SAMPLES", 1024)
        patch.setattr(files, "_BLOCK_FLOATS", 1000)
        bank = bank_of(factors, delay=delay)
        output = through_files(tmp_path_factory.mktemp("files"), bank, signal, trim=trim)
    expected = convolve_pairs(full_matrix(factors), signal)
    if trim:
        # What is kept may be silent, so it is compared in its place within the whole.
        assert len(output) == frames
        output = np.vstack([expected[:delay], output, expected[delay + frames :]], dtype="f")
    assert_equal_to_110_db(output, expected)


@given(st.lists(st.integers(0, 9)), st.integers(0, 20), st.integers(0, 20))
def test_trimming_takes_exactly_the_head_and_the_tail(sizes, head, tail):
    whole = np.arange(sum(sizes) + head + tail)
    kept = files._trimmed(np.split(whole, np.cumsum(sizes, dtype=int)), head, tail)
    assert [frame for block in kept for frame in block] == list(range(head, head + sum(sizes)))


@pytest.mark.parametrize(
    ("channels", "width", "columns"),
    [((2, 5, 3), 5, [1, 4, 2]), ((2, 5, 3), 3, [0, 1, 2]), ((3, 1, 2), 3, [2, 0, 1])],
)
def test_inputs_are_picked_by_channel_or_taken_in_order(tmp_path, channels, width, columns):
    taps, signal = noise(2, 3, 20), noise(300, width, seed=1)
    output = through_files(tmp_path, bank_of(Factors.dense(taps), inputs=channels), signal)
    assert_equal_to_110_db(output, convolve(taps, signal[:, columns]))


def test_outputs_land_on_their_channels_with_silence_between(tmp_path):
    taps, signal = noise(2, 1, 20), noise(300, 1, seed=1)
    output = through_files(tmp_path, bank_of(Factors.dense(taps), outputs=(6, 2)), signal)
    assert output.shape[1] == 6
    assert_equal_to_110_db(output[:, [5, 1]], convolve(taps, signal))
    assert not output[:, [0, 2, 3, 4]].any()


def test_another_width_is_refused_with_both_that_would_do(tmp_path):
    bank = bank_of(Factors.dense(noise(1, 3, 4)), inputs=(2, 3, 7))
    with pytest.raises(rtfield.InputError, match=r"has 8 channels.* 3 inputs on channels up to 7"):
        through_files(tmp_path, bank, noise(10, 8))


def test_progress_rises_to_one(tmp_path):
    shares = []
    bank = rtfield.FilterBank(noise(1, 1, 8))
    through_files(tmp_path, bank, noise(800_000, 1), progress=shares.append)
    assert len(set(shares)) > 3
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_late_fault_leaves_the_earlier_file_and_no_thread(tmp_path):
    (tmp_path / "out.wav").write_bytes(b"earlier")
    signal = noise(2_400_001, 1)
    signal[-1] = np.inf
    threads = set(threading.enumerate())
    with pytest.raises(rtfield.InputError, match=r"in\.wav: channel 1 holds infinity at 50\.0"):
        through_files(tmp_path, rtfield.FilterBank(noise(1, 1, 8)), signal)
    assert (tmp_path / "out.wav").read_bytes() == b"earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.wav", "out.wav"]
    assert set(threading.enumerate()) <= threads


def test_a_disk_fault_that_is_reported_once_midway_fails_the_render(tmp_path, monkeypatch):
    faults = [OSError(errno.EIO, "Input/output error")]

    def sync(_):
        if faults and threading.current_thread() is not threading.main_thread():
            raise faults.pop()

    monkeypatch.setattr(os, "fsync", sync)
    threads = set(threading.enumerate())
    with pytest.raises(rtfield.InputError, match=r"out\.wav: cannot be written \(Input/output"):
        through_files(tmp_path, rtfield.FilterBank(noise(8, 1, 8)), noise(300_000, 1))
    assert [path.name for path in tmp_path.iterdir()] == ["in.wav"]
    assert set(threading.enumerate()) <= threads


def test_an_output_too_loud_for_float32_is_refused(tmp_path):
    with pytest.raises(rtfield.InputError, match=r"out\.wav: not written.*\nLower the level"):
        through_files(tmp_path, rtfield.FilterBank([[[1e30]]]), 1e30 * noise(100, 1))


def test_a_long_file_is_never_held_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(planning, "_BATCH_SAMPLES", 1 << 14)
    monkeypatch.setattr(files, "_BLOCK_FLOATS", 1 << 14)
    signal, bank = noise(3_000_000, 1), rtfield.FilterBank(noise(1, 1, 64))
    soundfile.write(tmp_path / "in.wav", signal, 48000, "FLOAT")
    tracemalloc.start()
    try:
        render_file(bank, tmp_path / "in.wav", tmp_path / "out.wav", trim=True)
        assert tracemalloc.get_traced_memory()[1] < signal.nbytes / 8
    finally:
        tracemalloc.stop()
