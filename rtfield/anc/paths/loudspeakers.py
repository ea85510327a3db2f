"""The loudspeakers' own frequency response, which a scenario may put into its secondary paths."""

import numpy as np

from rtfield.anc.scenario.reading import Scenario, in_use
from rtfield.bank import Samples
from rtfield.errors import InputError, SettingError
from rtfield.formats.audio import read_audio

_SECONDS = 2  # the longest
_LEFT_OUT = 1e-9  # of the energy


def loudspeaker_response(scenario: Scenario) -> Samples | None:
    """(one or each loudspeaker, tap)."""
    options, rate = scenario.keys.loudspeaker_response, scenario.sample_rate
    if options is None:
        return None
    from scipy import signal  # slow to load

    given = _read(scenario, options.file) if options.file else np.ones((1, 1), np.float32)
    taps = np.pad(given.astype(float), [(0, 0), (0, _SECONDS * rate)])
    for key, hertz in (("high_pass", options.high_pass), ("low_pass", options.low_pass)):
        if hertz is None:
            continue
        if hertz >= rate / 2:
            raise SettingError(
                f"loudspeaker_response.{key}",
                f"loudspeaker_response.{key} is not below half the sample rate, {rate / 2:g} Hz.",
                "Lower it, or remove it.",
            )
        kind = key.replace("_", "")
        taps = signal.sosfilt(
            signal.butter(options.order, hertz, kind, fs=rate, output="sos"), taps
        )
    energy = np.cumsum(np.sum(taps**2, axis=0))
    return taps[:, : np.searchsorted(energy, (1 - _LEFT_OUT) * energy[-1]) + 1].astype(np.float32)


def _read(scenario: Scenario, name: str) -> Samples:
    key, path = "loudspeaker_response.file", scenario.document.resolve(name)
    try:
        taps, rate = read_audio(path)
    except InputError as error:
        problem, _, remedy = str(error).partition("\n")
        raise SettingError(key, f"{key}: {problem}", remedy) from None
    count = len(in_use(scenario.loudspeakers))
    if rate != scenario.sample_rate:
        problem, remedy = f"is at {rate} Hz, and not {scenario.sample_rate}", "Resample it."
    elif taps.shape[1] not in (1, count):
        problem = f"has {taps.shape[1]} channels"
        remedy = f"Give one impulse response for all loudspeakers, or one for each of the {count}."
    elif len(taps) > _SECONDS * rate:
        problem, remedy = (
            f"is longer than {_SECONDS} s",
            "Cut it to the loudspeaker's own response.",
        )
    elif not (np.isfinite(taps).all() and taps.any()):
        problem, remedy = "is silent, or holds NaN or infinity", "Give an impulse response."
    else:
        return taps.T
    raise SettingError(key, f"{key}: {path} {problem}.", remedy)


def through(response: Samples | None, paths: Samples) -> Samples:
    """Paths, (receiver, loudspeaker, tap), with the response in them."""
    if response is None:
        return paths
    from scipy import signal

    return signal.fftconvolve(paths, response[None], axes=2).astype(np.float32)
