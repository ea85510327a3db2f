"""A run's set-up, state and summary, in words."""

from rtfield.bank.channels import format_channels
from rtfield.control.remote import Remote
from rtfield.errors import counted
from rtfield.live.process.session import Session
from rtfield.live.status import Status


def heading(session: Session) -> str:
    route, file = session.route, session.settings.input_file
    if route.source == route.sink:
        return f"Playing on {route.sink.label}."
    return f"Playing from {route.source.label if route.source else file} to {route.sink.label}."


def addresses(remote: Remote) -> list[str]:
    lines = [f"OSC: UDP {remote.osc.address}"] if remote.osc else []
    return lines + [f"Page: {url}" for url in (remote.web.urls if remote.web else [])]


def remote_rows(remote: Remote) -> dict[str, str]:
    controls, rows = remote.controls, {}
    if len(controls.banks) > 1:
        rows["Bank"] = f"{controls.bank + 1}, {controls.banks[controls.bank][0]}"
    if remote.osc:
        rows["OSC"] = str(remote.osc.counts)
    return rows


def setup_rows(session: Session) -> dict[str, str]:
    program, settings = session.program, session.settings
    return {
        "Inputs": format_channels(program.input_channels),
        "Outputs": format_channels(program.output_channels),
        "Block": f"{counted(settings.block, 'frame')} at {program.sample_rate} Hz, "
        f"on {counted(settings.threads, 'thread')}",
        "Latency": latency(session.status),
    }


def latency(status: Status) -> str:
    if (known := status.latency) is None:
        return "unknown"
    return (
        f"{'at least ' if known.is_lower_bound else ''}{known.total_ms:.1f} ms: buffers "
        f"{known.buffers_ms:.1f} ms + modelling delay {known.modelling_delay_ms:.1f} ms"
    )


def state(status: Status) -> str:
    if not status.is_connected:
        reason = (status.waiting_for or "").partition("\n")[0].rstrip(".")
        return f"WAITING: {reason}" if reason else "WAITING for the device"
    if status.divergence:
        return "MUTED: diverged"
    if status.is_muted:
        return "MUTED: feedback" if status.is_feedback else "MUTED"
    return f"LIMITING {status.limiter_db:.1f} dB" if status.limiter_db else "playing"


def dropouts(status: Status) -> str:
    gaps = f", {counted(status.input_gaps, 'input gap')}" if status.input_gaps else ""
    return f"{counted(status.xruns, 'xrun')}, {status.late_callbacks} late{gaps}"


def level(decibels: tuple[float, ...]) -> str:
    return f"{max(decibels):.0f} dB" if max(decibels, default=-999) > -120 else "silent"


def line(status: Status) -> str:
    return (
        f"{status.seconds:7.1f} s  in {level(status.input_levels_db)}, "
        f"out {level(status.output_levels_db)}, load {status.load:.0%}, {dropouts(status)}, "
        f"{state(status)}{'' if status.control_db is None else f', noise {status.control_db:+} dB'}"
    )


def history_rows(session: Session) -> dict[str, str]:
    status = session.status
    rows = {
        "Load": f"{status.mean_load:.0%} on average, {status.peak_load:.0%} at most",
        "Dropouts": dropouts(status),
        "Limiter": f"down for {status.limited_seconds:.1f} s, by {-status.deepest_limiter_db:.1f} "
        "dB at most"
        if status.limited_seconds
        else "never down",
    }
    if status.feedback_dips or status.feedback_mutes:
        still = ", and muted at the end" if status.is_feedback else ""
        rows["Feedback"] = (
            f"{counted(status.feedback_dips, 'dip')} to test for it, "
            f"{counted(status.feedback_mutes, 'mute')}{still}"
        )
    if status.control_db is not None:
        rows["Noise"] = f"{status.control_db:+.1f} dB at the error microphones"
    if status.drift_ppm is not None:
        rows["Clocks"] = f"the input's is {status.drift_ppm:+.0f} ppm from the output's"
    if status.bad_samples:
        rows["Bad samples"] = f"{status.bad_samples}, replaced by silence"
    if status.reconnects:
        rows["Reconnects"] = str(status.reconnects)
    if files := session.settings.recordings:
        lost = status.recording_lost_seconds
        rows["Recorded"] = f"{status.recorded_seconds:.1f} s to {files[0].name} and {files[1].name}"
        rows["Recorded"] += f"; {lost:.1f} s LOST" if lost else ""
    return rows


def overload(session: Session) -> str:
    if session.block_that_fits:
        return (
            f"The run was overloaded. --block {session.block_that_fits} would fit on this machine "
            "(on JACK, raise the period too)."
        )
    return "The run was overloaded. Raise --block, add --threads, or use fewer channels or taps."
