"""The report: one HTML page that needs no network."""

import base64
import hashlib
import io
import json
import warnings
from html import escape
from importlib.resources import files
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from rtfield.designer.parallel import Progress, silent
from rtfield.report import charts, maps
from rtfield.report.direction_map import direction_map
from rtfield.report.facts import facts, rows
from rtfield.report.study import GOOD_DB, study
from rtfield.report.verdict import findings

_MAP_HZ = 4000
_CAPTIONS = {
    "error": "The power of the difference from the original field, with no fitted gain. It is the "
    "mean over the listeners, and over the sources that the design covers. Under "
    f"{GOOD_DB:g} dB counts as right.",
    "sweet_spot": "How far from the centre a listener may move in the level plane, with an error "
    f"under {GOOD_DB:g} dB.",
    "level": "In thirds of an octave. Where the field is no longer right, this is what remains.",
    "angle": "How far from a source the loudspeakers' energy points, in the mean over the sources "
    "that they span. Above the band this is what a listener goes by.",
    "length": "1 is a single loudspeaker, and 0 is all alike. In the bass it may be short at no "
    "harm, since the field itself is right there.",
    "coloration": "How much a source's level at a head depends on its direction, as a standard "
    "deviation in each third of an octave.",
    "binaural": "Against the design's own HRTFs, in thirds of an octave: each ear's level, and the "
    "interaural level difference.",
    "room": "At measuring microphones that a second design was not given, in thirds of an octave. "
    "The design without compensation gets the right overall delay and level.",
    "temperature": "Sound is faster in warmer air, so late echoes no longer cancel. "
    "method.temperature_range_k trades accuracy for this.",
    "pulse": "A pulse that fills the band, at the same microphones. What precedes it is pre-echo.",
    "noise_gain": "The largest gain is the most that any signal can grow. Where the field is "
    "known, the noise at a listener is shown too, over that of one microphone.",
    "sensitivity": "The error to expect if each microphone is off by this standard deviation.",
}


def page(banks: charts.Named, progress: Progress = silent) -> tuple[str, list[dict[str, Any]]]:
    """The page, and the figures that it states for each bank."""
    stated = []
    for index, (name, bank) in enumerate(banks):
        stated.append({"name": name, **findings(bank)})
        progress(0.5 * (index + 1) / len(banks))
    systems = [(name, system) for name, bank in banks if (system := study(bank).system)]
    known = [(name, system) for name, system in systems if system.setup.ears is None]

    def curves(*names: str) -> str:
        shown = (name for name in names if charts.has_curves(name, banks))
        return "".join(_figure(charts.chart(name, banks), _CAPTIONS[name]) for name in shown)

    arrays: dict[str, str] = {}  # banks that share an array show it once
    for name, bank in banks:
        for figure in charts.array_charts(bank):
            html = _figure(figure, "With channel numbers. A cross is a disabled channel.")
            owner = f"<figcaption>Of {escape(name)}. " if banks[1:] else "<figcaption>"
            arrays.setdefault(html, html.replace("<figcaption>", owner))
    progress(0.7)
    plain = [(name, bank) for name, bank in banks if study(bank).system is None]
    sections = {
        "The arrays": _grid(*arrays.values()),
        "The field": _explorer([name for name, _ in known]) if known else "",
        "Up to what frequency": _grid(curves("error", "sweet_spot", "level")),
        "The room": _grid(
            curves("room", "temperature"), _figure(charts.pulse_chart(banks), _CAPTIONS["pulse"])
        )
        if charts.has_curves("room", banks)
        else "",
        "Direction": _grid(
            curves("angle", "length", "coloration", "binaural"),
            *(
                _figure(
                    direction_map(system, min(_MAP_HZ, system.bank.sample_rate / 3.2)),
                    f"{f'Of {name}. ' * (len(banks) > 1)}Dots are loudspeakers. A level layout "
                    "aims at a source's azimuth.",
                )
                for name, system in known
                if system.setup.kind == "loudspeakers"
            ),
        ),
        "Noise and tolerances": _grid(curves("noise_gain", "sensitivity")),
        "Filters, delay and load": _grid(
            _figure(
                charts.impulse_chart(banks),
                "What comes before the modelling delay is why it is needed.",
            ),
            *(_figure(charts.matrix_chart(bank), name) for name, bank in plain),
            *(
                _table(name, rows(facts(bank)), each)
                for (name, bank), each in zip(banks, stated, strict=True)
            ),
        ),
    }
    title = escape(" and ".join(name for name, _ in banks))
    style, script = (
        files("rtfield.report").joinpath(f"page.{kind}").read_text("utf-8")
        for kind in ("css", "js")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    data = {
        "figures": stated,
        "field": maps.page_data([system for _, system in known]) if known else None,
    }
    embedded = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    body = "\n".join(
        f"<section><h2>{head}</h2>{html}</section>" for head, html in sections.items() if html
    )
    progress(1)
    return (
        f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline';
 script-src 'sha256-{digest}'">
<title>{title}: rtfield report</title><style>{style}</style></head>
<body><main><h1>{title}</h1>
{_grid(*(_verdict(each, len(banks) > 1) for each in stated))}
{body}
<footer>Measured by rtfield through the real taps. Loudspeakers without measured responses are
taken to be monopoles in a free field: a room and real loudspeakers add errors of
their own.</footer></main>
<script type="application/json" id="data">{embedded}</script>
<script>{script}</script></body></html>
""",
        stated,
    )


def _grid(*items: str) -> str:
    return f'<div class="grid">{"".join(items)}</div>' if any(items) else ""


def _verdict(stated: dict[str, Any], is_named: bool) -> str:
    heading = f"<h3>{escape(stated['name'])}</h3>" if is_named else ""
    sentences = "".join(f"<p>{escape(text)}</p>" for text in stated["sentences"])
    cautions = "".join(f'<p class="warning">{escape(text)}</p>' for text in stated["warnings"])
    return f'<div class="verdict">{heading}{sentences}{cautions}</div>'


def _table(name: str, lines: dict[str, str], stated: dict[str, Any]) -> str:
    kept = {key: text for key, text in lines.items() if key[0] != " " and key != "Field error"}
    kept["Load"] = f"{stated['sentences'][-1]} rtfield info can measure it."
    cells = "".join(
        f"<tr><th>{escape(key)}</th><td>{escape(text)}</td></tr>" for key, text in kept.items()
    )
    return f"<div><h3>{escape(name)}</h3><table>{cells}</table></div>"


def _explorer(names: list[str]) -> str:
    panels = "".join(
        f'<figure><canvas width="440" height="440" role="img" aria-label="{label}"></canvas>'
        f"<figcaption>{label}</figcaption></figure>"
        for label in ("Original", "Reproduced", "Error")
    )
    controls = "".join(
        f'<label>{label}: <output id="{key}-value"></output>'
        f'<input type="range" id="{key}" min="0"></label>'
        for key, label in (("frequency", "Frequency"), ("source", "From"))
    )
    banks = "".join(
        f'{f"<h3>{escape(name)}</h3>" * (len(names) > 1)}<div class="maps">{panels}</div>'
        '<p class="reading"></p>'
        for name in names
    )
    return (
        f'<div class="controls">{controls}</div>'
        f"<noscript>The field needs JavaScript.</noscript>{banks}"
        '<div class="scales"><span>Pressure <canvas></canvas></span>'
        "<span>Error (dB) <canvas></canvas></span></div>"
    )


def _figure(figure: Figure, caption: str) -> str:
    stream = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "rtfield"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # of a name in a script that the font lacks
        figure.savefig(stream, format="svg", metadata={"Date": None})
    source, title = base64.b64encode(stream.getvalue()).decode(), figure.axes[0].get_title()
    return (
        f'<figure><img alt="{escape(title)}" src="data:image/svg+xml;base64,{source}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )
