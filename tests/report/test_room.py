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
    assert "Pre-echo and decay" in (tmp_path / "page.html").read_text("utf-8")

    (tmp_path / "room.npz").unlink()
    assert "responses that it was designed from are missing" in " ".join(reported()["sentences"])
