"""What the noise-control commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtfield.errors.outputs import check_outputs

if TYPE_CHECKING:
    from rtfield.anc.scenario.reading import Scenario

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a shipped scenario's name.")
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="BANK", help="Save the control filter.")
]
Plot = Annotated[Path | None, typer.Option(metavar="PNG", help="Draw to a .png, .svg or .pdf.")]
Responses = Annotated[
    Path | None,
    typer.Option(metavar="BANK", help="Secondary paths from `rtfield measure`.", readable=False),
]


def open_scenario(
    name: str, responses: Path | None, output: Path | None, plot: Path | None
) -> "Scenario":
    from rtfield.anc.scenario.reading import read_scenario

    scenario = read_scenario(name, responses)
    check_outputs([output, plot], scenario.files)
    if plot:
        from rtfield.report.pictures import check_picture

        check_picture(plot)
    return scenario


def summary_rows(totals: dict[str, float | None], margin_ms: float | None) -> dict[str, str]:
    labels = {
        "region_db": "Region",
        "outside_db": "Outside",
        "microphones_db": "Microphones",
        "limit_db": "Limit",
    }
    rows = {
        label: "unknown" if totals[key] is None else f"{totals[key]:+.1f} dB"
        for key, label in labels.items()
        if key in totals
    }
    if margin_ms is not None:
        rows["Causality"] = (
            f"it can bear {margin_ms:.1f} ms more latency"
            if margin_ms >= 0
            else f"not causal: {-margin_ms:.1f} ms too late"
        )
    return rows
