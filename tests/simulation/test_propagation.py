import numpy as np
import pytest

from tests.support.signals import error_db

POSITIONS = np.random.default_rng(1).uniform(-0.5, 0.5, (6, 3))
CLOUD = {"positions": POSITIONS}
FREQUENCIES = np.linspace(0, 0.45 * 8000, 91)[:, None]


def spectrum(signal, lead):
    times = (np.arange(len(signal)) - lead) / 8000
    return np.exp(-2j * np.pi * FREQUENCIES * times) @ signal


def delayed(seconds):
    return np.exp(-2j * np.pi * FREQUENCIES * seconds)


def clicks(*places):
    return {"sources": [{"click": True, **place} for place in places]}


@pytest.mark.parametrize("position", [(2, 2, 0), (0.1, 0, 0.05), (-300, 40, 7)])
def test_a_point_source_is_late_by_r_over_c_and_falls_as_4_pi_r(record, position):
    signal, lead = record(clicks({"position": position}), CLOUD, speed=330)
    r = np.linalg.norm(POSITIONS - position, axis=1)
    assert np.abs(spectrum(signal, lead) * 4 * np.pi * r - delayed(r / 330)).max() < 10 ** (
        -90 / 20
    )


def test_a_plane_wave_has_unit_amplitude_and_passes_the_origin_at_time_zero(record):
    signal, lead = record(clicks({"direction": [2, -1, 2]}), CLOUD)
    expected = delayed(-POSITIONS @ [2, -1, 2] / 3 / 343)
    assert np.abs(spectrum(signal, lead) - expected).max() < 10 ** (-90 / 20)


@pytest.mark.parametrize("place", [{"position": [-5, 0, 0]}, {"direction": [-1, 0, 0]}])
def test_a_click_from_the_left_reaches_the_left_microphone_first(record, place):
    signal, _ = record(clicks(place), {"line": {"count": 3, "spacing": 0.343}})
    assert np.diff(signal.argmax(axis=0)).tolist() == [8, 8]


def test_nothing_is_cut_off_far_from_the_origin(record):
    scene = clicks({"direction": [1, 0, 0]})
    signal, lead = record(scene, {"positions": [[50, 0, 0], [-50, 0, 0]]})
    assert error_db(spectrum(signal, lead), delayed(np.array([-50, 50]) / 343)) < -90


def test_all_sources_share_one_clock(record):
    wave = {"direction": [0, 1, 0], "start_seconds": 1.5, "level_db": -40}
    signal, lead = record(clicks({"position": [9, 0, 0]}, wave), CLOUD)
    r = np.linalg.norm(POSITIONS - [9, 0, 0], axis=1)
    expected = delayed(r / 343) / (4 * np.pi * r) + 0.01 * delayed(1.5 - POSITIONS[:, 1] / 343)
    assert error_db(spectrum(signal, lead), expected) < -90


def test_time_zero_does_not_depend_on_the_scene(record):
    places = [{"position": [30, 0, 0]}, {"direction": [1, 0, 0]}, {"direction": [0, 0, -1]}]
    assert len({record(clicks(place), CLOUD)[1] for place in places}) == 1


def test_the_corrections_of_the_array_undo_what_its_microphones_do(record):
    gains, delays = np.array([6, -3, 0, 1, 2, 3]), np.array([20, -7.3, 0, 0.01, 1, 2])
    microphones = CLOUD | {"gain_db": gains, "delay_ms": delays, "inverted": "2-3"}
    signal, lead = record(clicks({"direction": [1, 0, 0]}), microphones)
    corrected = spectrum(signal, lead) * 10 ** (gains / 20) * delayed(delays / 1000)
    corrected *= [1, -1, -1, 1, 1, 1]
    assert error_db(corrected, delayed(-POSITIONS[:, 0] / 343)) < -90


def test_microphones_land_on_their_channels_and_all_else_is_silent(record):
    microphones = {"line": {"count": 3, "spacing": 0.343}, "channels": [5, 2, 7], "disabled": 7}
    signal, lead = record(clicks({"direction": [-1, 0, 0]}) | {"noise_db": -60}, microphones)
    assert signal.any(axis=0).tolist() == [False, True, False, False, True, False, False]
    assert (signal[:, 4].argmax(), signal[:, 1].argmax()) == (lead - 8, lead)
