"""rtfield anc simulate"""

from rtfield.cli.anc import common
from rtfield.cli.console import Json, progress_bar, say, say_json, say_rows
from rtfield.cli.terminal import options


def command(
    scenario: common.ScenarioName,
    seconds: options.Seconds = None,
    output: common.Output = None,
    plot: common.Plot = None,
    responses: common.Responses = None,
    as_json: Json = False,
) -> None:
    """Let the FxLMS controller adapt in a closed loop, and plot convergence, spectrum and map.

    \b
    Example:
      rtfield anc simulate square-kernel --seconds 20 --plot anc.png
    """
    from rtfield.anc import simulate

    read = common.open_scenario(scenario, responses, output, plot)
    with progress_bar("Simulating") as progress:
        run = simulate(read, seconds, progress=progress)
    if output and run.bank:
        run.bank.save(output)
    if plot:
        from rtfield.report.pictures import save_picture

        save_picture(run.figure(), plot)
    written = [str(path) for path in (output, plot) if path]
    if as_json:
        curves = {key: getattr(run, key) for key in ("times", "region_db", "microphones_db")}
        lists = {key: None if x is None else x.round(2).tolist() for key, x in curves.items()}
        facts = {key: getattr(run, key) for key in ("margin_ms", "peak_db", "muted_at")}
        say_json({**run.totals, **facts, "convergence": lists, "files": written})
        return
    say(f"Change in the noise's power, after {seconds or read.keys.seconds:g} s:")
    rows = common.summary_rows(run.totals, run.margin_ms)
    rows["Outputs"] = "silent" if run.peak_db is None else f"{run.peak_db:.1f} dBFS at most"
    say_rows(rows | ({} if run.muted_at is None else {"Muted": f"after {run.muted_at:.1f} s"}))
    for path in written:
        say(f"Wrote {path}")
