import numpy as np
import pytest

import rtfield
from rtfield.cli.array_info import describe
from tests.support.signals import error_db

LINE, RING = {"line": {"count": 8, "spacing": 0.1}}, {"circle": {"count": 8, "radius": 1.5}}


@pytest.mark.parametrize(
    ("method", "microphones", "loudspeakers"),
    [
        ("kernel", {"file": "tetrahedral"}, RING),
        ("hoa2d", {"circle": {"count": 7, "radius": 0.15}}, RING),
        ("wfr", LINE, {"line": {"count": 12, "spacing": 0.06}}),
    ],
)
def test_a_bank_reverses_inverted_channels_in_and_above_the_band(method, microphones, loudspeakers):
    keys = {"sample_rate": 8000, "method": method, "fir": {"taps": 256, "delay_ms": 12}}
    plain = rtfield.design(keys | {"microphones": microphones, "loudspeakers": loudspeakers})
    keys["microphones"] = microphones | {"inverted": 2}
    keys["loudspeakers"] = loudspeakers | {"inverted": "3-4"}
    bank, expected = rtfield.design(keys), np.array(plain.taps)
    expected[:, 1] *= -1
    expected[2:4] *= -1
    assert error_db(bank.taps, expected) < -60
    assert bank.recipe["microphones"]["inverted"] == [2]
    assert bank.recipe["loudspeakers"]["inverted"] == [3, 4]


def test_info_marks_them(tmp_path, capsys):
    (path := tmp_path / "array.yaml").write_text("file: tetrahedral\ninverted: 3")
    describe(str(path), as_json=False)
    rows = capsys.readouterr().out.splitlines()[-4:]
    assert [row.endswith("inverted") for row in rows] == [False, False, True, False]
