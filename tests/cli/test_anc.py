import json
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

import rtfield
from tests.support import anc_plants, square
from tests.support.commands import refuse, run, succeed


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", [["design"], ["simulate", "--seconds", 3]])
def test_a_filter_is_saved_drawn_and_reported(command):
    Path("hum.yaml").write_text(json.dumps(square.scenario({"tone": 230})))
    files = "-o", "control.npz", "--plot", "plot.png"
    report = json.loads(succeed("anc", *command, "hum.yaml", *files, "--json"))
    true = square.regional_db(rtfield.FilterBank.load("control.npz"), 230)
    assert report["region_db"] == pytest.approx(true, abs=0.5)
    assert true < -20
    assert imread("plot.png")[..., :3].std() > 0.05
    assert "overwrite the input" in refuse("anc", *command, "hum.yaml", "-o", "hum.yaml")


def test_measured_paths_without_positions_are_drawn_beside_the_baseline(tmp_path):
    keys = anc_plants.with_noise(anc_plants.three_arrivals(tmp_path), [100, 1000], tmp_path)
    Path("paths.yaml").write_text(json.dumps(keys, default=str))
    options = "--seconds", 2, "--baseline", 0.1, "--plot", "both.png", "--json"
    report = json.loads(succeed("anc", "simulate", "paths.yaml", *options))
    assert report["microphones_db"] < report["baseline"]["microphones_db"] < -8
    assert imread("both.png")[..., :3].std() > 0.05


def test_a_scenario_that_is_too_late_gets_a_plain_warning():
    Path("late.yaml").write_text(json.dumps(square.scenario({"tone": 230}, latency_ms=12)))
    result = run("anc", "design", "late.yaml")
    assert "Warning: late.yaml, line 1: this scenario cannot be causal" in result.stderr
    assert "not causal: 6.4 ms too late" in result.stdout


def test_the_example_of_a_controller_quietens_the_microphones():
    example = Path(__file__).parents[2] / "examples/own_controller.py"
    assert float(subprocess.check_output([sys.executable, example]).split()[0]) < -15
