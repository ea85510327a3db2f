"""Measure the response from every loudspeaker to every microphone."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtfield.acoustics import Reals
from rtfield.acoustics.geometry import distances
from rtfield.arrays import Array, as_data
from rtfield.arrays.matching import MEASURED_AT
from rtfield.bank import Contents, Factors, FilterBank, Side, assemble
from rtfield.designer.parallel import Progress
from rtfield.errors import InputError, limits
from rtfield.live.process.session import Session
from rtfield.live.program import Settings
from rtfield.measurement import sweeps
from rtfield.measurement.probe import probing

_DEAD_DB, _POOR_DB = 6.0, 20.0


@dataclass(frozen=True)
class Layout:
    sample_rate: int
    microphones: Side
    loudspeakers: Side
    speed_of_sound: float = 343.0
    disabled_microphones: tuple[int, ...] = ()
    disabled_loudspeakers: tuple[int, ...] = ()
    files: tuple[Path, ...] = ()
    measured_at: Array | None = None  # all the microphones, where they are one array


@dataclass(frozen=True)
class Measurement:
    bank: FilterBank  # its delay is the round trip
    is_latency_exact: bool  # else it includes the shortest way through the air
    snr_db: Reals  # (microphone, loudspeaker)
    dead_microphones: list[int]
    dead_loudspeakers: list[int]
    findings: list[str]


def measure(
    layout: Layout,
    settings: Settings,
    gain_db: float,
    sweep_seconds: float,
    response_seconds: float,
    progress: Progress,
) -> Measurement:
    rate, inputs, outputs = layout.sample_rate, layout.microphones, layout.loudspeakers
    shape = len(inputs.channels), len(outputs.channels), max(round(response_seconds * rate), 64)
    if np.prod(shape, dtype=float) > limits.BANK_SAMPLES // 4:
        raise InputError("These responses would be too large.\nLower --length.")
    if sweeps.SWEEP_DB + gain_db > -3:
        raise InputError(
            f"--gain {gain_db:g} would take the sweeps into the limiter.\n"
            f"Give at most {-3 - sweeps.SWEEP_DB:g}."
        )
    taps, noise = np.zeros((2, *shape), np.float32)
    signal, peak = sweeps.sweep(rate, sweep_seconds) * np.float32(10 ** (gain_db / 20)), 0.0
    with Session(probing(rate, inputs.channels, outputs.channels), settings) as session:
        for index in range(shape[1]):
            if index not in layout.disabled_loudspeakers:
                one = sweeps.deconvolve(
                    partial(session.ask, "tell", "play", index), signal, shape[2]
                )
                taps[:, index], noise[:, index], peak = one.taps, one.noise, max(peak, one.peak)
            progress((index + 1) / shape[1])

    length = sweeps.useful_length(taps, noise)
    snr = sweeps.snr_db(taps[..., :length], noise[..., :length])
    if not (is_alive := snr > _DEAD_DB).any():
        raise InputError(
            "No microphone heard any loudspeaker, so nothing was saved.\n"
            "Check the device and the channels, or raise --gain."
        )
    taps = np.ascontiguousarray(taps[..., :length])
    arrivals, is_exact = sweeps.onsets(taps), inputs.positions is not None
    if inputs.positions is not None and outputs.positions is not None:
        arrivals -= distances(inputs.positions, outputs.positions) / layout.speed_of_sound * rate
    latency = (np.median if is_exact else np.min)(arrivals[is_alive])
    delay = int(np.clip(round(latency), 0, length - 1))
    summary: dict[str, Any] = {"block": settings.block}
    if layout.measured_at is not None:  # positions alone would lose a baffle, patterns and trims
        summary[MEASURED_AT] = as_data(layout.measured_at)
    bank = assemble(Contents(Factors.dense(taps), rate, delay, outputs, inputs, None, summary))

    deaf, mute = (
        [side.channels[n] for n in np.flatnonzero(~is_alive.any(axis=axis)) if n not in disabled]
        for side, axis, disabled in (
            (inputs, 1, layout.disabled_microphones),
            (outputs, 0, layout.disabled_loudspeakers),
        )
    )
    findings = [f"Input {channel} seems dead: it hears no loudspeaker." for channel in deaf]
    findings += [f"Output {channel} seems dead: no microphone hears it." for channel in mute]
    for index in np.flatnonzero(is_alive.any(axis=0) & (snr.max(axis=0) < _POOR_DB)).tolist():
        findings.append(
            f"Output {outputs.channels[index]}: its two sweeps differ, by noise or a dropout. "
            "Raise --gain or --sweep."
        )
    if peak >= 0.99:
        findings.append("An input reached full scale, and may have clipped. Lower --gain.")
    if length == shape[2]:
        findings.append("The responses had not died away at their end. Raise --length.")
    return Measurement(bank, is_exact, snr, deaf, mute, findings)
