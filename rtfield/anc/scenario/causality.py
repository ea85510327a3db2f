"""How much latency a layout can bear."""

import numpy as np

from rtfield.acoustics.geometry import distances
from rtfield.anc.scenario.reading import Scenario, places
from rtfield.errors import warn


def causality_margin(scenario: Scenario, latency: float) -> float | None:
    """The seconds to spare, for the worst source and point. Warns if there are none.

    From the moment that the first reference hears the noise, the nearest loudspeaker on the way
    has until the noise reaches a point to get its own sound there. None if no source has a place.
    """
    keys = scenario.keys
    sources = np.array([noise.position for noise in keys.noise if noise.position])
    if not len(sources):
        return None
    points = np.concatenate([scenario.region.scatter(256), places(scenario.microphones)])
    answer = distances(places(scenario.loudspeakers), points).min(axis=0)
    # A loudspeaker beyond a point may be nearer to it, but cannot cancel a wave on its way there.
    to_loudspeakers = distances(sources, places(scenario.loudspeakers)).min(axis=1)
    metres = np.minimum((distances(sources, points) - answer).min(axis=1), to_loudspeakers)
    if scenario.references is not None:
        metres -= distances(sources, places(scenario.references)).min(axis=1)
    margin = float(metres.min()) / keys.speed_of_sound - latency
    if margin < 0:
        warn(
            f"{scenario.document.place('latency_ms')}: this scenario cannot be causal. The noise "
            f"arrives {-1000 * margin:.1f} ms before the loudspeakers can answer, so little but "
            "steady tones can be cancelled.\nLower the latency, or bring the references nearer to "
            "the noise and the noise further from the region."
        )
    return margin
