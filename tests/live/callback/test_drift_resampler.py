"""Two devices whose clocks are simulated, so that ten minutes pass in seconds."""

import numpy as np
import pytest

import rtfield
from rtfield.live.callback import drift_resampler
from rtfield.live.callback.audio_callback import callback
from rtfield.live.program import convolution
from tests.support.callbacks import faded_in
from tests.support.signals import splatter_db, tone

RATE = 48000
WIRE = convolution(rtfield.FilterBank([[[1.0]]]))


def carry(sound, ppm, periods, jitter=5e-4, pause=None):
    """The output, the status, and the latency at each output callback in seconds.

    Each callback comes late by up to `jitter` seconds. `pause` drops the input's between two times.
    """
    state, random = faded_in(WIRE, (1, 1), True, block=periods[1]), np.random.default_rng(0)
    sound, output = np.float32(sound), np.zeros(int(0.999 * len(sound)), np.float32)
    clocks = state.resampler.clock, state.clock
    events = []
    for side, (signal, rate) in enumerate([(sound, RATE * (1 + ppm / 1e6)), (output, RATE)]):
        clocks[side]["function"] = 0
        starts = np.arange(0, len(signal) - periods[side], periods[side])
        times = 1 + starts / rate + jitter * random.random(len(starts)) ** 4
        kept = (times < pause[0] + 1) | (times > pause[1] + 1) if pause and not side else times > 0
        addresses = signal.ctypes.data + 4 * starts[kept]
        events += [
            (int(1e9 * t), side, int(at)) for t, at in zip(times[kept], addresses, strict=True)
        ]
    capture, play, latencies = drift_resampler.callback.ctypes, callback.ctypes, []
    for time, side, address in sorted(events):
        clocks[side]["nanoseconds"] = time
        if side:
            play(0, address, periods[1], 0, 0, state.address)
            latencies.append(float(state.resampler.record["distance"]) / RATE)
        else:
            capture(address, 0, periods[0], 0, 0, state.resampler.address)
    return output[: -2 * periods[1]], state.status(), np.array(latencies)


@pytest.mark.parametrize(("ppm", "periods"), [(200, (480, 256)), (-200, (256, 512))])
def test_clocks_200_ppm_apart_carry_a_clean_tone_for_ten_minutes(ppm, periods):
    sound = tone(601 * RATE)
    clicks = np.arange(1, 600, 20) * RATE
    output, status, latencies = carry(sound, ppm, periods)
    assert status.seconds > 600
    assert status.input_gaps == 0
    assert status.drift_ppm == pytest.approx(ppm, abs=2)
    assert np.ptp(latencies[10:]) < 0.002
    assert latencies.max() < sum(periods) / RATE + 0.004
    assert splatter_db(output[4800:], 1000, 10, 1 << 15) < -80
    assert [output[at:][:480].std() for at in clicks] == pytest.approx([0.5**1.5] * 30, rel=1e-3)


def test_the_latency_that_it_reports_is_the_latency_of_the_sound():
    sound = np.zeros((40 * RATE, 1))
    sound[39 * RATE] = 0.5
    output, _, latencies = carry(sound, 200, (256, 256), jitter=0)
    # Frame n of the input is recorded one period before the callback that starts with it.
    recorded = (39 * RATE - 256) / (RATE * 1.0002)
    assert output.argmax() / RATE - recorded == pytest.approx(latencies[-1], abs=2 / RATE)


def test_a_high_tone_keeps_its_level_and_purity():
    output, _, _ = carry(tone(3 * RATE, 19000), -200, (128, 128), jitter=0)
    assert output[4800:].std() == pytest.approx(0.5**1.5, rel=1e-3)
    assert splatter_db(output[4800:], 19000, 100, 4096) < -80


def test_an_input_that_pauses_leaves_one_counted_gap_of_silence():
    output, status, _ = carry(tone(4 * RATE), 0, (256, 256), pause=(1, 1.5))
    assert status.input_gaps == 1
    assert not output[int(1.1 * RATE) : int(1.49 * RATE)].any()
    assert splatter_db(output[2 * RATE :], 1000, 100, 4096) < -80
