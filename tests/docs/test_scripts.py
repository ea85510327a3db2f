"""The scripts in examples/ do what they say. tests/anc runs the one on noise control."""

import re
import runpy

import pytest
from matplotlib.image import imread

from tests.support.manual import ROOT


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def printed_by(name, *arguments):
        monkeypatch.setattr("sys.argv", [name, *arguments])
        runpy.run_path(str(ROOT / "examples" / name))
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    return printed_by


def test_the_papers_figure_is_drawn_for_both_sources(run):
    level, raised = map(imread, run("paper_figure.py").split())
    assert (level != raised).mean() > 0.05


def test_two_methods_are_compared(run):
    assert re.findall(r"(\w+): \d+ taps", run("compare_methods.py")) == ["kernel", "truncated"]
    assert (imread("error.png") != imread("noise_gain.png")).any()


def test_the_filters_follow_the_ideal_response(run):
    errors = [float(each) for each in re.findall(r"(\S+) dB", run("ideal_response.py"))]
    assert len(errors) == 4
    assert max(errors) < -20
