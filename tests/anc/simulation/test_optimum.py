import numpy as np
import pytest
import soundfile

import rtfield
from rtfield import InputError, RtfieldWarning, anc
from tests.support import square
from tests.support.square import scenario


def test_the_shipped_arrays_are_koyamas():
    for name, points in (("square-24", square.MICROPHONES), ("square-12", square.LOUDSPEAKERS)):
        assert rtfield.load_array(name).positions == pytest.approx(points, abs=1e-5)


def test_koyamas_example_in_two_dimensions():
    multipoint = scenario({"tone": 700}, "multipoint", dimensions=2)
    for keys, printed in (("square-2d", -9.97), (multipoint, 0.55)):
        found = anc.design(keys)
        true = square.regional_db(found.bank, 700, dimensions=2)
        assert true == pytest.approx(printed, abs=0.5)
        assert found.totals["region_db"] == pytest.approx(true, abs=0.1)


@pytest.mark.parametrize("source", [square.SOURCE, (1.5, 2.6, 0), (2, -2, 1.5)])
def test_kernel_beats_multipoint_and_a_prior_reaches_the_limit(source):
    methods = "kernel", "multipoint", {"prior": [{"direction": source, "beta": 5}]}
    designs = [anc.design(scenario(square.tones(source), method)) for method in methods]
    kernel, multipoint, informed = (square.at_each_tone_db(d.bank, source) for d in designs)
    limit = [square.limit_db(frequency, source) for frequency in square.FREQUENCIES]
    assert np.all(kernel - multipoint < [-4, -4, 0.5, 0.5, 0.5, 0.5])
    assert np.all(informed - limit < 1)
    assert designs[0].region_db == pytest.approx(kernel, abs=0.2)
    assert designs[0].limit_db == pytest.approx(limit, abs=0.2)


def test_latency_is_made_up_for_until_the_margin_is_spent():
    band = {"band": [100, 400]}
    found = anc.design(scenario(band, latency_ms=3))
    assert found.margin_ms == pytest.approx(1000 * 2 / 343 - 3, abs=0.4)
    assert square.regional_db(found.bank, 200, latency=0.003) < -22
    with pytest.warns(RtfieldWarning, match="cannot be causal"):
        late = anc.design(scenario(band, latency_ms=25))
    assert late.margin_ms < -19
    assert late.totals["region_db"] > -3 > -15 > found.totals["region_db"]


def test_a_reference_microphone_uses_up_some_of_the_margin():
    found = anc.design(scenario({"tone": 200}, references={"positions": [[-2, 0.2, 0]]}))
    assert found.margin_ms == pytest.approx(1000 / 343, abs=0.4)
    assert (found.bank.input_channels, found.bank.shape[:2]) == ((25,), (12, 1))


def test_a_file_is_cancelled_where_its_power_is(tmp_path):
    soundfile.write(tmp_path / "fan.wav", np.sin(2 * np.pi * 230 / 8000 * np.arange(24000)), 8000)
    found = anc.design(scenario({"file": tmp_path / "fan.wav"}))
    assert square.regional_db(found.bank, 230) < -23


def test_calibration_and_disabled_channels_are_honoured():
    gains = np.linspace(-3, 3, 24)
    microphones = {"file": "square-24", "gain_db": gains, "delay_ms": gains / 10, "disabled": [5]}
    found = anc.design(scenario({"tone": 200}, microphones=microphones))
    assert square.regional_db(found.bank, 200) < -24
    fewer = anc.design(scenario({"tone": 200}, loudspeakers={"file": "square-12", "disabled": [4]}))
    assert fewer.bank.output_channels == (1, 2, 3, *range(5, 13))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"noise": []}, "noise is missing"),
        ({"noise": [{"position": [0.1, 0, 0], "tone": 100}]}, "reaches into the region"),
        ({"noise": [{"position": [-3, 0, 0], "click": True}]}, "does not apply to noise"),
        ({"room": {"size": [4, 4, 3], "reflection": 0.5}}, "outside the room"),
        ({"controller": {"band": [50, 1900]}}, "at or below 1400"),
        ({"references": {"positions": [[-2, 0, 0]], "channels": [7]}}, "channel 7, which is taken"),
        ({"method": {"name": "multipoint", "fields": "total"}}, "only to kernel"),
        ({"method": {"prior": "learn"}}, "known beforehand"),
        ({"responses": "absent.npz", "monitors": {"positions": [[0, 0.1, 0]]}}, "no such file"),
    ],
)
def test_unusable_scenarios_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        anc.design(scenario({"tone": 200}) | keys)
