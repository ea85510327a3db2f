"""Public measurements: the microphones' positions, their responses and the sample rate."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.io import loadmat
from scipy.signal import fftconvolve

import rtfield
from tests.support import fields
from tests.support.signals import noise

FREQUENCIES = (250, 500, 1000, 2000)


def room_line(data):
    responses = loadmat(data / "room-line-100/BalderRIR.mat", simplify_cells=True)["out"]["image"]
    return np.outer(np.arange(100), [0.03, 0, 0]), responses, 11250


def office_line(data, source=1):
    responses, rate = soundfile.read(data / f"office-line-32/rir_source_{source}.wav")
    return np.outer(np.arange(32), [0, 0.03, 0]), responses, rate


def _sphere(record, colatitudes):
    around, across = record["azimuth"], np.sin(colatitudes)
    axes = np.stack([across * np.cos(around), across * np.sin(around), np.cos(colatitudes)], 1)
    return record["radius"] * axes, record["irChOne"], 44100


def rigid_sphere(data):
    file = loadmat(data / "sphere-110/SOFiA_A2_struct.mat", simplify_cells=True)
    return _sphere(file["SOFiA_A2_struct"], file["SOFiA_A2_struct"]["elevation"])


def cardioid_sphere(data):
    record = loadmat(data / "sphere-110/SOFiA_A4_struct.mat", simplify_cells=True)
    return _sphere(record, record["colatitude"])


def spectrum(responses, rate, frequency):
    return np.exp(-2j * np.pi * frequency * np.arange(len(responses)) / rate) @ responses


class Split(NamedTuple):
    load: Callable
    held_out: slice
    spread: float  # errors are summed over this share of each frequency, to either side
    array: dict
    reference: tuple  # dB at FREQUENCIES, from the diffuse kernel at single frequencies


_ODD, _FOURTH = slice(1, None, 2), slice(0, None, 4)
SPLITS = {
    "Room, line of 100": Split(room_line, _ODD, 0.05, {}, (-27.1, -22.5, -22.1, -19.8)),
    "Office, line of 32": Split(office_line, _ODD, 0.05, {}, (-18.0, -15.6, -13.1, -9.9)),
    "Sphere of 110, taken as open": Split(
        rigid_sphere, _FOURTH, 0, {}, (-36.2, -36.1, -31.6, -18.1)
    ),
    "Sphere of 110, rigid": Split(
        rigid_sphere, _FOURTH, 0, {"baffle": "rigid"}, (-41.0, -38.8, -33.1, -23.9)
    ),
}


def held_out_errors_db(data, split, frequencies=FREQUENCIES, method="kernel", **fir):
    """Predict some microphones from the others, through taps at the measurement's own rate."""
    load, held_out, spread, array, _ = split
    positions, responses, rate = load(data)
    is_held = np.zeros(len(positions), bool)
    is_held[held_out] = True
    bank = rtfield.design(
        {
            "sample_rate": rate,
            "microphones": {"positions": positions[~is_held], **array},
            "points": {"positions": positions[is_held], **array},
            "method": method,
            "fir": {"band": [200, 2200], **fir},
        }
    )
    errors = []
    for centre in frequencies:
        wrong = total = 0
        for frequency in centre * np.linspace(1 - spread, 1 + spread, 21 if spread else 1):
            heard = spectrum(responses, rate, frequency)
            predicted = fields.response(bank, frequency) @ heard[~is_held]
            wrong += np.sum(np.abs(predicted - heard[is_held]) ** 2)
            total += np.sum(np.abs(heard[is_held]) ** 2)
        errors.append(fields.db(wrong / total))
    return errors


OFFICE_SOURCES = {1: (0.331, 0.086, 0), 9: (0.892, 0.784, 0)}  # the authors' estimates


def office_recording(data, sources):
    """A recipe, and two seconds of noise from some of the office's sources."""
    sound = 0
    for source in sources:
        positions, responses, rate = office_line(data, source)
        sound = sound + fftconvolve(responses, noise(2 * rate, 1, seed=source), axes=0)
    grid = {"center": [0.85, 0.45, 0], "size": [1.5, 2, 0], "spacing": 0.05}
    return _locating(positions, rate, grid), sound


def plane_recording(data, rate=8000):
    """A recipe, the snapshots as stretches of a tone, and the four sources."""
    file = loadmat(data / "plane-128/data_sfw.mat")
    snapshots = np.repeat(file["data"].T[:48], 2048, axis=0)
    sound = (
        snapshots * np.exp(2j * np.pi * 1818.8 / rate * np.arange(len(snapshots)))[:, None]
    ).real
    grid = {"center": [-0.5, 0, 4.6], "size": [3, 2, 0], "spacing": 0.05}
    true = loadmat(data / "plane-128/Xgt.mat")["Xgt"]
    return _locating(file["Pmic"], rate, grid), sound / np.abs(sound).max(), true


def _locating(positions, rate, grid):
    microphones = {"positions": positions.tolist()}
    return {
        "sample_rate": rate,
        "microphones": microphones,
        "method": {"name": "sparse", "grid": grid},
    }
