"""What differs from system to system. `tools/wine` and `tools/qemu` run these too."""

import ctypes.util
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest
import soundfile

from rtfield import DeviceError, FilterBank, InputError
from rtfield.cli.terminal import keys
from rtfield.errors.outputs import whole_file
from rtfield.formats.banks import sofa
from rtfield.formats.config.text import read_text
from rtfield.formats.sofa import open_sofa
from rtfield.jit import clock, fft_plans
from rtfield.jit.memory import Arena
from rtfield.live.backends import portaudio
from rtfield.live.process import link
from tests.support.banks import assert_equal_to_110_db, convolve_pairs
from tests.support.commands import RTFIELD, succeed
from tests.support.signals import noise

TAPS = noise(2, 2, 8) / 100
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks open files")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FilterBank(TAPS).save("bank.npz")
    return tmp_path


def test_the_compiled_clock_keeps_time_with_pythons():
    arena, read = Arena(), numba.njit(lambda address: clock.now_ns(address))
    address = clock.new_clock(arena).ctypes.data
    read(address)
    marks = []
    for _ in range(2):
        marks.append((time.perf_counter_ns(), read(address), time.perf_counter_ns()))
        time.sleep(0.05)
    (before, first, after), (later, second, last) = marks
    assert later - after - 2000 <= second - first <= last - before + 2000


@pytest.mark.parametrize("form", ["wav", "raw", "redirected"])
def test_a_dash_renders_standard_input_byte_for_byte(folder, form):
    # Every value of a byte occurs, among them the line ends and Ctrl-Z of Windows' text mode.
    signal = noise(30000, 2)
    soundfile.write("in.wav", signal, 48000, "FLOAT")
    command = [*RTFIELD, "render", "bank.npz", "-", "-o", "out.wav"]
    with Path("in.wav").open("rb") as file:
        if form == "raw":
            subprocess.run([*command, "--raw", "f32le"], input=signal.tobytes(), check=True)
        else:
            given = {"input": file.read()} if form == "wav" else {"stdin": file}
            subprocess.run(command, check=True, **given)
    assert_equal_to_110_db(
        soundfile.read("out.wav", dtype="float32")[0], convolve_pairs(TAPS, signal)
    )


def test_a_name_that_the_output_cannot_encode_is_escaped(folder):
    FilterBank(TAPS).save("λ.npz")
    assert "\\u03bb.npz" in succeed(
        "info", "λ.npz", env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )


def test_a_sofa_file_can_have_a_name_in_any_script(folder):
    (place := folder / "é音").mkdir()
    sofa.write(FilterBank(TAPS), place / "λ.sofa")
    assert [path.name for path in place.iterdir()] == ["λ.sofa"]
    with open_sofa(place / "λ.sofa") as opened:
        assert np.array_equal(opened.responses(0).swapaxes(0, 1)[:, 0], TAPS)


def test_a_folder_in_place_of_a_file_is_called_one(folder):
    with pytest.raises(InputError, match="this is a folder"):
        read_text(folder)


@on_windows
def test_an_output_waits_for_a_brief_reader_and_names_one_that_stays(folder):
    def write(text):
        with whole_file(folder / "bank.npz") as scratch:
            scratch.write_text(text)

    with (folder / "bank.npz").open("rb") as reader:
        with pytest.raises(InputError, match="Close any program"):
            write("first")
        threading.Timer(0.3, reader.close).start()
        write("second")
    assert [path.read_text() for path in folder.iterdir()] == ["second"]


def test_the_windows_console_gives_letters_and_arrows_but_no_scan_codes(monkeypatch):
    # Up, down, then Page Down and F1, whose scan codes are those of Q and ;
    typed = list(b"M\xe0H\x00P\xe0Q\x00;=q")
    console = SimpleNamespace(kbhit=lambda: bool(typed), getch=lambda: bytes([typed.pop(0)]))
    monkeypatch.setitem(sys.modules, "msvcrt", console)
    monkeypatch.setattr(keys, "sys", SimpleNamespace(platform="win32"))
    with keys.key_presses() as read:
        assert [key for key in read() if len(key) == 1] == ["m", "+", "-", "+", "q"]
        assert read() == []


@pytest.mark.parametrize(("given", "is_set"), [({}, True), ({"SD_ENABLE_ASIO": "0"}, False)])
def test_windows_asks_for_asio_unless_told_not_to(monkeypatch, given, is_set):
    environment = dict(given)
    monkeypatch.setattr(portaudio, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(portaudio, "os", SimpleNamespace(environ=environment))
    monkeypatch.setitem(sys.modules, "sounddevice", SimpleNamespace())
    portaudio.library.__wrapped__()
    assert ("SD_ENABLE_ASIO" in environment) == is_set


def test_a_slow_start_is_not_blamed_on_portaudio_and_has_its_own_limit(folder, monkeypatch):
    (folder / "sitecustomize.py").write_text("import time; time.sleep(2.5)")
    monkeypatch.syspath_prepend(folder)
    with link.Link() as audio, pytest.raises(RuntimeError, match="no attribute 'nothing'"):
        audio.ask("nothing", patience=2)
    monkeypatch.setattr(link, "_START_SECONDS", 0.2)
    with link.Link() as audio, pytest.raises(DeviceError, match="did not start"):
        audio.ask("nothing")


def test_without_pyfftw_the_systems_fftw_is_used(monkeypatch):
    try:
        ctypes.CDLL(ctypes.util.find_library("fftw3f") or "fftw3f")
    except OSError:  # under an emulator, the host's is found and does not load
        pytest.skip("the system has no FFTW")
    monkeypatch.setitem(sys.modules, "pyfftw", None)
    assert "pyfftw" not in fft_plans.fftw_library.__wrapped__()._name
