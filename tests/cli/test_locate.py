import json
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from matplotlib.image import imread

from rtfield.cli import locate
from tests.support import fields, koyama, measured
from tests.support.commands import refuse, run, succeed
from tests.support.recordings import heard, save
from tests.support.signals import error_db, noise


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def misses(recipe, sound, true):
    Path("recipe.yaml").write_text(json.dumps(recipe))
    save("take.wav", sound, recipe["sample_rate"])
    found = json.loads(succeed("locate", "recipe.yaml", "take.wav", "--json"))["sources"]
    found.sort(key=lambda source: -source["level_db"])
    weakest = found[len(true) - 1]["level_db"]
    assert all(echo["level_db"] < weakest - 6 for echo in found[len(true) :])
    places = np.array([source["position"] for source in found[: len(true)]])
    return np.linalg.norm(places - np.array(true)[:, None], axis=2).min(axis=1)


def test_sources_are_placed_measured_drawn_and_separated():
    places = [koyama.SOURCE, (0.47, -1.53, 0)]
    sound, signals = heard(koyama.MICROPHONES, places, signals=noise(16000, 2) * [0.1, 0.05])
    files = "--plot", "map.png", "--sources", "sources.wav", "--ambience", "rest.wav"
    result = run("locate", "line-sparse", save("take.wav", sound), *files)
    text = result.stdout
    assert "on a line, so they cannot tell a source from its mirror image" in result.stderr
    rows = np.array([line.split() for line in text.splitlines()[3:5]], float)
    assert rows[:, 1:4] == pytest.approx(np.array(places), abs=0.005)
    assert rows[:, 4] == pytest.approx([-20, -26], abs=0.3)
    assert imread("map.png")[..., :3].std() > 0.03
    separated, rest = (soundfile.read(name)[0][1000:-1000] for name in files[3::2])
    assert error_db(separated, signals[1000:-1000]) < -20
    assert -32 < 20 * np.log10(rest.std() / sound.std()) < -25  # the noise is 30 dB down


@pytest.mark.parametrize("height", [0, 0.1])
def test_a_plane_warns_of_the_mirror_image_and_no_zero_has_a_sign(height, capsys, recwarn):
    microphones = np.vstack([fields.circle(11, 0.2), [[0, 0, height]]])
    grid = {"center": [-1e-4, -0.201, 0.6], "size": [0, 0.4, 0.4], "spacing": 0.1}
    recipe = {"sample_rate": 8000, "microphones": {"positions": microphones.tolist()}}
    recipe["method"] = {"name": "sparse", "grid": grid}
    Path("recipe.yaml").write_text(json.dumps(recipe))
    sound, signal = heard(microphones, [(-1e-4, -0.2, 0.6)], 0.5, 8000)
    take = Path(save("take.wav", sound / signal.std() * 0.999, 8000))
    locate.command("recipe.yaml", take)
    assert not re.search(r"-0\.0+\b", capsys.readouterr().out)
    assert ["mirror image" in str(each.message) for each in recwarn] == [True] * (not height)
    locate.command("recipe.yaml", take, as_json=True)
    (source,) = json.loads(text := capsys.readouterr().out)["sources"]
    assert not re.search(r"-0\.0+\b", text)
    x, y, z = source["position"]
    assert source.get("mirror_image") == (None if height else [x, y, -z])


def test_the_four_measured_sources_before_a_plane_are_found_within_10_cm(data):
    assert misses(*measured.plane_recording(data)).max() < 0.1


@pytest.mark.parametrize("sources", [[1], [9], [1, 9]])
def test_the_sources_in_a_real_office_are_found_within_20_cm(data, sources):
    true = [measured.OFFICE_SOURCES[source] for source in sources]
    assert misses(*measured.office_recording(data, sources), true).max() < 0.2


def test_noise_has_no_source_and_is_all_ambience():
    save("take.wav", noise(8000, 32) / 10)
    assert "No source" in succeed("locate", "line-wfr", save("w.wav", noise(9000, 32), 48000))
    succeed("locate", "line-sparse", "take.wav", "--ambience", "rest.wav")
    assert error_db(soundfile.read("rest.wav")[0], noise(8000, 32) / 10) < -100


def test_outputs_never_replace_the_recording_or_each_other():
    start = "locate", "line-sparse", save("take.wav", noise(8000, 32))
    assert "overwrite the input" in refuse(*start, "--ambience", "take.wav")
    assert "two outputs" in refuse(*start, "--ambience", "a.wav", "--sources", "a.wav")
    assert ".png, .svg or .pdf" in refuse(*start, "--plot", "map.wav")
