"""The default controller on paths with weak modes, and on loudspeakers without deep bass."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from rtfield import InputError, anc
from tests.support import anc_plants as plants
from tests.support import fields
from tests.support.anc_plants import BROADBAND, DEEP, change_db, simulate
from tests.support.signals import error_db, noise

SPANS = (1, 2), (6, 8)


@pytest.fixture
def arrivals(tmp_path):
    return lambda sound: plants.with_noise(plants.three_arrivals(tmp_path), sound, tmp_path)


def both(keys, step):
    runs = simulate(keys, 8), simulate(keys, 8, controller={"name": "fxlms", "step": step})
    return (np.array([change_db(run, *span) for span in SPANS]) for run in runs)


# The steps are the best that `tools/reproduce.py convergence --full` finds.
@pytest.mark.parametrize(("sound", "step"), [(BROADBAND, 0.43), (DEEP, 0.11), ("tones", 0.128)])
def test_it_is_as_deep_as_plain_fxlms_at_its_best_step(arrivals, sound, step):
    ours, plain = both(arrivals(sound), step)
    assert np.all(ours < plain)
    assert np.all(plain < -10)
    if sound == "tones":  # as a separate implementation of the textbook's gave
        assert plain == pytest.approx([-29.6, -36.4], abs=0.5)


def test_it_is_as_deep_on_measured_paths(data, tmp_path):
    ours, plain = both(plants.with_noise(plants.office(tmp_path, data), BROADBAND, tmp_path), 0.023)
    assert np.all(ours < plain)
    assert np.all(plain < -3)


@pytest.mark.parametrize(("size", "most_db"), [(1, -10), (3, 0)])
def test_a_wrong_model_does_no_harm_for_ten_seeds(arrivals, size, most_db):
    keys = arrivals(BROADBAND) | {"model_error": {"gain_db": size, "delay_ms": 0.05 * size}}
    runs = [simulate(keys, 6, seed=seed) for seed in range(10)]
    assert max(change_db(run, 4, 6) for run in runs) < most_db
    assert not any(run.muted_at for run in runs)


def test_a_measured_room_that_warms_at_once_is_never_3_db_louder(data, tmp_path):
    keys = plants.with_noise(plants.room(tmp_path, data), BROADBAND, tmp_path)
    run = simulate(keys, 12, changes=[{"at_seconds": 5, "warmer_k": 10}])
    assert change_db(run, 4, 5) < -8
    assert 0 < plants.loudest_second_db(run, 5) < 3
    assert run.muted_at is None


def test_it_backs_off_where_the_model_is_wrong_and_goes_on_elsewhere():
    microphones, loudspeakers = fields.circle(2, 0.1), fields.circle(2, 1)
    source, tones = (-3, 0.5, 0), (150, 800)
    keys = {
        "sample_rate": 4000,
        "microphones": {"positions": microphones},
        "loudspeakers": {"positions": loudspeakers},
        "noise": [{"position": source, "tone": tone} for tone in tones],
        "method": "multipoint",
    }

    def misled(setup):
        spectra = np.fft.rfft(setup.secondary_paths, 1024)
        spectra *= np.exp(-1j * np.pi * np.clip(np.fft.rfftfreq(1024, 1 / 4000) / 300 - 1, 0, 1))
        return anc.FxLMS(replace(setup, secondary_paths=np.fft.irfft(spectra)[..., :200]))

    run, changes = anc.simulate(keys, 8, controller=misled), []
    for index, tone in enumerate(tones):
        before = fields.green(microphones, source, tone)
        drive = fields.response(run.bank, tone)[:, [index]]
        after = before + fields.green(microphones, loudspeakers, tone) @ drive
        changes.append(20 * np.log10(np.linalg.norm(after) / np.linalg.norm(before)))
    assert run.muted_at is None
    assert changes[0] < -20
    assert changes[1] < 3


def test_it_recovers_from_a_voice_that_the_reference_does_not_hear(arrivals):
    times = np.arange(10 * 8000) / 8000
    syllables = np.maximum(np.sin(2 * np.pi * 3 * times), 0) * (np.abs(times - 4) < 1)
    voice = 0.02 * signal.sawtooth(2 * np.pi * 170 * times) * syllables

    class Disturbed(anc.FxLMS):
        done = 0

        def process(self, references, errors):
            self.done += len(errors)
            said = voice[self.done - len(errors) : self.done, None]
            return super().process(references, errors + said * [1, 0.8, -0.5, 0.3])

    with pytest.warns(match="no regional figure"):
        run = anc.simulate(arrivals(BROADBAND), 10, controller=Disturbed)
    assert plants.loudest_second_db(run, 3) < -3
    assert change_db(run, 9, 10) < -20


def own_setup(**changes):
    """One loudspeaker, which is heard 20 samples late at half its level."""
    paths = np.zeros((1, 1, 21))
    paths[..., 20] = 0.5
    nowhere = np.zeros((1, 3))
    return replace(anc.Setup(4000, 8, nowhere, nowhere, paths, 0 * paths), **changes)


def test_the_stock_controller_runs_in_a_loop_of_ones_own():
    controller, source = anc.FxLMS(own_setup()), noise(12000, 1) / 100
    source = signal.sosfilt(signal.butter(4, [100, 600], "band", fs=4000, output="sos"), source, 0)
    heard, played = np.roll(source, 60), np.zeros_like(source)
    for start in range(64, len(source), 8):
        errors = heard[start : start + 8] + 0.5 * played[start - 20 : start - 12]
        played[start : start + 8] = controller.process(source[start : start + 8], errors)
    late = np.exp(-2j * np.pi * 300 * 40 / 4000)
    assert error_db(fields.response(controller.bank, 300)[0, 0], -2 * late) < -25
    assert error_db(-0.5 * played[-2020:-20], heard[-2000:]) < -20
    with pytest.raises(InputError, match=r"Give \(8, 1\)"):
        controller.process(source[:4], source[:4])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"secondary_paths": np.full((1, 1, 30), np.nan)}, "finite"),
        ({"secondary_paths": np.zeros((1, 1, 30))}, "no loudspeaker reaches"),
        ({"feedback_paths": np.zeros((1, 2, 30))}, "shapes"),
        ({"block": 0}, "block"),
    ],
)
def test_an_unusable_setup_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        anc.FxLMS(own_setup(**changes))
