"""Far more loudspeakers than microphones: design for a few buses, and mix those out.

The microphones resolve only so many directions, so neighbouring loudspeakers would play nearly the
same signal, but for their distances. Each cluster of them gets one bus, and each loudspeaker a gain
and a delay line. The design sees the clusters' true fields, and is the best that they can give.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rtfield.acoustics import Indices
from rtfield.acoustics.clusters import Clusters, centres_of, cluster
from rtfield.acoustics.geometry import unit
from rtfield.arrays import array_of, signed_gains
from rtfield.bank import Network, Samples, Stages
from rtfield.designer.aliasing import measure_aliasing
from rtfield.designer.array_setup import ArraySetup, Bass
from rtfield.designer.evaluation import Evaluation, corrected
from rtfield.designer.fir.options import FirOptions
from rtfield.designer.methods.base import Job, Solution
from rtfield.designer.methods.estimating import EstimatingMethod
from rtfield.designer.outputs.subwoofers import merged, with_subwoofers
from rtfield.errors import collecting

_FOR_EACH_MICROPHONE, _FEWEST, _GROWTH = 2.0, 64, 1.5
_WORTH_MIXING = 1.8  # loudspeakers for each bus
_CHECKED = (0.12, 0.35, 0.7, 1.0)  # shares of the band's top
_MOST_LOSS, _SMALL_ERROR = 10**0.05, 10**-3.3  # 0.5 dB, and -33 dB


@dataclass(frozen=True)
class Buses:
    setup: ArraySetup  # whose outputs are the buses, and then any subwoofers
    solution: Solution
    mix: Samples  # (loudspeaker, bus). Its columns are orthonormal, so it changes no gain.
    delays: Indices

    def mixed_out(self, stages: Stages) -> Network:
        inner = Network.of(stages)
        lags = 0 if inner.delays is None else inner.delays[np.abs(self.mix).argmax(axis=1)]
        return Network(
            inner.branches, inner.length + int(self.delays.max()), self.mix, self.delays + lags
        )


def choose_buses(
    setup: ArraySetup, solution: Solution, options: FirOptions, sample_rate: int
) -> Buses | None:
    """The fewest that make the field as well as all loudspeakers do, if that saves enough."""
    method, region, mains, band = solution.method, solution.region, setup.mains, options.band
    is_suited = isinstance(method, EstimatingMethod) and not (solution.room or setup.is_wall)
    count = max(math.ceil(_FOR_EACH_MICROPHONE * setup.microphones.enabled.sum()), _FEWEST)
    while is_suited and region and _WORTH_MIXING * count <= mains.outputs.enabled.sum():
        grouped, mix, delays = _grouped(setup, solution, count, sample_rate)
        stated_delay = round((options.delay_ms or 0) * sample_rate / 1000)
        if options.taps and options.taps - delays.max() <= max(stated_delay, options.taps // 2):
            break  # the delay lines would take too many of the taps
        with collecting():  # its notices have been given
            found = with_subwoofers(method.solve(Job(grouped.mains, sample_rate, band)), grouped)
        found = replace(found, directions=solution.directions, favoured=solution.favoured)
        found = replace(found, aliasing_hz=measure_aliasing(grouped, found, sample_rate))
        hertz = np.multiply(_CHECKED, band[1] if band else found.aliasing_hz or 0)
        whole, own = (
            Evaluation(each, its, hertz).error(corrected(each, its, hertz))
            for each, its in ((setup, solution), (grouped, found))
        )
        if np.all(own <= np.maximum(_MOST_LOSS * whole, _SMALL_ERROR)):
            return Buses(grouped, found, mix, delays)
        count = math.ceil(_GROWTH * count)
    return None


def _grouped(
    setup: ArraySetup, solution: Solution, count: int, sample_rate: int
) -> tuple[ArraySetup, Samples, Indices]:
    """Each bus stands for a unit monopole, as far away as the farthest loudspeaker."""
    assert solution.region is not None
    outputs, center, speed = setup.outputs, solution.region.center, setup.speed_of_sound
    plays = np.flatnonzero(setup.for_treble.outputs.enabled)
    labels = cluster(unit(outputs.positions[plays] - center), count)
    plays, labels = plays[np.argsort(labels, kind="stable")], np.sort(labels)
    offsets, trims = outputs.positions[plays] - center, speed * outputs.delay_ms[plays] / 1000
    ranges, sizes = np.linalg.norm(offsets, axis=1), np.bincount(labels)
    reach = max(float(np.max(ranges - trims)), float(ranges.min()))
    delays = np.zeros(len(outputs), np.int64)
    delays[plays] = np.rint((reach - ranges + trims) / speed * sample_rate)
    clusters = Clusters(
        outputs.positions[plays],
        np.cumsum(sizes) - sizes,
        ranges / reach / sizes[labels],
        delays[plays] * speed / sample_rate - trims,
    )
    gains = clusters.gains * signed_gains(outputs)[plays]
    norms = np.sqrt(np.bincount(labels, gains**2))
    buses = array_of(reach * centres_of(unit(offsets), labels), center)
    buses = replace(buses, gain_db=20 * np.log10(norms))
    mix = np.zeros((len(outputs), len(buses)), np.float32)
    mix[plays, labels] = gains / norms[labels]
    grouped = replace(setup, outputs=buses, clusters=clusters)
    if (bass := setup.bass) is not None:
        channels = tuple(range(len(buses) + 1, len(buses) + len(bass.subwoofers) + 1))
        both = merged(buses, subwoofers := replace(bass.subwoofers, channels=channels))
        own = Bass(np.isin(both.channels, channels), bass.crossover_hz, buses, subwoofers)
        grouped = replace(grouped, outputs=both, bass=own)
        mix = np.hstack([mix, np.eye(len(outputs), dtype="f")[:, bass.is_subwoofer]])
    return grouped, mix, delays
