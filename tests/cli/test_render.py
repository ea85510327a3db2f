import json
import os
import pty
import signal as signals
import subprocess
import time
from contextlib import suppress

import numpy as np
import pytest
import soundfile

from rtfield import FilterBank
from tests.support.banks import assert_equal_to_110_db
from tests.support.commands import RTFIELD, refuse, run, succeed
from tests.support.signals import convolve, noise

TAPS = noise(2, 3, 101) / 20
SIGNAL = noise(4800, 3, seed=1) / 10
EXPECTED = convolve(TAPS, SIGNAL)
RENDER = ("render", "bank.npz", "in.wav", "-o", "out.wav")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FilterBank(TAPS, 48000, delay=48).save("bank.npz")
    soundfile.write("in.wav", SIGNAL, 48000, "FLOAT")
    return tmp_path


def read(path):
    return soundfile.read(path, dtype="float32")[0]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_output_is_the_whole_convolution_at_unity_gain():
    result = run(*RENDER)
    assert (result.returncode, result.stderr) == (0, "")
    assert "Wrote out.wav: 2 channels, 0.10 s at 48000 Hz, delay 1.0 ms" in result.stdout
    assert soundfile.info("out.wav").subtype == "FLOAT"
    assert_equal_to_110_db(read("out.wav"), EXPECTED)


def test_trim_takes_off_the_delay_and_the_tail():
    report = json.loads(succeed(*RENDER, "--trim", "--json"))
    expected = EXPECTED[48 : 48 + 4800]
    assert_equal_to_110_db(read("out.wav"), expected)
    assert report["files"] == [
        {
            "input": "in.wav",
            "output": "out.wav",
            "written": ["out.wav"],
            "clipped": 0,
            "sample_rate": 48000,
            "channels": 2,
            "frames": 4800,
            "delay": 0,
            "peak_db": pytest.approx(20 * np.log10(np.abs(expected).max()), abs=1e-3),
        }
    ]


def test_a_peak_above_full_scale_is_kept_and_announced():
    FilterBank(TAPS * 2 / np.abs(EXPECTED).max()).save("bank.npz")
    result = run(*RENDER)
    assert result.returncode == 0
    assert "out.wav: the peak is 6.02 dB above full scale" in result.stderr
    assert np.abs(read("out.wav")).max() == pytest.approx(2, rel=1e-5)


def test_silence_has_no_peak():
    soundfile.write("in.wav", 0 * SIGNAL, 48000)
    assert json.loads(succeed(*RENDER, "--json"))["files"][0]["peak_db"] is None


def test_a_truncated_file_is_rendered_as_far_as_it_goes(folder):
    os.truncate("in.wav", (folder / "in.wav").stat().st_size - 12 * 800)
    result = run(*RENDER)
    assert result.returncode == 0
    assert result.stderr.count("Warning: in.wav: the file is cut short") == 1
    assert_equal_to_110_db(read("out.wav"), convolve(TAPS, SIGNAL[:4000]))


def test_several_inputs_go_to_a_folder_under_their_own_stems():
    soundfile.write("take.2.aiff", -SIGNAL, 48000, "FLOAT")
    succeed("render", "bank.npz", "in.wav", "take.2.aiff", "-o", "rendered")
    assert_equal_to_110_db(read("rendered/in.wav"), EXPECTED)
    assert_equal_to_110_db(read("rendered/take.2.wav"), -EXPECTED)


def test_a_wav_stream_on_a_pipe_is_rendered(folder):
    command = [*RTFIELD, "render", "bank.npz", "/dev/stdin", "-o", "out.wav"]
    subprocess.run(command, input=(folder / "in.wav").read_bytes(), check=True, timeout=180)
    assert_equal_to_110_db(read("out.wav"), EXPECTED)


def test_a_pipe_among_several_inputs_is_refused(folder):
    stream = (folder / "in.wav").read_bytes().decode("latin-1")
    arguments = ("bank.npz", "in.wav", "/dev/stdin", "-o", "rendered")
    assert "must be the only input" in refuse(
        "render", *arguments, input=stream, encoding="latin-1"
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("bank.npz slow.wav -o out.wav", "is 44100 Hz, and the bank's is 48000 Hz"),
        ("bank.npz narrow.wav -o out.wav", "has 2 channels, and the bank takes 3 inputs"),
        ("bank.npz missing.wav -o out.wav", "missing.wav: no such file"),
        ("bank.npz cut.npz -o out.wav", "cut.npz: this is a ZIP archive"),
        ("missing.npz in.wav -o out.wav", "missing.npz: no such file"),
        ("cut.npz in.wav -o out.wav", "cut.npz: not a usable bank file"),
        ("bank.npz in.wav -o in.wav", "in.wav: this would overwrite the input"),
        ("bank.npz in.wav -o bank.npz", "bank.npz: this would overwrite the input"),
        ("bank.npz in.wav -o .", "in.wav: this would overwrite the input"),
        ("bank.npz in.wav -o missing/out.wav", "the folder missing does not exist"),
        ("bank.npz in.wav slow.wav -o out.wav", "out.wav: not a folder"),
        ("bank.npz in.wav IN.flac -o rendered", "would both be written to"),
    ],
)
def test_bad_input_gets_one_message_and_changes_no_file(folder, arguments, message):
    soundfile.write("slow.wav", SIGNAL, 44100)
    soundfile.write("narrow.wav", SIGNAL[:, :2], 48000)
    (folder / "cut.npz").write_bytes((folder / "bank.npz").read_bytes()[:500])
    before = contents(folder)
    problem, remedy = refuse("render", *arguments.split()).splitlines()
    assert message in problem
    assert remedy
    assert contents(folder) == before


def test_the_recipe_and_its_array_files_are_never_overwritten(folder):
    (folder / "ring.yaml").write_text("circle: {count: 3, radius: 0.1}\n")
    (folder / "recipe.yaml").write_text(
        "sample_rate: 48000\nmicrophones: ring.yaml\n"
        "loudspeakers: {circle: {count: 4, radius: 1}}\n"
        "method: {name: hoa25d, order: 1}\nfir: {band: [200, 500]}\n"
    )
    for name in ("recipe.yaml", "ring.yaml"):
        assert "would overwrite the input" in refuse("render", "recipe.yaml", "in.wav", "-o", name)


def test_a_terminated_render_leaves_the_earlier_file_alone(folder):
    (folder / "out.wav").write_bytes(b"earlier")
    before = contents(folder)
    command = [*RTFIELD, "render", "bank.npz", "/dev/stdin", "-o", "out.wav"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        process.stdin.write(before["in.wav"][:20000])  # and then nothing, so it cannot finish
        process.stdin.flush()
        while not list(folder.glob(".*.part")) and process.poll() is None:
            time.sleep(0.01)
        process.terminate()
    assert process.returncode == 128 + signals.SIGTERM
    assert contents(folder) == before


def test_a_terminal_shows_a_progress_bar():
    screen, terminal = pty.openpty()
    shown, environment = b"", os.environ | {"TERM": "xterm"}
    with subprocess.Popen([*RTFIELD, *RENDER], stderr=terminal, env=environment) as process:
        os.close(terminal)
        with suppress(OSError):  # how Linux reports that the other end has closed
            while piece := os.read(screen, 4096):
                shown += piece
    os.close(screen)
    assert process.returncode == 0
    assert b"Rendering in.wav" in shown
    assert b"100%" in shown


def test_help_gives_an_example_without_importing_numpy():
    result = run("render", "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "rtfield render bank.npz microphones.wav -o loudspeakers.wav" in result.stdout
    assert "typer" in result.stderr
    assert "numpy" not in result.stderr


def test_channels_are_patched_as_they_are_live():
    wide = noise(4800, 6, seed=2) / 10
    wide[:, [4, 0, 2]] = SIGNAL
    soundfile.write("in.wav", wide, 48000, "FLOAT")
    succeed(*RENDER, "--input-channels", "5,1,3", "--output-channels", "4,2")
    assert_equal_to_110_db(read("out.wav")[:, [3, 1]], EXPECTED)
    assert not read("out.wav")[:, [0, 2]].any()
    assert "names channel 7" in refuse(*RENDER, "--input-channels", "5-7")
    assert "lists 2 channels, for 3 inputs" in refuse(*RENDER, "--input-channels", "1-2")
