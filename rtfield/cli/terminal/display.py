"""The terminal's display of a run."""

from collections.abc import Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from rtfield.bank.channels import format_channels
from rtfield.cli.terminal import messages
from rtfield.control.remote import Remote

_BARS = "▁▂▃▄▅▆▇█"
_DB_PER_STEP = 9
_GROUP = 8
_LABEL_WIDTH = 26


def meter(levels_db: Sequence[float], is_unicode: bool = True) -> Text:
    """A bar for each channel, in groups of eight. A dot is a channel below -72 dB."""
    bars, text = _BARS if is_unicode else "_,-=+*%#", Text()
    for index, level in enumerate(levels_db):
        step = int(min(level, -1) // _DB_PER_STEP) + len(bars)
        colour = "red" if level >= -1.5 else "yellow" if level >= -12 else "green"
        text.append(" " if index and index % _GROUP == 0 else "")
        text.append(*((bars[step], colour) if step >= 0 else (".", "dim")))
    return text


def view(remote: Remote, width: int, height: int, is_unicode: bool) -> RenderableType:
    session, extra = remote.controls.session, messages.remote_rows(remote)
    status, program = session.status, session.program
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    state = messages.state(status)
    style = "green" if state == "playing" else "bold reverse red"
    minutes, seconds = divmod(int(status.seconds), 60)
    rest = f"  {minutes}:{seconds:02}  gain {status.gain_db:+.0f} dB"
    table.add_row("State", Text.assemble((state, style), rest))

    per_row = _GROUP * max((width - _LABEL_WIDTH) // (_GROUP + 1), 1)
    for name, channels, levels in (
        ("In", program.input_channels, status.input_levels_db),
        ("Out", program.output_channels, status.output_levels_db),
    ):
        starts = range(0, len(levels), per_row)
        shown = starts[: max((height - 12 - len(extra)) // 2, 1)]
        for start in shown:
            some = slice(start, start + per_row)
            if len(label := format_channels(channels[some])) > 9:
                label = f"{channels[some][0]}..{channels[some][-1]}"
            bars = meter(levels[some], is_unicode).append(f"  {messages.level(levels[some])}")
            table.add_row(f"{name} {label}", bars)
        if hidden := levels[len(shown) * per_row :]:
            table.add_row(name, f"{len(hidden)} more, the loudest {messages.level(hidden)}")

    rows = messages.history_rows(session) | {"Latency": messages.latency(status)} | extra
    rows["Load"] = f"{status.load:.0%} now, {rows['Load']}"
    for label, value in rows.items():
        table.add_row(label, Text(value))
    banks = f"1 to {min(count, 9)} bank, " if (count := len(remote.controls.banks)) > 1 else ""
    table.add_row("Keys", Text(f"+ and - gain, m mute, {banks}q quit", "dim"))
    return table
