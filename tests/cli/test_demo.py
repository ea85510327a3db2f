import json
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
import soundfile
from matplotlib.image import imread

import rtfield
from tests.support import okamoto
from tests.support.commands import refuse, succeed
from tests.support.jack_room import playing
from tests.support.signals import error_db


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "new folder"
    return folder, json.loads(succeed("demo", "-o", folder, "--json"))


def test_the_demo_prints_the_error_that_an_independent_calculation_finds(demo):
    folder, said = demo
    bank = rtfield.FilterBank.load(folder / "bank.npz")
    expected = [okamoto.error_db(bank, said["source"], hertz) for hertz in said["frequencies_hz"]]
    np.testing.assert_allclose(said["error_db"], expected, atol=0.2)


def test_the_demo_leaves_audible_unclipped_audio_that_the_bank_connects(demo):
    folder, _ = demo
    heard, played = (
        soundfile.read(folder / f"{n}.wav")[0] for n in ("microphones", "loudspeakers")
    )
    assert (heard.shape[1], played.shape[1]) == (83, 21)
    assert all(0.05 < np.abs(signal).max() < 0.9 for signal in (heard, played))
    assert (
        error_db(played, rtfield.render(rtfield.FilterBank.load(folder / "bank.npz"), heard)) < -110
    )


def test_the_demo_leaves_a_picture(demo):
    assert imread(demo[0] / "field.png")[..., :3].std() > 0.1


def test_the_demo_never_writes_over_an_edited_recipe(tmp_path):
    (tmp_path / "recipe.yaml").write_text("mine")
    assert "recipe.yaml" in refuse("demo", "-o", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_demo_leaves_a_report_and_both_fields_to_listen_to(demo):
    assert "the field is right from" in (demo[0] / "report.html").read_text()
    original, reproduced = soundfile.read(demo[0] / "listen.wav")[0].T
    chord = np.s_[4800:72000]
    assert 0.02 < np.abs(original).max() < 0.9
    assert -40 < error_db(reproduced[chord], original[chord]) < -20


def test_on_headphones_each_instrument_is_on_its_own_side_and_the_band_is_full(demo):
    ears, rate = soundfile.read(demo[0] / "headphones/ears.wav")
    solos = ears[: 4 * rate].reshape(4, rate, 2)[:, rate // 50 :].std(axis=1)
    marimba, shaker, bass, _ = 20 * np.log10(solos[:, 0] / solos[:, 1])
    assert (marimba > 2, shaker < -6, abs(bass) < 1) == (True, True, True)
    assert 0.1 < np.abs(ears).max() < 0.85
    powers = np.sum(np.abs(np.fft.rfft(ears, axis=0)) ** 2, axis=1)
    octaves = np.histogram(
        np.fft.rfftfreq(len(ears), 1 / rate), 40 * 2 ** np.arange(10), weights=powers
    )[0]
    assert octaves.min() > octaves.max() / 100


@pytest.mark.jack
def test_one_command_plays_the_demo_and_opens_its_page(server, tmp_path):
    browser = tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/opened\n')
    browser.chmod(0o755)
    options = {"cwd": tmp_path, "env": server.environment | {"BROWSER": str(browser)}}
    with playing(server, "--live", "system", command="demo", **options) as run:
        url = run.await_line("Page: ").split()[1]
        with build_opener(ProxyHandler({})).open(url) as page:
            assert b"rtfield live" in page.read()
        while max(json.loads(run.await_line('"seconds"'))["output_levels_db"]) < -40:
            pass
    assert (tmp_path / "opened").read_text().strip() == url
