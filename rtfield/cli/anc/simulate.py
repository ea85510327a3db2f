"""rtfield anc simulate"""

import warnings
from typing import TYPE_CHECKING, Annotated

import typer

from rtfield.cli.anc import common
from rtfield.cli.console import Json, progress_bar, say, say_json, say_rows
from rtfield.cli.terminal import options
from rtfield.errors import RtfieldWarning

if TYPE_CHECKING:
    from rtfield.anc import Simulation


def _figures(run: "Simulation") -> dict[str, object]:
    curves = {key: getattr(run, key) for key in ("times", *run.totals)}
    lists = {key: None if x is None else x.round(2).tolist() for key, x in curves.items()}
    return {**run.totals, "convergence": lists}


def command(
    scenario: common.ScenarioName,
    seconds: options.Seconds = None,
    output: common.Output = None,
    plot: common.Plot = None,
    responses: common.Responses = None,
    baseline: Annotated[
        float | None,
        typer.Option(
            metavar="STEP", min=0, max=100, help="Also run plain FxLMS at this step, such as 0.1."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Let the FxLMS controller adapt in a closed loop, and plot convergence, spectrum and map.

    \b
    Example:
      rtfield anc simulate square-kernel --seconds 20 --plot anc.png
    """
    from rtfield.anc import simulate
    from rtfield.designer.parallel import stage

    read = common.open_scenario(scenario, responses, output, plot)
    with progress_bar("Simulating") as progress:
        share = 1 if baseline is None else 0.5
        run, plain = simulate(read, seconds, progress=stage(progress, 0, share)), None
        if baseline is not None:
            with warnings.catch_warnings(action="ignore", category=RtfieldWarning):  # said above
                plain = simulate(
                    read.baseline(baseline), seconds, progress=stage(progress, share, 1)
                )
    if output and run.bank:
        run.bank.save(output)
    if plot:
        from rtfield.report.pictures import save_picture

        save_picture(run.figure(plain), plot)
    written = [str(path) for path in (output, plot) if path]
    if as_json:
        facts = {key: getattr(run, key) for key in ("margin_ms", "peak_db", "muted_at")}
        facts |= {"baseline": _figures(plain)} if plain else {}
        say_json({**_figures(run), **facts, "files": written})
        return
    say(f"Change in the noise's power, after {seconds or read.keys.seconds:g} s:")
    rows = common.summary_rows(run.totals, run.margin_ms)
    if plain:
        known = {key: value for key, value in plain.totals.items() if value is not None}
        parts = common.summary_rows({**known}, None).items()
        rows["Plain FxLMS"] = ", ".join(f"{label.lower()} {value}" for label, value in parts)
    rows["Outputs"] = "silent" if run.peak_db is None else f"{run.peak_db:.1f} dBFS at most"
    say_rows(rows | ({} if run.muted_at is None else {"Muted": f"after {run.muted_at:.1f} s"}))
    for path in written:
        say(f"Wrote {path}")
