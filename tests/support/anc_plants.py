"""Plants on which noise control is hard, as files of paths, and their noises."""

import warnings

import numpy as np
import soundfile
from scipy import signal

import rtfield
from rtfield import anc
from tests.support import measured

AXES = np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])
LEVEL_DB = -40
BROADBAND, DEEP = [100, 1000], [20, 400]  # the second reaches far below the loudspeakers' band


def _scenario(folder, name, rate, primary, secondary):
    """Both kinds of path are (microphone, source, tap)."""
    files = [folder / f"{name}-{kind}.npz" for kind in ("primary", "secondary")]
    for taps, file in zip((primary, secondary), files, strict=True):
        rtfield.FilterBank(taps, rate).save(file)
    return {
        "sample_rate": rate,
        "method": "multipoint",
        "responses": files[1],
        "noise": [{"responses": files[0]}],
        "loudspeaker_response": {"high_pass": 80},
    }


def three_arrivals(folder, rate=8000):
    """Four microphones and four loudspeakers, between a floor and a ceiling."""

    def paths(sources):
        taps = np.zeros((4, len(sources), 512))
        for height, gain in ((0, 1), (-2.4, 0.6), (3, 0.6)):
            apart = np.linalg.norm(0.3 * AXES[:, None] - sources - [0, 0, height], axis=2)
            for at in np.ndindex(apart.shape):
                taps[at][round(apart[at] / 343 * rate)] += gain / apart[at]
        return taps

    return _scenario(folder, "arrivals", rate, paths(np.array([[-4, 1, 0]])), paths(AXES))


def _at_16_khz(responses, rate, seconds):
    """(microphone, tap), from just before the first arrival, with unit energy on average."""
    taps = signal.resample_poly(responses, 16000, rate, axis=0).T
    first = max(np.argmax(np.abs(taps).max(axis=0) > 0.2 * np.abs(taps).max()) - 16, 0)
    taps = taps[:, first : first + round(seconds * 16000)]
    return taps / np.sqrt(np.sum(taps**2) / len(taps))


def _later(taps):
    """The noise's reference leads by 10 ms."""
    return np.pad(taps, [(0, 0), (160, 0)])[:, None]


def office(folder, data, microphones=(15, 17), sources=(1, 9)):
    """One of the office's sources is the noise, and the other the loudspeaker."""
    noise, played = (
        _at_16_khz(responses[:, microphones], rate, 0.25)
        for _, responses, rate in (measured.office_line(data, source) for source in sources)
    )
    return _scenario(folder, "office", 16000, _later(noise), played[:, None])


def room(folder, data, microphones=(0, 3, 6), loudspeakers=(30, 60, 90)):
    """The room has one source, so each loudspeaker takes the paths to another part of the line."""
    _, responses, rate = measured.room_line(data)
    noise, *played = (
        _at_16_khz(responses[:, np.add(microphones, shift)], rate, 0.25)
        for shift in (0, *loudspeakers)
    )
    return _scenario(folder, "room", 16000, _later(noise), np.stack(played, axis=1))


def with_noise(keys, noise, folder):
    """A band, or "tones": three harmonics of 120 Hz that drift by 2% either way, every 4 s."""
    sound, rate = {"band": noise}, keys["sample_rate"]
    if noise == "tones":
        times = np.arange(4 * rate) / rate
        turns = 120 * (times - 0.02 * 4 / (2 * np.pi) * np.cos(2 * np.pi * times / 4))
        tones = sum(np.sin(2 * np.pi * n * turns) / n**0.5 for n in (1, 2, 3))
        sound = {"file": folder / f"tones-{rate}.wav"}
        soundfile.write(sound["file"], np.tile(tones / tones.std(), 8), rate, "FLOAT")
    return keys | {"noise": [keys["noise"][0] | sound | {"level_db": LEVEL_DB}]}


def simulate(keys, seconds, **more):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no regional figure")
        return anc.simulate(keys | more, seconds)


def change_db(run, start, stop):
    """At the microphones, between two times."""
    is_within = (run.times > start) & (run.times < stop)
    before, after = run._outcome.energies[is_within, :, 0].sum(axis=0)
    return 10 * np.log10(after / before)


def loudest_second_db(run, start=0):
    """Of all the seconds that begin at a tenth of a second, from `start` on."""
    starts = np.arange(start, run.times[-1] - 0.9, 0.1)
    return max(change_db(run, at, at + 1) for at in starts)
