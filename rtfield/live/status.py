"""A snapshot of a run."""

from dataclasses import dataclass, replace

from rtfield.live.latency import Latency

SILENCE_DB = -200.0  # stands for digital silence, since JSON has no infinity
JITTER_CALLBACKS, JITTER_SHARE = 5, 0.01  # together, so many may be late without an overload


@dataclass(frozen=True)
class Status:
    """A snapshot of a live run, with the fields of `rtfield live --json`.

    Counts cover the whole run. Load is the callback's time over the duration of its frames, so
    audio drops out above 1.

    Attributes:
        seconds: of audio so far.
        blocks: processed so far.
        callbacks: made by the device so far.
        xruns: callbacks before which a device dropped or padded audio.
        late_callbacks: those with a load above 1.
        input_gaps: times that the input file or the second device fell behind.
        load: over about the last 0.2 s.
        mean_load: over the whole run.
        peak_load: of the slowest callback.
        latency: a `Latency`, or None before the start.
        drift_ppm: how much faster the input device's clock is. None with one clock.
        input_levels_db: each input's peak in dBFS, falling by 20 dB a second. Silence is -200.
        output_levels_db: the same for each output, after the limiter.
        gain_db: as it was last set.
        is_muted: by the user, for feedback, or for divergence.
        is_feedback: it is muted for acoustic feedback.
        limiter_db: the limiter's gain now, 0 or below.
        deepest_limiter_db: its lowest so far.
        limited_seconds: for which it has been below 0.
        bad_samples: NaN, infinite or absurd, and replaced by silence.
        recorded_seconds: written to the recordings.
        recording_lost_seconds: that the disk did not take.
        control_db: in noise control, the change in power at the error microphones.
        divergence: in noise control, why the controller has frozen and muted.
        swaps: changes of bank.
        reconnects: times that a device has come back.
        is_connected: whether a device is open now.
        waiting_for: why a reconnection is still waiting.
        feedback_mutes: mutes for feedback, also those that were lifted since.
        feedback_dips: dips of the output, to test a suspicion of feedback.
        overloads: episodes in which too many of the recent callbacks were late.
    """

    seconds: float = 0.0
    blocks: int = 0
    callbacks: int = 0
    xruns: int = 0
    late_callbacks: int = 0
    input_gaps: int = 0
    load: float = 0.0
    mean_load: float = 0.0
    peak_load: float = 0.0
    latency: Latency | None = None
    drift_ppm: float | None = None
    input_levels_db: tuple[float, ...] = ()
    output_levels_db: tuple[float, ...] = ()
    gain_db: float = 0.0
    is_muted: bool = False
    is_feedback: bool = False
    limiter_db: float = 0.0
    deepest_limiter_db: float = 0.0
    limited_seconds: float = 0.0
    bad_samples: int = 0
    recorded_seconds: float = 0.0
    recording_lost_seconds: float = 0.0
    control_db: float | None = None
    divergence: str | None = None
    swaps: int = 0
    reconnects: int = 0
    is_connected: bool = False
    waiting_for: str | None = None
    feedback_mutes: int = 0
    feedback_dips: int = 0
    overloads: int = 0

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
