"""The time from microphone to loudspeaker, from what PortAudio reports if that can be true."""

from dataclasses import dataclass, field

_MOST_SECONDS = 2.0  # beyond a few buffers, no interface holds more audio than this


@dataclass(frozen=True)
class Latency:
    """The time from a microphone to a loudspeaker. Converters may add time that no driver reports.

    Attributes:
        buffers_ms: the device's round trip, and any frames that rtfield buffers.
        modelling_delay_ms: the bank's `delay`.
        is_lower_bound: the device's report could not be true, so one period stands in for it.
        total_ms: the sum of the two times.
    """

    buffers_ms: float
    modelling_delay_ms: float
    is_lower_bound: bool
    total_ms: float = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "total_ms", self.buffers_ms + self.modelling_delay_ms)


def estimate(
    reported_seconds: float, *, period: int, added: float, delay: int, sample_rate: int
) -> Latency:
    """Add to the device's round trip the frames that rtfield buffers, and the modelling delay.

    A device must record a `period` of frames before it can play the answer to the first, so
    that much stands in for a report that is too small, absurdly large or not a number.
    """
    least = period / sample_rate
    # Half a frame of slack, for a report of exactly one period that was rounded down.
    is_believable = least - 0.5 / sample_rate <= reported_seconds <= _MOST_SECONDS + 4 * least
    device_seconds = reported_seconds if is_believable else least
    return Latency(
        buffers_ms=1000 * (device_seconds + added / sample_rate),
        modelling_delay_ms=1000 * delay / sample_rate,
        is_lower_bound=not is_believable,
    )
