"""A snapshot of a run."""

from dataclasses import dataclass, replace

from rtfield.live.latency import Latency

SILENCE_DB = -200.0  # stands for digital silence, since JSON has no infinity
JITTER_CALLBACKS, JITTER_SHARE = 5, 0.01  # together, so many may be late without an overload


@dataclass(frozen=True)
class Status:
    """Counts cover the whole run. Load is the callback's time over the duration of its frames."""

    seconds: float = 0.0  # of audio
    blocks: int = 0
    callbacks: int = 0
    xruns: int = 0  # callbacks before which a device dropped or padded audio
    late_callbacks: int = 0  # those with a load above 1
    input_gaps: int = 0  # times that the input file or the second device fell behind
    load: float = 0.0  # of late
    mean_load: float = 0.0
    peak_load: float = 0.0
    latency: Latency | None = None
    drift_ppm: float | None = None  # how much faster the input device's clock is
    input_levels_db: tuple[float, ...] = ()  # peaks, falling by 20 dB a second
    output_levels_db: tuple[float, ...] = ()
    gain_db: float = 0.0
    is_muted: bool = False
    is_feedback: bool = False  # the reason that it is muted
    limiter_db: float = 0.0
    deepest_limiter_db: float = 0.0
    limited_seconds: float = 0.0
    bad_samples: int = 0  # NaN, infinite or absurd, and replaced by silence
    recorded_seconds: float = 0.0
    recording_lost_seconds: float = 0.0
    control_db: float | None = None  # noise control: the change in power at the error microphones
    divergence: str | None = None  # noise control: why it has frozen and muted
    swaps: int = 0
    reconnects: int = 0
    is_connected: bool = False
    waiting_for: str | None = None  # why a reconnection is still waiting
    feedback_mutes: int = 0  # also those that were lifted since
    feedback_dips: int = 0  # of the output, to test a suspicion of feedback
    overloads: int = 0  # episodes in which too many of the recent callbacks were late

    @property
    def is_overloaded(self) -> bool:
        """For a while or over the whole run, more callbacks were late than jitter explains."""
        explained = JITTER_CALLBACKS + JITTER_SHARE * self.callbacks
        return self.overloads > 0 or self.late_callbacks > explained

    def news_since(self, earlier: "Status") -> list[str]:
        """What has begun to go wrong."""
        news = _NEWS | {"divergence": f"Frozen and muted: {self.divergence} Unmute to start again."}
        return [
            text
            for name, text in news.items()
            if getattr(self, name)
            and (
                getattr(self, name) > getattr(earlier, name)
                if name in _EPISODES
                else not getattr(earlier, name)
            )
        ]

    def after(self, earlier: "Status") -> "Status":
        """This connection's figures, on top of those before it."""
        sums = {name: getattr(self, name) + getattr(earlier, name) for name in _COUNTS}
        busy = self.mean_load * self.seconds + earlier.mean_load * earlier.seconds
        return replace(
            self,
            **sums,
            mean_load=busy / max(sums["seconds"], 1e-9),
            peak_load=max(self.peak_load, earlier.peak_load),
            deepest_limiter_db=min(self.deepest_limiter_db, earlier.deepest_limiter_db),
        )


_NEWS = {
    "feedback_mutes": "Muted for acoustic feedback: the inputs followed each dip of the outputs.\n"
    "Lower the gain, or keep the microphones from hearing the loudspeakers. Then unmute.",
    "bad_samples": "The signal holds NaN, infinity or absurd values. Silence stands in for them.",
    "overloads": "Overload: blocks take longer than they last, so audio drops out.",
    "input_gaps": "The input fell behind the output, and left a gap.",
}
_EPISODES = ("feedback_mutes", "overloads")  # each is news, and not only the first
_COUNTS = (
    *("feedback_dips", *_EPISODES),
    *("seconds", "blocks", "callbacks", "xruns", "late_callbacks", "input_gaps"),
    *("limited_seconds", "bad_samples", "recorded_seconds", "recording_lost_seconds"),
)


@dataclass(frozen=True)
class ControlFigures:
    """A noise controller's part of the `Status`."""

    control_db: float | None = None
    divergence: str | None = None


@dataclass(frozen=True)
class Reading:
    """What the audio process tells its supervisor."""

    status: Status
    frames: tuple[int, ...]  # so far, for each stream
    file_position: int
    is_file_over: bool
    notices: tuple[str, ...]  # since the last reading
