"""A rotation of Ambisonics between an encoder and a decoder, while the engine runs."""

from dataclasses import replace

import numpy as np
import pytest

import rtfield
from rtfield.bank import Factors, Rotatable
from rtfield.bank.shards import sharded
from tests.support import listening
from tests.support.banks import bank_of
from tests.support.networks import random_network, step_by_step
from tests.support.signals import convolve, error_db, noise
from tests.support.turning import sidebands_db, streamed, tracker, turn

FRONT, LEFT, UP = np.eye(3)


def rotator(order):
    through = Factors.dense(np.eye((order + 1) ** 2, dtype="f")[..., None])
    return bank_of(Rotatable(through, through, 0))


def from_the_front(frames):
    return np.tile([1.0, 0, 0, 1], (frames, 1))


@pytest.mark.parametrize(
    ("angles", "source", "heard"),
    [
        ({"yaw_deg": 90}, FRONT, LEFT),
        ({"pitch_deg": 90}, FRONT, -UP),
        ({"roll_deg": 90}, LEFT, UP),
        ({"yaw_deg": -270, "roll_deg": 90}, UP, FRONT),  # about the new x axis, which points left
    ],
)
def test_each_axis_turns_the_scene_as_the_manual_says(angles, source, heard):
    convolver = rtfield.Convolver(rotator(1), 1)
    convolver.rotate(**angles)
    output = convolver.process(listening.ambix(1)(source[None]).T)
    assert output[0, [3, 1, 2]] == pytest.approx(heard, abs=1e-6)


@pytest.mark.parametrize("order", [2, 7, 15])
def test_a_turned_source_has_the_harmonics_of_its_new_direction(order):
    convolver, hear = rtfield.Convolver(rotator(order), 20), listening.ambix(order)
    directions = listening.sources(-90, 90, 20)
    for angles in 200 * noise(3, 3, seed=order):
        convolver.rotate(*angles)
        convolver.reset()
        expected = hear(turn(*angles).apply(directions)).T
        assert error_db(convolver.process(hear(directions).T), expected) < -90


@pytest.mark.parametrize(("block", "threads"), [(128, 1), (50, 2)])
def test_at_rest_it_is_its_encoder_and_then_its_decoder(block, threads, tmp_path):
    network = random_network(np.random.default_rng(3), widest=6)
    encoder = replace(
        network, output_mix=noise(9, network.branches[0].factors.outputs), delays=None
    )
    decoder = Factors.dense(noise(3, 9, 40))
    bank_of(Rotatable(encoder, decoder, 7), delay=9).save(tmp_path / "bank.npz")
    bank, sound = rtfield.FilterBank.load(tmp_path / "bank.npz"), noise(3200, encoder.inputs)
    expected = convolve(decoder.expand(), step_by_step(encoder, sound))[:3200]
    assert error_db(rtfield.Convolver(bank, block, threads=threads).process(sound), expected) < -100
    shard = rtfield.Convolver(sharded(bank, [3]), block)
    assert error_db(shard.process(sound), expected[:, 2:]) < -100
    offline = convolve(decoder.expand(), convolve(encoder.expand(), sound))
    assert error_db(rtfield.render(bank, sound), offline) < -100
    assert error_db(convolve(bank.taps, sound), offline) < -100


@pytest.mark.parametrize("block", [16, 128, 1000])
@pytest.mark.parametrize("degrees", [1, 90, 180])
def test_a_turn_is_complete_in_4_ms_and_has_no_step(block, degrees):
    convolver, sound = (
        rtfield.Convolver(rotator(1), block),
        from_the_front(block * (500 // block + 1)),
    )
    before = convolver.process(sound[:block])
    convolver.rotate(-33, 20, 5)  # the newest wins
    convolver.rotate(degrees)
    heard = convolver.process(sound)
    goal = [1, np.sin(np.radians(degrees)), 0, np.cos(np.radians(degrees))]
    assert np.abs(heard[192:] - goal).max() < 1e-5
    # The bend of a raised curve over 192 frames. A straight ramp's corner would be 32 times that.
    bends = np.diff(np.vstack([before, heard]), 2, axis=0)
    assert np.abs(bends).max() < 6.1 / 192**2 * np.abs(goal - sound[0]).max() + 1e-6


def test_a_jump_amid_a_flood_of_small_steps_is_as_quick():
    heard = streamed(rotator(1), from_the_front(4800), 32, lambda t: (20 * t + 120 * (t > 0.05),))
    yaw = np.degrees(np.arctan2(heard[:, 1], heard[:, 3]))
    assert np.abs(yaw[2400 + 2 * 32 + 240 :] - 121.5).max() < 1
    assert np.abs(np.diff(heard, axis=0)).max() < 0.03


@pytest.mark.parametrize("block", [32, 128, 512])
def test_a_trackers_steps_are_followed_within_two_blocks_and_5_ms(block):
    heard, angles_at = streamed(rotator(1), from_the_front(24000), block, tracker()), tracker()
    sent = [angles_at(frame / 48000)[0] for frame in range(9600, len(heard))]
    behind = sent - np.degrees(np.arctan2(heard[9600:, 1], heard[9600:, 3]))
    assert 0 < behind.mean() / 90 < 2 * block / 48000 + 0.005


@pytest.mark.parametrize("timing", ["even", "late", "fresh"])
@pytest.mark.parametrize(("block", "axis"), [(64, 1), (128, 0), (256, 2), (441, 0)])
def test_a_tone_under_a_steady_turn_has_no_sidebands(timing, block, axis):
    angles_at = tracker(timing, axis)
    assert sidebands_db(rotator(5), listening.ambix(5), 4000, block, angles_at, seconds=0.6) < -60


@pytest.mark.parametrize("angle", [float("nan"), float("inf"), "90", None, 1j, [1, 2], 10**400])
def test_an_angle_that_is_no_finite_number_is_refused(angle):
    with pytest.raises(rtfield.InputError, match="pitch_deg is"):
        rtfield.Convolver(rotator(1)).rotate(0, angle)


def test_a_plain_bank_cannot_turn():
    with pytest.raises(rtfield.InputError, match="rotation: live"):
        rtfield.Convolver(rtfield.FilterBank([[[1]]])).rotate(10)
