import numpy as np
import pytest
import soundfile

import rtfield
from rtfield import InputError, RtfieldWarning, anc
from tests.support import fields, square
from tests.support.signals import convolve, error_db, noise
from tests.support.square import scenario

BAND = {"band": [100, 400]}


@pytest.mark.parametrize(("method", "tone"), [("kernel", 600), ("multipoint", 400)])
def test_a_tone_converges_on_its_optimum(method, tone):
    keys = scenario({"tone": tone}, method)
    run = anc.simulate(keys, 8)
    true = square.regional_db(run.bank, tone)
    assert true == pytest.approx(square.regional_db(anc.design(keys).bank, tone), abs=0.5)
    assert run.totals["region_db"] == pytest.approx(true, abs=0.2)
    assert run.region_db[0] > -3


def test_band_noise_falls_over_the_region():
    run = anc.simulate("square-kernel", 15)
    assert run.totals["region_db"] < -15
    assert max(square.regional_db(run.bank, tone) for tone in (130, 200, 300, 380)) < -10


def test_feedback_into_a_reference_is_subtracted():
    beside = {"positions": [[-1.3, 0, 0]]}  # it hears a loudspeaker far better than the noise
    run = anc.simulate(scenario({"tone": 200}, references=beside), 6)
    assert run.totals["region_db"] < -24


def test_two_noises_in_a_room_with_latency_sensor_noise_and_a_wrong_model():
    run = anc.simulate("square-room", 12)
    assert (run.muted_at, run.bank.shape[:2]) == (None, (12, 2))
    assert run.totals["region_db"] < -12


def test_a_high_sample_rate_does_as_well():
    run = anc.simulate(scenario({"tone": 230}, sample_rate=16000, controller={"taps": 500}), 4)
    assert square.regional_db(run.bank, 230) < -23


def test_noise_that_starts_late_or_stops_is_no_divergence(tmp_path):
    gated = np.sin(2 * np.pi * 200 / 4000 * np.arange(12000)) * (np.arange(12000) < 8000)
    soundfile.write(tmp_path / "gated.wav", gated, 4000)
    late = {"file": tmp_path / "gated.wav", "start_seconds": 1}
    keys = scenario(late, sensor_noise_db=-90, references={"positions": [[-2.8, 0.2, 0]]})
    run = anc.simulate(keys, 9)
    assert run.muted_at is None
    assert run.region_db[(run.times > 7.3) & (run.times < 8.9)].max() < -20


@pytest.mark.parametrize("noise_keys", [{"tone": 200}, BAND])
def test_a_model_of_the_wrong_sign_ends_muted(noise_keys):
    with pytest.warns(RtfieldWarning, match="making the noise louder"):
        run = anc.simulate(scenario(noise_keys, model_error={"inverted": "1-12"}), 6)
    assert run.muted_at < 4
    assert run.totals["region_db"] == 0


def test_the_output_is_capped_and_muted_if_it_stays_there():
    with pytest.warns(RtfieldWarning, match="held at its cap"):
        run = anc.simulate(scenario({"tone": 200}, controller={"max_output_db": -45}), 4)
    assert run.peak_db == -45


def test_measured_paths_are_scored_at_monitors(tmp_path):
    monitors = fields.disc(0.4, 4)
    listeners = np.vstack([square.MICROPHONES, monitors])

    def save(name, sources):
        hertz = np.fft.rfftfreq(256, 1 / 4000)
        late = [fields.green(listeners, sources, f) * np.exp(-2j * np.pi * f * 0.01) for f in hertz]
        taps = np.fft.irfft(np.transpose(late, (1, 2, 0)) * np.hanning(258)[129:] ** 0.2)
        rtfield.FilterBank(taps, 4000).save(tmp_path / name)
        return tmp_path / name

    primary = [{"responses": save("noise.npz", square.SOURCE), "tone": 200}]
    keys = scenario(primary, responses=save("paths.npz", square.LOUDSPEAKERS))
    with pytest.warns(RtfieldWarning, match="no regional figure"):
        assert anc.design(keys).region_db is None
    run = anc.simulate(keys | {"monitors": {"positions": monitors}}, 5)
    assert run.totals["region_db"] < -22
    assert square.regional_db(run.bank, 200) < -22


def test_a_controller_of_ones_own_hears_what_its_setup_says():
    played, heard = noise(2048, 12) / 100, []

    class Prober:
        def __init__(self, setup):
            heard.append(setup)

        def process(self, references, errors):
            start = (len(heard) - 1) * len(errors)
            heard.append(np.hstack([errors, references]))
            return played[start : start + len(errors)]

    keys = scenario({"tone": 200, "level_db": -300}, references={"positions": [[-2.5, 0, 0]]})
    assert anc.simulate(keys, 2048 / 4000, controller=Prober).bank is None
    setup, inputs = heard[0], np.concatenate(heard[1:])
    assert error_db(inputs[:, :24], convolve(setup.secondary_paths, played)[:2048]) < -100
    assert error_db(inputs[:, 24:], convolve(setup.feedback_paths, played)[:2048]) < -100
    model = rtfield.FilterBank(setup.secondary_paths, 4000, delay=setup.block)
    for frequency in (100, 700, 1300):
        true = fields.green(square.MICROPHONES, square.LOUDSPEAKERS, frequency)
        assert error_db(fields.response(model, frequency), true) < -50


@pytest.mark.parametrize(
    ("width", "value", "words"), [(3, 0, "returned shape"), (12, np.inf, "NaN")]
)
def test_a_broken_controller_is_refused(width, value, words):
    class Broken:
        def process(self, references, errors):
            return np.full((len(errors), width), value)

    with np.errstate(invalid="ignore"), pytest.raises(InputError, match=words):
        anc.simulate(scenario({"tone": 200}), 0.5, controller=lambda _: Broken())
