"""rtfield anc design"""

from rtfield.cli.anc import common
from rtfield.cli.console import Json, say, say_json, say_rows

_ROWS = 9


def command(
    scenario: common.ScenarioName,
    output: common.Output = None,
    plot: common.Plot = None,
    responses: common.Responses = None,
    as_json: Json = False,
) -> None:
    """Find the best causal fixed filter (the Wiener filter), and how quiet the region can get.

    \b
    Example:
      rtfield anc design square-kernel -o control.npz --plot design.png
    """
    import numpy as np

    from rtfield.anc import design

    found = design(common.open_scenario(scenario, responses, output, plot))
    if output:
        found.bank.save(output)
    if plot:
        from rtfield.anc.simulation.figures import design_figure
        from rtfield.report.pictures import save_picture

        save_picture(design_figure(found), plot)
    written = [str(path) for path in (output, plot) if path]
    curves = {
        key: getattr(found, key)
        for key in ("frequencies", "region_db", "microphones_db", "limit_db", "outside_db")
    }
    if as_json:
        lists = {key: None if x is None else x.round(2).tolist() for key, x in curves.items()}
        say_json(
            {**found.totals, "margin_ms": found.margin_ms, "spectrum": lists, "files": written}
        )
        return
    say("Change in the noise's power, over all frequencies:")
    say_rows(common.summary_rows(found.totals, found.margin_ms))
    say(f"\n{'Hz':>8}{'Region':>13}{'Microphones':>13}{'Limit':>13}{'Outside':>13}")
    for index in np.unique(np.linspace(0, len(found.frequencies) - 1, _ROWS).round().astype(int)):
        cells = ("-" if x is None else f"{x[index]:+.1f}" for x in list(curves.values())[1:])
        say(f"{found.frequencies[index]:>8.0f}" + "".join(f"{cell:>13}" for cell in cells))
    for path in written:
        say(f"Wrote {path}")
