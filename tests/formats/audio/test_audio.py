import os
import struct
import subprocess
import sys
import warnings
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from rtfield import InputError, RtfieldWarning
from rtfield.formats.audio import AudioReader, audio_writer, read_audio, write_audio, writer
from tests.support.signals import noise

# Whole steps of 16 bits, which every lossless format holds exactly.
SIGNAL = np.round(noise(20000, 2) * 4000) / np.float32(32768)


def cut(path, share):
    os.truncate(path, int(path.stat().st_size * share))


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF", "AU", "FLAC"])
def test_a_file_is_read_by_its_contents_whatever_its_name(tmp_path, kind):
    path = tmp_path / "größe 1.raw"
    soundfile.write(path, SIGNAL, 44100, "PCM_24", format=kind)
    signal, rate = read_audio(path)
    assert (signal.dtype, rate) == (np.float32, 44100)
    assert np.array_equal(signal, SIGNAL)


@pytest.mark.parametrize(("step", "sizes"), [(7000, [7000, 7000, 6000]), (10000, [10000, 10000])])
def test_blocks_have_the_size_asked_for_but_the_last(tmp_path, step, sizes):
    soundfile.write(tmp_path / "a.wav", SIGNAL[:, 0], 8000, "FLOAT")
    with AudioReader(tmp_path / "a.wav") as reader:
        assert (reader.sample_rate, reader.channels, reader.frames) == (8000, 1, 20000)
        blocks = list(reader.blocks(step))
    assert [len(block) for block in blocks] == sizes
    assert np.array_equal(np.concatenate(blocks), SIGNAL[:, :1])


def test_files_from_other_programs_agree_with_scipy(data):
    compared = 0
    for path in sorted((data / "wav").glob("*/*.[wW][aA][vV]")):
        signal, rate = read_audio(path)
        if "ulaw" in path.name or path.name == "rect_24bit_rf64.wav":  # beyond scipy
            assert signal.any()
            continue
        with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
            expected_rate, expected = wavfile.read(path)
        if expected.dtype.kind != "f":
            half = 2.0 ** (8 * expected.itemsize - 1)
            expected = expected / half - (expected.dtype.kind == "u")
        assert rate == expected_rate
        assert signal == pytest.approx(expected.reshape(len(expected), -1), abs=1e-7)
        compared += 1
    assert compared >= 12


@pytest.mark.parametrize("kind", ["WAV", "RF64", "W64", "AIFF", "AU", "FLAC"])
def test_a_truncated_file_is_read_as_far_as_it_goes(tmp_path, kind):
    path = tmp_path / "take"
    soundfile.write(path, SIGNAL, 8000, "PCM_16", format=kind)
    cut(path, 0.75)
    with pytest.warns(RtfieldWarning, match=r"take: the file is cut short.* first 1\.\d+ s"):
        signal, _ = read_audio(path)
    assert 12000 < len(signal) <= 15000
    assert np.array_equal(signal, SIGNAL[: len(signal)])


@pytest.mark.parametrize(
    ("channels", "options"), [(200, ("FLOAT", None, "WAV")), (2, (None, None, "OGG"))]
)
def test_a_cut_is_noticed_in_a_very_wide_file_and_in_a_stream(tmp_path, channels, options):
    soundfile.write(tmp_path / "take", noise(160_000 // channels, channels) / 8, 48000, *options)
    cut(tmp_path / "take", 0.75)
    with pytest.warns(RtfieldWarning, match="cut short"):
        assert read_audio(tmp_path / "take")[0].shape[1] == channels


def test_a_header_with_open_ended_sizes_is_no_cut(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, SIGNAL, 8000, "PCM_16")
    whole = bytearray(path.read_bytes())
    whole[4:8] = whole[40:44] = b"\xff" * 4
    path.write_bytes(whole)
    assert np.array_equal(read_audio(path)[0], SIGNAL)


def test_a_flac_file_of_unknown_length_is_read_whole(tmp_path):
    path = tmp_path / "a.flac"
    soundfile.write(path, SIGNAL, 8000, "PCM_16")
    whole = bytearray(path.read_bytes())
    whole[22:26] = bytes(4)  # the count of samples in STREAMINFO
    path.write_bytes(whole)
    assert np.array_equal(read_audio(path)[0], SIGNAL)


@pytest.mark.parametrize(("value", "name"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_a_sample_that_is_no_number_is_refused_with_its_channel_and_time(tmp_path, value, name):
    signal = SIGNAL.copy()
    signal[12000, 1] = signal[12001, 0] = value
    soundfile.write(tmp_path / "a.wav", signal, 8000, "FLOAT")
    message = rf"a\.wav: channel 2 holds {name} at 1\.500000 s"
    with AudioReader(tmp_path / "a.wav") as reader, pytest.raises(InputError, match=message):
        list(reader.blocks(5000))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.mkdir(), "this folder holds 0 audio files"),
        (lambda path: path.touch(), "the file is empty"),
        (lambda path: path.write_text("sample_rate: 48000\n"), "not an audio file"),
        (
            lambda path: path.write_bytes(b"RIFF\xff\0\0\0WAVEfmt "),
            "not an audio file, or a damaged",
        ),
        (lambda path: soundfile.write(path, SIGNAL[:0], 8000), "the file holds no audio"),
    ],
)
def test_an_unusable_file_is_refused_with_the_reason(tmp_path, make, message):
    make(tmp_path / "a.wav")
    with pytest.raises(InputError, match=rf"a\.wav: {message}.*\n\w"):
        read_audio(tmp_path / "a.wav")


@pytest.mark.filterwarnings("ignore::rtfield.RtfieldWarning")
@pytest.mark.parametrize("kind", ["WAV", "RF64", "AIFF", "FLAC"])
def test_a_damaged_header_is_read_or_refused_and_leaks_no_descriptor(tmp_path, kind):
    path, random = tmp_path / "a", np.random.default_rng(0)
    soundfile.write(path, SIGNAL[:200], 8000, format=kind)
    whole, descriptors, read = path.read_bytes(), len(os.listdir("/dev/fd")), 0  # noqa: PTH208
    for _ in range(150):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[random.integers(0, 100, 2)] = random.integers(0, 256, 2)
        path.write_bytes(damaged)
        with suppress(InputError):
            assert np.isfinite(read_audio(path)[0]).all()
            read += 1
    assert 0 < read < 150
    assert len(os.listdir("/dev/fd")) <= descriptors  # noqa: PTH208


@pytest.mark.parametrize("channels", [1, 4, 8, 83])
def test_written_files_are_unclipped_float_with_no_speaker_mask(tmp_path, channels):
    path, signal = tmp_path / "a.wav", 10 * noise(501, channels)
    with audio_writer(path, 96000, channels) as output:
        for block in np.split(signal, [0, 1, 200]):
            output.write(block)
    info = soundfile.info(path)
    assert (info.format, info.subtype, info.samplerate) == ("WAV", "FLOAT", 96000)
    assert "Mask" not in info.extra_info
    assert "should" not in info.extra_info
    assert np.array_equal(wavfile.read(path)[1].reshape(signal.shape), signal)
    assert (output.frames, output.peak) == (501, np.abs(signal).max())


def test_a_vector_is_written_as_one_channel(tmp_path):
    write_audio(tmp_path / "a.wav", [0.5, -0.25], 8000)
    assert read_audio(tmp_path / "a.wav")[0].tolist() == [[0.5], [-0.25]]


@pytest.mark.parametrize(
    ("frames", "kind"), [((1 << 27) - 3, "WAV"), ((1 << 27) - 2, "RF64"), (1 << 28, "RF64")]
)
def test_a_file_turns_into_rf64_just_as_wav_runs_out(tmp_path, frames, kind):
    header, last = writer.wav_header(48000, 8, frames), noise(1, 8)
    with (tmp_path / "a.wav").open("wb") as stream:  # a sparse file, which takes no room
        stream.write(header)
        stream.seek(32 * (frames - 1), os.SEEK_CUR)
        stream.write(last.tobytes())
    with soundfile.SoundFile(tmp_path / "a.wav") as sound:
        assert (sound.format, sound.frames) == (kind, frames)
        assert "Mask" not in sound.extra_info
        sound.seek(frames - 1)
        assert np.array_equal(sound.read(dtype="float32"), last)
    assert len(header) == len(writer.wav_header(48000, 8, 0))
    size = struct.unpack_from(*(("<I", header, 4) if kind == "WAV" else ("<Q", header, 20)))[0]
    assert size + 8 == (tmp_path / "a.wav").stat().st_size


def test_nan_is_not_written_and_the_earlier_file_stays(tmp_path):
    (tmp_path / "a.wav").write_bytes(b"earlier")
    with pytest.raises(InputError, match=r"channel 2 holds NaN at 0\.125000 s"):
        write_audio(tmp_path / "a.wav", [[0, 0], [0, np.nan]], 8)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


def test_a_write_that_the_system_refuses_is_a_clean_error(tmp_path):
    script = (
        "import resource, rtfield, rtfield.formats.audio as audio\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (10000, 10000))\n"
        "try: audio.write_audio('a.wav', [0.0] * 50000, 8000)\n"
        "except rtfield.InputError as error: print(error)"
    )
    message = subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path, text=True)
    assert message.startswith("a.wav: cannot be written (File too large).\nCheck the free space")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "channels", "frames", "message"),
    [
        ("a.wav", 64, 1 << 50, "needs .* MB, and the disk has"),
        ("a.wav", 20000, 1, "1 to 16383 channels, not 20000"),
        ("a.FLAC", 2, 1, r"Name it a\.wav"),
    ],
)
def test_an_impossible_file_is_refused_before_the_work(tmp_path, name, channels, frames, message):
    with (
        pytest.raises(InputError, match=message),
        audio_writer(tmp_path / name, 8, channels, frames),
    ):
        pytest.fail("the work started")
    assert not list(tmp_path.iterdir())


def test_a_file_too_wide_for_libsndfile_is_written_with_a_warning(tmp_path):
    with pytest.warns(RtfieldWarning, match="at most 1024"):
        write_audio(tmp_path / "a.wav", noise(3, 1025), 8000)
    assert np.array_equal(wavfile.read(tmp_path / "a.wav")[1], noise(3, 1025))
