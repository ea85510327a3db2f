"""Rendering what users have, into what they need."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

import rtfield
from rtfield import FilterBank, InputError, RtfieldWarning
from rtfield.bank.resampling import resampled
from rtfield.formats.audio import read_audio
from tests.support import fields, koyama, recordings
from tests.support.commands import RTFIELD, refuse, run, succeed
from tests.support.signals import convolve, error_db, noise

TAPS, SIGNAL = noise(3, 12, 21) / 50, noise(5001, 12, seed=1) / 10


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FilterBank(TAPS, 48000).save("bank.npz")
    soundfile.write("in.wav", SIGNAL, 48000, "FLOAT")


def monos(numbers, signal=SIGNAL):
    Path("take").mkdir(exist_ok=True)
    for number, column in zip(numbers, signal.T, strict=False):
        soundfile.write(f"take/Take 3 - {number}.WAV", column, 48000, "FLOAT")


@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
def test_every_public_wav_is_read_as_another_reader_reads_it(data):
    paths = sorted(data.glob("wav/*/*.[wW][aA][vV]"))
    assert len(paths) > 10
    for path in paths:
        samples, rate = read_audio(path)
        if "ulaw" in path.name:  # which scipy does not read
            assert (samples.shape, rate) == ((9, 1), 8000)
            continue
        other_rate, other = wavfile.read(path)
        full = 1 if other.dtype.kind == "f" else 2 ** (8 * other.itemsize - 1)
        expected = other / full - (other.dtype.kind == "u")
        assert (rate, samples.ravel()) == (other_rate, pytest.approx(expected.ravel(), abs=1e-6))


def test_a_folder_of_mono_files_is_read_in_natural_order():
    monos(range(1, 13))
    Path("take/._Take 3 - 1.WAV").write_text("left by a Mac")
    Path("take/notes.txt").write_text("windy")
    succeed("render", "bank.npz", "take", "-o", "out.wav")
    assert error_db(soundfile.read("out.wav")[0], convolve(TAPS, SIGNAL)) < -110
    assert "would become a channel" in refuse("render", "bank.npz", "take", "-o", "take/out.wav")


def test_an_irregular_folder_is_reported():
    monos([1, 2, 4])
    monos([2], SIGNAL[:100])
    with (
        pytest.warns(RtfieldWarning, match="have gaps"),
        pytest.warns(RtfieldWarning, match="shorter"),
    ):
        assert not read_audio("take")[0][100:, 1].any()
    soundfile.write("take/mix.wav", SIGNAL[:, :2], 48000)
    with pytest.raises(InputError, match="no number of its own"):
        read_audio("take")


@pytest.mark.parametrize(("name", "kind", "scale"), [("s16le", "<i2", 2**15), ("f32be", ">f4", 1)])
def test_raw_samples_come_through_a_pipe(name, kind, scale):
    samples = (SIGNAL * scale).astype(kind)
    command = [*RTFIELD, "render", "bank.npz", "-", "--raw", name, "-o", "out.wav"]
    subprocess.run(command, input=samples.tobytes(), check=True, capture_output=True)
    assert error_db(soundfile.read("out.wav")[0], convolve(TAPS, samples / scale)) < -110


def test_a_recipe_is_designed_at_the_files_rate_and_a_bank_resampled_on_request():
    tone = np.exp(2j * np.pi * 1000 / 44100 * np.arange(4410))[:, None]
    heard = fields.green(koyama.MICROPHONES, koyama.SOURCE, 1000)[:, 0]
    soundfile.write("cd.wav", (tone * heard).real, 44100, "FLOAT")
    bank = koyama.shipped_bank()
    bank.save("wfr.npz")
    assert "--resample" in refuse("render", "wfr.npz", "cd.wav", "-o", "out.wav")
    expected = (tone * (fields.response(bank, 1000) @ heard)).real[1000:-1000]
    for arguments, error in ((["wfr.npz", "--resample"], -80), (["line-wfr"], -30)):
        result = run("render", *arguments, "cd.wav", "-o", "out.wav", "--trim")
        played, rate = soundfile.read("out.wav")
        assert (rate, "designed at the audio's 44100 Hz" in result.stderr) == (44100, error == -30)
        assert error_db(played[1000:-1000], expected) < error


@pytest.mark.parametrize("rate", [8000, 44101, 96000])
def test_resampling_keeps_the_response_after_the_delay(rate):
    bank = FilterBank(TAPS, 48000, delay=5)
    for frequency in (50, 0.43 * min(rate, 48000)):
        responses = (fields.response(each, frequency) for each in (resampled(bank, rate), bank))
        assert error_db(*responses) < -60


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_integer_files_are_rounded_and_their_clipping_is_counted(bits):
    FilterBank(30 * TAPS, 48000).save("loud.npz")
    result = run(
        "render", "loud.npz", "in.wav", "-o", "out.wav", "--format", f"pcm{bits}", "--json"
    )
    expected = convolve(30 * TAPS, SIGNAL)
    clipped = np.count_nonzero(np.abs(expected) > 1)
    assert json.loads(result.stdout)["files"][0]["clipped"] == clipped > 0
    assert f"{clipped} samples clipped" in result.stderr
    assert soundfile.info("out.wav").subtype == f"PCM_{bits}"
    assert np.abs(read_audio("out.wav")[0] - expected.clip(-1, 1)).max() < 2.0 ** (1 - bits) + 3e-6


def test_each_channel_gets_a_file_on_request_or_none_does():
    options = "-o", "out.wav", "--split", "--output-channels", "4,1,12"
    assert "out-04.wav to out-12.wav" in succeed("render", "bank.npz", "in.wav", *options)
    before = {path: path.read_bytes() for path in Path().glob("*out*")}
    played = np.stack([soundfile.read(f"out-{n:02}.wav")[0] for n in (4, 1, 12)], axis=1)
    assert error_db(played, convolve(TAPS, SIGNAL)) < -110
    soundfile.write("in.wav", np.vstack([SIGNAL] * 30 + [SIGNAL * np.nan]), 48000, "FLOAT")
    assert "NaN" in refuse("render", "bank.npz", "in.wav", *options)
    assert {path: path.read_bytes() for path in Path().glob("*out*")} == before


def test_a_recording_at_another_rate_teaches_a_recipe():
    sound = recordings.heard(koyama.MICROPHONES, [koyama.SOURCE], 0.5, 44100)[0]
    bank = rtfield.design("line-sparse", recording=recordings.save("cd.wav", sound, 44100))
    assert (bank.sample_rate, koyama.sdrr_db(bank, 4000) > 17.5) == (16000, True)
