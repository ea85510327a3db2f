import numpy as np
import pytest

import rtfield
from tests.support import okamoto

RECIPE = """\
sample_rate: 8000
microphones: {rings: [{count: 9, radius: 0.2}, {count: 5, radius: 0.1}]}
loudspeakers: {circle: {count: 9, radius: 1}}
method:
  name: hoa25d
  order: 4
fir:
  band: [100, 700]
  taps: 256
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("taps: 256", "tap: 256", 9, "Did you mean 'taps'?"),
        ("order: 4", "ordr: 4", 6, "Did you mean 'order'?"),
        ("hoa25d", "hoa25", 5, "Did you mean 'hoa25d'?"),
        ("sample_rate", "samplerate", 1, "Did you mean 'sample_rate'?"),
        ("700", "9000", 8, "above half the sample rate (4000 Hz)"),
        ("[100, 700]", "[700, 100]", 8, "lower edge first"),
        ("taps: 256", "taps: 256\n  delay_ms: 40", 10, "does not fit in 256 taps"),
        ("taps: 256", "taps: 0", 9, "fir.taps"),
        ("order: 4", "reference_radius: 1", 6, "well inside"),
        ("  name: hoa25d\n", "", 4, "no name"),
    ],
)
def test_a_fault_is_reported_with_its_file_line_and_remedy(tmp_path, old, new, line, words):
    path = tmp_path / "studio.yaml"
    path.write_text(RECIPE.replace(old, new))
    with pytest.raises(rtfield.InputError) as refusal:
        rtfield.design(path)
    assert str(refusal.value).startswith(f"{path}, line {line}: ")
    assert words in str(refusal.value)


def test_an_array_file_is_found_beside_its_recipe(tmp_path):
    (tmp_path / "mine.yaml").write_text("circle: {count: 9, radius: 1}\nchannels: 11-19\n")
    (tmp_path / "r.yaml").write_text(RECIPE.replace("{circle: {count: 9, radius: 1}}", "mine.yaml"))
    assert rtfield.design(tmp_path / "r.yaml").output_channels == tuple(range(11, 20))


def test_a_saved_bank_holds_a_recipe_that_needs_no_file_and_gives_the_same_taps(tmp_path):
    okamoto.shipped_bank().save(tmp_path / "bank.npz")
    bank = rtfield.FilterBank.load(tmp_path / "bank.npz")
    assert len(bank.recipe["microphones"]["positions"]) == 83
    again = rtfield.design(bank.recipe)
    assert again.delay == bank.delay
    np.testing.assert_allclose(again.taps, bank.taps, atol=1e-6)


def test_the_ideal_response_reproduces_a_plane_wave_with_its_corrections():
    microphones = {"file": "rings-83", "gain_db": 6, "delay_ms": 1}
    recipe = {"sample_rate": 8000, "microphones": microphones, "loudspeakers": "circle-21"}
    (matrix,) = rtfield.ideal_response(recipe | {"method": "kernel"}, [500])
    k = 2 * np.pi * 500 / 343
    heard = np.exp(1j * k * rtfield.load_array("rings-83").positions[:, 0])
    at_centre = np.sum(matrix @ heard) * np.exp(-0.75j * k) / (4 * np.pi * 0.75)
    assert at_centre == pytest.approx(10 ** (6 / 20) * np.exp(-1j * np.pi), rel=0.1)  # -20 dB
    with pytest.raises(rtfield.InputError, match="above 0"):
        rtfield.ideal_response(recipe | {"method": "kernel"}, [0, 100])
