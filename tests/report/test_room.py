import json

import numpy as np

import rtfield
from tests.support import fields, rooms
from tests.support.commands import succeed

MICROPHONES = np.vstack([fields.rings((9, 0.16), (6, 0.08)), [[0, 0, 0]]])
LOUDSPEAKERS = fields.circle(9, 1.4)


def test_the_report_predicts_the_error_that_the_room_gives_between_the_microphones(tmp_path):
    room, points = rooms.Room(reflection=0.6, seconds=0.1), rooms.grid(0.1)
    measured = room.responses(MICROPHONES, LOUDSPEAKERS, 4000)
    rtfield.FilterBank(measured, 4000, delay=32).save(tmp_path / "room.npz")
    bank = rtfield.design(
        {
            "sample_rate": 4000,
            "microphones": {"positions": MICROPHONES},
            "loudspeakers": {"positions": LOUDSPEAKERS},
            "method": {"name": "kernel", "responses": tmp_path / "room.npz"},
        }
    )
    bank.save(tmp_path / "bank.npz")

    def reported():
        said = succeed("report", "bank.npz", "-o", "page.html", "--json", cwd=tmp_path)
        return json.loads(said)["banks"][0]

    found = reported()
    true = rooms.errors_db(
        bank, room.responses(points, LOUDSPEAKERS, 4000), points, microphones=MICROPHONES
    )
    at_500_hz = np.argmin(np.abs(np.subtract(found["frequencies_hz"], 500)))
    assert abs(found["curves"]["room_compensated"][at_500_hz] - true[2]) < 4
    figures = found["room"]
    assert figures["compensated_db"] < figures["warmer_db"] < figures["uncompensated_db"] - 10
    assert figures["pre_echo_db"] < -25
    assert figures["outside_region_m"] == 0
    assert "Pre-echo and decay" in (tmp_path / "page.html").read_text("utf-8")

    (tmp_path / "room.npz").unlink()
    assert "responses that it was designed from are missing" in " ".join(reported()["sentences"])


def test_microphones_outside_the_region_are_not_taken_to_speak_for_it(tmp_path):
    measuring = fields.circle(12, 0.5)
    taps = rooms.Room(seconds=0.08).responses(measuring, LOUDSPEAKERS[::2], 4000)
    rtfield.FilterBank(taps, 4000, delay=32).save(tmp_path / "room.npz")
    method = {"responses": tmp_path / "room.npz", "measured_at": {"positions": measuring}}
    rtfield.design(
        {
            "sample_rate": 4000,
            "microphones": {"circle": {"count": 6, "radius": 0.1}},
            "loudspeakers": {"positions": LOUDSPEAKERS[::2]},
            "method": {"name": "kernel", "region": {"disc": {"radius": 0.07}}, **method},
            "fir": {"above_band": "mute"},
        }
    ).save(tmp_path / "bank.npz")
    said = " ".join(succeed("report", "bank.npz", "-o", "page.html", cwd=tmp_path).split())
    assert "43 cm outside the region" in said
    assert "measure within it too" in said
    assert "Lower fir.delay_ms" not in said
