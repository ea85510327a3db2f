"""A room that closes the loop around the compiled callback, and programmes to play in it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

import rtfield
from rtfield.live.program import convolution
from tests.support.callbacks import faded_in, hand_over


def converter(pressure):
    return np.clip(pressure, -1, 1)


def preamp(level):
    """Saturates softly, below full scale."""
    return lambda pressure: level * np.tanh(pressure / level)


def paths(rate, gain_db, reverberation=0.0, channels=1, seed=0):
    """(microphone, loudspeaker, tap), whose largest eigenvalue at any frequency is `gain_db`.

    `reverberation` is the time to fall by 60 dB. The tail holds ten times the direct sound's power.
    """
    random = np.random.default_rng(seed)
    count = round(0.8 * reverberation * rate) + 1
    tail = random.standard_normal((channels, channels, count)) * np.logspace(0, -2.4, count)
    tail *= (10 * bool(reverberation) / np.sum(tail**2, axis=2, keepdims=True)) ** 0.5
    tail[..., 0] = random.uniform(0.3, 1, (channels, channels))
    band = signal.butter(1, [random.uniform(60, 400), random.uniform(1500, 3500)], "band", fs=rate)
    taps = signal.lfilter(*band, np.pad(tail, [(0, 0), (0, 0), (0, rate // 50)]))
    spectra = fft.rfft(taps, 4 * fft.next_fast_len(taps.shape[2])).transpose(2, 0, 1)
    largest = np.abs(spectra if channels == 1 else np.linalg.eigvals(spectra)).max()
    return taps * 10 ** (gain_db / 20) / largest


@dataclass
class Run:
    heard: np.ndarray
    played: np.ndarray
    muted_at: float | None
    state: object


def wire(rate, channels=1, block=256, gain=1.0):
    bank = rtfield.FilterBank(np.eye(channels)[..., None], rate)
    state = faded_in(convolution(bank), (channels, channels), block=block)
    state.guard.set_gain(gain)
    state.rate, state.block = rate, block
    return state


def play(state, sound, taps=None, round_trip=0.0, microphone=converter, amplifier=None):
    """Until `sound`, (frames, microphones), ends or the guard mutes. Without `taps`, no loop.

    The round trip is in seconds, and at least a block.
    """
    rate, block = state.rate, state.block
    delay = max(round(round_trip * rate), block) if taps is not None else max(rate // 10, block)
    step = delay // block * block
    count = len(sound) // step * step
    heard, played = np.zeros((2, count, sound.shape[1]), np.float32)
    echo = np.zeros((count + delay, sound.shape[1]))
    room = None if taps is None else _Room(taps, step)
    for start in range(0, count, step):
        now = np.s_[start : start + step]
        heard[now] = microphone(sound[now] + echo[now])
        played[now] = hand_over(state, heard[now])
        if state.guard.is_howling:
            return Run(heard[: now.stop], played[: now.stop], now.stop / rate, state)
        if room:
            echo[delay:][now] = room(amplifier(played[now]) if amplifier else played[now])
    return Run(heard, played, None, state)


class _Room:
    """Uniformly partitioned overlap-save convolution."""

    def __init__(self, taps, step):
        parts = np.pad(taps, [(0, 0), (0, 0), (0, -taps.shape[2] % step)])
        spectra = fft.rfft(parts.reshape(*taps.shape[:2], -1, step), 2 * step)
        self.spectra = np.ascontiguousarray(spectra.transpose(3, 0, 2, 1), np.complex64)
        self.past = np.zeros_like(self.spectra[:, 0])
        self.last = np.zeros((step, taps.shape[1]))

    def __call__(self, frames):
        self.past[:, 1:] = self.past[:, :-1]
        self.past[:, 0], self.last = fft.rfft(np.vstack([self.last, frames]), axis=0), frames
        bins, microphones = self.spectra.shape[:2]
        product = self.spectra.reshape(bins, microphones, -1) @ self.past.reshape(bins, -1, 1)
        return fft.irfft(product[..., 0], axis=0)[len(frames) :]


def hiss(seconds, rate, channels=1, level_db=-70, seed=0):
    shape = round(seconds * rate), channels
    return 10 ** (level_db / 20) * np.random.default_rng(seed).standard_normal(shape)


def _sines(time, hertz, random):
    return sum(np.sin(2 * np.pi * (each * time + random.random())) for each in hertz)


def _notes(time, random, lengths, rests, decay=0.0):
    """Notes one after another, with lengths and rests drawn between two limits in seconds."""
    sound, start = np.zeros_like(time), 0.0
    while start < time[-1]:
        length = random.uniform(*lengths)
        part = slice(*np.searchsorted(time, [start, start + length]))
        age = time[part] - start
        shape = np.minimum(np.minimum(age, length - age) / 0.01, 1) * np.exp(-decay * age)
        sound[part] = shape * _sines(age, [110 * 2 ** (random.integers(36) / 12)], random)
        start += length + random.uniform(*rests)
    return sound


def _organ(time, random):
    root = random.uniform(50, 260)
    pipes = np.outer(root * 2 ** (np.array([0, 4, 7, 12]) / 12), [1, 1.003, 2, 3]).ravel()
    return _sines(time, pipes, random)


def _rhythm(time, random):
    length, rest = random.uniform(0.1, 1.2), random.uniform(0.05, 0.5)
    return _notes(time, random, (length, length), (rest, rest))


def _speech(time, random):
    """Noise, in syllables and phrases."""
    knots = np.cumsum(random.uniform(0.04, 0.16, int(25 * time[-1]) + 2))
    levels = random.random(len(knots)) * (random.random(len(knots)) > 0.25)
    noise = signal.lfilter([1], [1, -0.9], random.standard_normal(len(time)))
    return noise * np.interp(time, knots, levels)


_PROGRAMMES = {
    "held note": lambda t, r: _sines(t, [30 * 100 ** r.random()], r),
    "organ": _organ,
    "beats": lambda t, r: _sines(t, [220, 220 + r.uniform(0.2, 6)], r),
    "crescendo": lambda t, r: _organ(t, r) * 1000 ** (t / r.uniform(2, 20) % 1),
    "swelling note": lambda t, r: _sines(t, [440], r) * 1000 ** (t / r.uniform(1, 20) % 1),
    "tremolo": lambda t, r: _sines(t, [330], r) * (1 + _sines(t, [r.uniform(0.5, 9)], r)),
    "rhythm": _rhythm,
    "melody": lambda t, r: _notes(t, r, (0.1, 1.2), (0, 0.4)),
    "plucked": lambda t, r: _notes(t, r, (0.2, 1.5), (0, 0.05), r.uniform(1, 6)),
    "speech": _speech,
    "mastered noise": lambda t, r: np.tanh(r.uniform(0.7, 2) * r.standard_normal(len(t))),
}
PROGRAMMES = tuple(_PROGRAMMES)


def programme(name, seconds, rate, peak_db, seed=0):
    """(frames, 1)."""
    sound = _PROGRAMMES[name](np.arange(round(seconds * rate)) / rate, np.random.default_rng(seed))
    return sound[:, None] * 10 ** (peak_db / 20) / np.abs(sound).max()
