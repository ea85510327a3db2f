"""Absurd sizes are questioned before the work, and a signal ends any command cleanly."""

import signal
import subprocess
import sys
import time

import pytest

import rtfield
from tests.support.commands import RTFIELD, refuse, succeed


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def recipe(microphones, **keys):
    usual = {"sample_rate": 48000, "ambisonics": {"order": 1}, "method": "kernel"}
    return usual | {"microphones": microphones} | keys


@pytest.mark.parametrize(
    "microphones",
    [
        {"sphere": {"count": 32, "radius": 42}, "baffle": "rigid"},
        {"circle": {"count": 8, "radius": 15}},
        {"line": {"count": 16, "spacing": 4.2}},
    ],
)
def test_microphones_in_millimetres_are_refused_with_the_likely_unit(microphones):
    with pytest.raises(rtfield.InputError, match=r"m across.\nLengths are in metres.*millimetres"):
        rtfield.design(recipe(microphones))


def test_a_wide_array_with_a_stated_band_is_designed_with_a_warning():
    keys = recipe({"circle": {"count": 8, "radius": 10}}, sample_rate=200, fir={"band": [2, 8]})
    with pytest.warns(rtfield.RtfieldWarning, match="20 m across"):
        assert rtfield.design(keys).shape[:2] == (4, 8)


def test_a_design_past_the_limits_is_refused_with_its_estimate():
    with pytest.raises(rtfield.InputError, match=r"would take about [\d,]+ minutes and"):
        rtfield.design(recipe({"sphere": {"count": 16000, "radius": 1}}))


def interrupted(command, number, tmp_path):
    """The exit status of a command that gets a signal once it has begun its output."""
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A background job inherits an ignored SIGINT, and nohup an ignored SIGHUP.
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        process.stdin.write(bytes(40000))
        process.stdin.flush()
        while not list(tmp_path.glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(number)
        status = process.wait(30)  # which it would never do by itself
        assert b"Traceback" not in process.stderr.read()
    return status


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_render_from_a_stalled_pipe_ends_on_a_signal_and_leaves_nothing(tmp_path, number):
    rtfield.FilterBank([[[1]]]).save("bank.npz")
    command = [*RTFIELD, "render", "bank.npz", "-", "--raw", "f32le", "-o", "out.wav"]
    assert interrupted(command, number, tmp_path) == 128 + number
    assert [path.name for path in tmp_path.iterdir()] == ["bank.npz"]


def test_a_command_deep_in_a_library_ends_too_and_restores_earlier_files(tmp_path):
    (tmp_path / "old.wav").write_text("earlier")
    script = """
import hashlib, pathlib
from rtfield.cli.signals import end_on_signals
from rtfield.errors.outputs import whole_file
from rtfield.formats.banks.base import with_companions
end_on_signals()
with with_companions(pathlib.Path("new.conf"), [pathlib.Path("old.wav")]):
    with whole_file(pathlib.Path("old.wav")) as scratch:
        scratch.write_text("later")
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
"""
    assert interrupted([sys.executable, "-c", script], signal.SIGTERM, tmp_path) == 143
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_info_shows_how_a_table_was_read(tmp_path):
    (tmp_path / "dome.csv").write_text(
        "Dome, in cm\nName,Output,x,y\nLeft,9,0,250\nFront,3,200,0\n"
    )
    lines = [" ".join(line.split()) for line in succeed("info", "dome.csv").splitlines()]
    assert "Columns used 'Output' as channel, 'x' as x in cm, 'y' as y in cm" in lines
    assert "Columns ignored 'Name'" in lines
    assert lines[-1].startswith("9 0.0000 2.5000 0.0000 90.0")
    assert "on channels 1-3,5-6" in succeed("info", "0+5+0")
    assert "no such file" in refuse("info", "absent.csv")
