"""The check of the round trip, with the compiled callback in a loop with a simulated room."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.signal import butter, fftconvolve, sosfilt

import rtfield
from rtfield.anc.live.program import control_program
from rtfield.anc.scenario.reading import read_scenario
from rtfield.live.callback.ring_buffer import acquire_value
from tests.anc.live.test_live import RATE, SCENARIO, hum, late
from tests.support.callbacks import faded_in, hand_over
from tests.support.signals import error_db, noise

BLOCK, MEASURED = 64, 200


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    path = tmp_path_factory.mktemp("paths") / "paths.npz"
    rtfield.FilterBank(late(MEASURED), RATE, delay=MEASURED).save(path)
    return control_program(read_scenario(SCENARIO, path), BLOCK)


def check(parts, taps, primary, seed=0):
    """The shift, and the probes that it took."""
    probes = []

    def listen(probe):
        probes.append(probe)
        heard = fftconvolve(taps, probe.T[None], axes=2).sum(axis=1).T[: len(probe)]
        return probe, np.float32(heard + primary[: len(probe)])

    return parts.round_trip.check(listen, BLOCK, np.random.default_rng(seed)), probes


def hiss(level_db, seed=1):
    return 10 ** (level_db / 20) * noise(5 * RATE, 5, seed=seed)


def rumble(level_db):
    """From one source, so it is the same at all microphones."""
    sound = sosfilt(butter(4, 400, fs=RATE, output="sos"), noise(5 * RATE, 1), axis=0)
    return 10 ** (level_db / 20) * sound / sound.std()


@pytest.mark.parametrize("shift", [0, 1, -1, 32, -130, 1500])
@pytest.mark.parametrize(
    "primary",
    [20 * hum(5) + hiss(-70), rumble(-25) + hiss(-70), hiss(-45)],
    ids=["hum", "rumble", "hiss"],
)
def test_the_shift_is_found_to_the_sample_under_noise_far_louder_than_the_probe(
    parts, primary, shift
):
    """The first probe reaches the microphones at -64 dB."""
    assert check(parts, late(MEASURED + shift), primary)[0] == shift


def test_in_a_quiet_room_a_second_at_46_db_below_full_scale_is_enough(parts):
    (probe,) = check(parts, late(MEASURED), hum(5) + hiss(-70))[1]
    assert not probe[RATE:].any()
    assert 20 * np.log10(probe[:RATE].std()) == pytest.approx(-46, abs=0.5)


@pytest.mark.parametrize("level_db", range(-36, -18, 3))
def test_as_the_probe_drowns_it_is_refused_and_never_misread(parts, level_db):
    try:
        outcome = check(parts, late(MEASURED + 17), hiss(level_db, seed=-level_db))[0]
    except rtfield.InputError as error:
        outcome = str(error)[:37]
    assert outcome in (17, "The microphones do not hear the probe")


@pytest.mark.parametrize(
    ("taps", "words"),
    [
        (0 * late(200), "do not hear the probe.* measured 200 samples"),
        (late(200 + RATE // 2), "do not hear the probe"),
        (-late(230), "is 230 samples.* measured as 200 samples.* polarity"),
        (late(230) * [[1], [-1], [1]], "is 230 samples.* measured as 200 samples.* output 2 "),
        (late(200) * [[1], [1], [0]], "output 3 have changed"),
        (late(200)[:, [1, 0, 2]], "have changed|do not hear"),
        (10 * late(200), "have changed"),
    ],
    ids=["unplugged", "far too late", "inverted", "one inverted", "one dead", "swapped", "louder"],
)
def test_paths_that_no_shift_explains_are_refused_with_the_remedy(parts, taps, words):
    with pytest.raises(rtfield.InputError, match=f"({words}).*\n.*rtfield measure"):
        check(parts, taps, hum(5) + hiss(-70))


class Loop:
    """The callback in a room whose paths are `taps`."""

    def __init__(self, parts, taps, primary):
        self.state = faded_in(parts.program, (5, 3), block=BLOCK)
        self.gate, self.taps, self.primary = self.state.crossfade.processor.owner, taps, primary
        self.heard, self.now = np.array(primary), 0

    def run(self, seconds):
        """What was played, and the change in dB at the error microphones over the last second."""
        played = []
        for _ in range(round(seconds * RATE / BLOCK)):
            played.append(hand_over(self.state, self.heard[self.now : self.now + BLOCK]))
            echo = fftconvolve(self.taps, played[-1].T[None], axes=2).sum(axis=1).T
            self.heard[self.now : self.now + len(echo)] += echo
            self.now += BLOCK
        last = np.s_[max(self.now - RATE, 0) : self.now, :4]
        return np.concatenate(played), 20 * np.log10(
            self.heard[last].std() / self.primary[last].std()
        )

    def listen(self, probe):
        with ThreadPoolExecutor(1) as pool:
            answer = pool.submit(self.gate.listen, probe)
            while not acquire_value(self.gate.address):
                assert not answer.done()
            while acquire_value(self.gate.address):
                self.run(BLOCK / RATE)
            return answer.result()

    def check(self, parts):
        return parts.round_trip.check(self.listen, BLOCK, np.random.default_rng(0))


@pytest.mark.parametrize("shift", [32, -96])
def test_a_shift_that_would_make_it_diverge_is_made_good(parts, shift):
    """Each is an odd number of half periods of the hum."""
    loop = Loop(parts, late(MEASURED + shift), hum(16) + np.resize(hiss(-80), (16 * RATE, 5)))
    assert not loop.gate.open(0)  # nothing has been checked on this connection
    assert not loop.run(0.2)[0].any()
    assert loop.check(parts) == shift
    assert loop.gate.open(0)
    loop.run(4)
    assert loop.gate.figures().divergence

    loop.gate.restart()
    assert not loop.run(0.2)[0].any()
    assert loop.gate.open(loop.check(parts))
    change = loop.run(4)[1]
    assert change < -15
    assert loop.gate.figures().control_db == pytest.approx(change, abs=2)
    assert loop.gate.figures().divergence is None


def test_a_gain_does_not_upset_the_check_and_a_mute_puts_it_off(parts):
    loop = Loop(parts, late(MEASURED + 5), hiss(-80))
    loop.state.guard.set_gain(0)
    assert loop.check(parts) is None
    loop.state.guard.set_gain(8)
    assert loop.check(parts) == 5


def test_shifting_a_preconditioner_equals_designing_it_for_shifted_paths(parts, tmp_path):
    rtfield.FilterBank(late(MEASURED + 40), RATE).save(path := tmp_path / "later.npz")
    direct = control_program(read_scenario(SCENARIO, path), BLOCK).program.build.args[0]
    moved = parts.program.build.args[0].shifted(40)
    assert np.array_equal(moved.model, direct.model)
    hertz = np.arange(60, 900, 35) / RATE

    def error_filter(preconditioner):
        lags = np.arange(preconditioner.error_filter.shape[2]) - preconditioner.lag
        return preconditioner.error_filter @ np.exp(-2j * np.pi * np.outer(lags, hertz))

    assert error_db(error_filter(moved), error_filter(direct)) < -40
