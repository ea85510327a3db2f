"""Audio as other programs really write it, and with headers that do not tell the truth."""

import os
import shutil
import struct
import subprocess
import tempfile
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import soundfile

from rtfield import InputError, RtfieldWarning
from rtfield.formats.audio import AudioReader, read_audio
from tests.support.requirements import require
from tests.support.signals import noise

SIGNAL = np.round(noise(720, 6) * 30) / np.float32(32768)  # -60 dBFS, in whole steps of 16 bits
FLOATS = SIGNAL.astype("<f4").tobytes()
TAG = b"LIST" + struct.pack("<I", 14) + b"INFOICMT\2\0\0\0a\0"


def wav(data=FLOATS, size=None, tag=3, bits=32, width=4, channels=6, magic=b"RIFF"):
    size, frame = len(data) if size is None else size, channels * width
    layout = struct.pack(
        "<4sIHHIIHH", b"fmt ", 16, tag, channels, 48000, 48000 * frame, frame, bits
    )
    head = struct.pack("<4sI4s", magic, (size + 36) % 2**32, b"WAVE") + layout
    return head + struct.pack("<4sI", b"data", size % 2**32) + data


@pytest.fixture(params=["file", "pipe"])
def read(request, tmp_path):
    def feed(content):
        with suppress(BrokenPipeError):
            (tmp_path / "take").write_bytes(content)

    def read(content):
        if request.param == "file":
            feed(content)
            return read_audio(tmp_path / "take")[0]
        (tmp_path / "take").unlink(missing_ok=True)
        os.mkfifo(tmp_path / "take")
        feeder = threading.Thread(target=feed, args=[content])
        feeder.start()
        try:
            return read_audio(tmp_path / "take")[0]
        finally:
            feeder.join()

    return read


@cache
def converted(program, container, codec):
    """What the program writes to a file, and what to a pipe."""
    require(shutil.which(program), f"{program} is not installed")
    with tempfile.TemporaryDirectory() as folder:
        written = Path(folder, "written")
        if program == "ffmpeg":  # which is slow to start, and can write both at once
            form = f"-c:a {codec} -f {container}"
            commands = [f"-v error -f f32le -ar 48000 -ac 6 -i - {form} written {form} -"]
        else:
            form = f"-D -t f32 -r 48000 -c 6 - -t {container} {codec}"
            commands = [f"{form} written", f"{form} -"]
        for command in commands:
            done = subprocess.run(
                [program, *command.split()],
                input=FLOATS,
                cwd=folder,
                capture_output=True,
                check=True,
            )
        return written.read_bytes(), done.stdout


WRITERS = [
    *(
        ("ffmpeg", container, f"pcm_{codec}{order}")
        for container, order in [
            *(("wav", "le"), ("wav -rf64 always", "le"), ("w64", "le")),
            *(("aiff", "be"), ("caf", "le"), ("caf", "be"), ("au", "be")),
        ]
        for codec in ("s16", "s24", "f32", "f64")
    ),
    ("ffmpeg", "w64", "pcm_s64le"),
    ("ffmpeg", "aiff", "pcm_s16le"),
    ("ffmpeg", "flac", "flac"),
    *(
        ("sox", container, codec)
        for container in ("wav", "amb", "w64", "aifc", "caf", "au")
        for codec in ("-b 24", "-e float -b 32")
    ),
    ("sox", "wav", "-B -b 16"),
]


@pytest.mark.parametrize(("program", "container", "codec"), WRITERS)
def test_what_ffmpeg_and_sox_write_to_files_and_pipes_is_read_exactly(
    read, program, container, codec
):
    for content in converted(program, container, codec):
        assert np.array_equal(read(content), SIGNAL)


@pytest.mark.parametrize("container", ["WAV", "W64", "AIFF", "CAF", "AU"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_S8", "PCM_32", "ULAW", "ALAW"])
def test_samples_have_the_values_that_libsndfile_gives_them(tmp_path, container, subtype):
    if not soundfile.check_format(container, subtype):
        subtype = "DOUBLE"
    soundfile.write(tmp_path / "a", SIGNAL * 200, 8000, subtype, format=container)
    expected = soundfile.read(tmp_path / "a", dtype="float32")[0]
    assert np.array_equal(read_audio(tmp_path / "a")[0], expected)


@pytest.mark.parametrize("codec", ["libvorbis", "libopus"])
def test_a_codec_that_reorders_channels_is_named(read, tmp_path, codec):
    with pytest.warns(RtfieldWarning, match="channel order"):
        read(converted("ffmpeg", "ogg", codec)[0])
    soundfile.write(tmp_path / "own.ogg", SIGNAL, 48000)
    assert read((tmp_path / "own.ogg").read_bytes()).shape == SIGNAL.shape


@pytest.mark.parametrize(
    ("container", "codec", "name"),
    [("wv", "wavpack", "WavPack"), ("adts", "aac", "AAC"), ("matroska", "flac", "Matroska")],
)
def test_a_format_that_is_not_read_is_named_with_a_way_to_convert_it(
    read, tmp_path, container, codec, name
):
    with pytest.raises(InputError, match=f"{name}.*\nConvert it: ffmpeg"):
        read(converted("ffmpeg", container, codec)[0])


def test_hdf5_is_named(read):
    with pytest.raises(InputError, match="HDF5"):
        read(b"\x89HDF\r\n\x1a\n" + bytes(200))


@pytest.mark.parametrize("place", [lambda n: n, lambda n: n & 0xFFFFFF, lambda n: n << 8])
def test_24_bits_in_four_bytes_are_found_low_or_high(read, place):
    whole = np.rint(noise(720, 6) * 2**20).astype("<i4")
    assert np.array_equal(read(wav(place(whole).tobytes(), tag=1, bits=24)), whole / 2**23)


def test_padded_samples_that_may_be_either_are_refused(read):
    with pytest.raises(InputError, match="not clear which"):
        read(wav((SIGNAL * 2**23).astype("<i4").tobytes(), tag=1, bits=24))


def test_bw64_is_read(read):
    plain, sizes = wav(size=2**32 - 1, magic=b"BW64"), (28, len(FLOATS) + 72, len(FLOATS), 720, 0)
    content = plain[:12] + struct.pack("<4sI3QI", b"ds64", *sizes) + plain[12:] + TAG
    assert np.array_equal(read(content), SIGNAL)


@pytest.mark.parametrize("tail", [b"", TAG])
def test_audio_past_a_stale_length_is_read_with_a_warning(read, tail):
    with pytest.warns(RtfieldWarning, match="more audio than the length in its header"):
        assert np.array_equal(read(wav(size=240 * 24) + tail), SIGNAL)


@pytest.mark.parametrize(
    "tail",
    [TAG, b"abcd\1\0\0\0x\0" + TAG, bytes(300), b"ID3\3\0\0" + b"\7" * 99, b"TAG" + b"x" * 125],
)
def test_metadata_and_padding_after_the_samples_are_not_audio(read, tail):
    assert np.array_equal(read(wav() + tail), SIGNAL)


@pytest.mark.parametrize("size", [0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF])
def test_a_placeholder_for_the_length_is_no_damage(read, size):
    assert np.array_equal(read(wav(size=size) + TAG), SIGNAL)


def test_a_cut_is_noticed_on_a_pipe_too(read):
    with pytest.warns(RtfieldWarning, match="cut short"):
        assert np.array_equal(read(wav()[: 44 + 24 * 100 + 5]), SIGNAL[:100])


@pytest.mark.parametrize("size", [None, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_past_4_gib_has_its_whole_length(tmp_path, size):
    frames = 16_782_016
    with (tmp_path / "a.wav").open("wb") as stream:  # a sparse file, which takes no room
        stream.write(wav(b"", size or 256 * frames, channels=64))
        stream.seek(256 * (frames - 1), os.SEEK_CUR)
        stream.write(np.ones(64, "<f4").tobytes() + TAG)
    with AudioReader(tmp_path / "a.wav") as reader:
        assert reader.frames == frames


def test_more_channels_than_libsndfile_takes_are_read(read):
    assert read(wav(channels=2160)).shape == (2, 2160)
