"""`render --rotation`, and `Live.rotate`."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.spatial.transform import Rotation

import rtfield
from rtfield.bank import Factors, Rotatable
from rtfield.playback.files.rendering import Options, Renderer
from rtfield.playback.files.rotation_table import read_rotation_table
from tests.support import listening
from tests.support.banks import bank_of
from tests.support.commands import refuse, succeed
from tests.support.signals import error_db, noise
from tests.support.turning import turn


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def delayed(order, before=0, after=0):
    """Ambisonics, so many samples late on each side of the rotation."""
    through = np.eye((order + 1) ** 2, dtype="f")[..., None]
    parts = (Factors.dense(np.pad(through, [(0, 0), (0, 0), (n, 0)])) for n in (before, after))
    return bank_of(Rotatable(*parts, after), delay=before + after)


def table(text):
    Path("table.csv").write_text(text, encoding="utf-8")
    return read_rotation_table(Path("table.csv"))


def test_a_row_turns_the_input_of_its_own_time():
    delayed(2, 700, 90).save("bank.npz")
    source, sound = listening.towards(30, 20), noise(24000, 1) / 8
    soundfile.write("in.wav", sound * listening.ambix(2)(source[None]).T, 48000, "FLOAT")
    table("time,yaw,pitch,roll\n0.1,0,10,-20\n0.4,60,10,-20\n")
    succeed("render", "bank.npz", "in.wav", "-o", "out.wav", "--rotation", "table.csv", "--trim")
    yaws = np.interp(np.arange(24000) / 48000, [0.1, 0.4], [0, 60])
    moving = Rotation.from_euler("ZYX", yaws[:, None] * [1, 0, 0] + [0, 10, -20], True)
    expected = sound * listening.ambix(2)(moving.apply(source)).T
    assert error_db(soundfile.read("out.wav")[0], expected) < -75


def test_a_bank_turns_at_another_rate_and_as_a_shard():
    delayed(1, 40, 30).save("bank.npz")
    tone = np.sin(np.arange(4410) / 7)[:, None] / 2
    soundfile.write("in.wav", tone * [1, 0, 0, 1], 44100, "FLOAT")
    table("0 90")
    options = Options(trim=True, resample=True, outputs="2,4", rotation="table.csv")
    Renderer("bank.npz", options).render(Path("in.wav"), Path("out.wav"), [])
    assert error_db(soundfile.read("out.wav")[0][300:-300], tone[300:-300] * [1, 0]) < -80


def test_a_plain_bank_is_refused_and_the_table_is_never_replaced():
    rtfield.FilterBank(np.ones((1, 4, 1))).save("plain.npz")
    delayed(1).save("bank.npz")
    soundfile.write("in.wav", np.zeros((10, 4)), 48000)
    Path("table.wav").write_text("0,90")
    assert "rotation: live" in refuse(
        "render", "plain.npz", "in.wav", "-o", "out.wav", "--rotation", "table.wav"
    )
    with pytest.raises(rtfield.InputError, match=r"table\.wav"):
        Renderer("bank.npz", Options(rotation="table.wav")).render(
            Path("in.wav"), Path("table.wav"), []
        )
    assert Path("table.wav").read_text() == "0,90"


@pytest.mark.parametrize(
    "text",
    [
        "0 0 0 0\n1.5 90 -10 5",
        "# time yaw pitch roll\n0\t0\t0\t0\n\n1.5\t90\t-10\t5\n",
        "\ufeffTake 3\r\nTime (s);Yaw (°);Pitch (°);Roll (°)\r\n0;0;0;0\r\n1,5;90;-10;5\r\n;;;\r\n",
        "frame,roll_deg,pitch_deg,headYaw,time_ms\n1,0,0,0,0\n2,5,-10,90,1500",
        "t,yaw [rad],pitch,roll\n0,0,0,0\n1500 ms,1.5707963268,\N{MINUS SIGN}10°,5",
    ],
)
def test_a_table_is_read_however_it_was_written(text):
    read = table(text)
    assert read.seconds.tolist() == [0, 1.5]
    assert read.angles == pytest.approx(np.array([[0, 0, 0], [90, -10, 5]]))


@pytest.mark.parametrize(
    ("text", "seconds", "yaw"),
    [
        ("0,170\n2,-170", 0.5, 175),  # the shortest way
        ("0,350\n0.02,10", 0.005, 355),  # a tracker that counts from 0 to 360
        ("0,0\n8,720", 1, 90),  # as written
        ("0,0\n2,-180", 1, -90),
        ("1,30\n2,60", 0, 30),
        ("1,30\n2,60", 9, 60),
        ("0,0\n1,0\n1,90", 0.999, 0),
        ("0,0\n1,0\n1,90", 1.005, 90),
        ("3,45", 0, 45),
    ],
)
def test_the_way_from_row_to_row(text, seconds, yaw):
    assert table(text)(np.array([seconds]))[0] == pytest.approx(turn(yaw, 0, 0).as_matrix())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no rows"),
        ("0,0\n2,5\n1,9", "line 3: the time goes back"),
        ("0,0,0,0\n1,nan,0,0", "line 2: yaw is 'nan'"),
        ("0,0,0,0\n1,5,0", "line 2: roll is missing"),
        ("0,1,0,0,0", "line 1: this has 5 columns"),
        ("time,w,x,y,z\n0,1,0,0,0", "line 1: these headings lack"),
        ("yaw,pitch,roll\n0,1,0", "line 1: these headings lack"),
        ("time (frames),yaw\n0,1", "line 1: 'time .frames.' has no known unit"),
        ("time,yaw\nms,rad\n0,1", "line 2: units have a row of their own"),
        ("1766520000.5,0", "from the start of the audio"),
    ],
)
def test_a_faulty_table_is_refused_with_its_line(text, words):
    with pytest.raises(rtfield.InputError, match=words):
        table(text)


def test_a_live_turn_holds_from_before_the_start_and_through_swaps(server, monkeypatch):
    for name, value in server.variables.items():
        monkeypatch.setenv(name, value)
    soundfile.write("in.wav", np.tile([0.25, 0, 0, 0.25], (48000 * 20, 1)), 48000)
    live = rtfield.Live(delayed(1), jack="turning", input_file="in.wav", record="take.wav")

    def play():
        end = live.status.seconds + 0.15
        while live.status.seconds < end:
            assert live.wait(0.02)

    live.rotate(90)
    with live:
        live.swap(delayed(1))
        play()
        live.swap(rtfield.FilterBank(np.diag([1.0, 0, 0, 0])[..., None]))
        with pytest.raises(rtfield.InputError, match="cannot turn"):
            live.rotate(5)
        live.swap(delayed(1))
        for pitch in np.linspace(0, 90, 1000):
            live.rotate(90, pitch)
        play()
    w, y, z, x = 4 * soundfile.read("take-outputs.wav")[0].T
    last = np.flatnonzero(w > 0.9999)[-1]
    assert np.abs(x).max() < 1e-4  # the front was never in front
    assert y[np.argmax(w > 0.9999)] == pytest.approx(1, abs=1e-3)
    assert (y[last], z[last]) == pytest.approx((0, -1), abs=1e-3)
