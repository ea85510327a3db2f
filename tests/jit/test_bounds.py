"""The compiled code addresses raw memory. Guard pages show that it stays inside its buffers."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks and protects pages")
SEEDS = 12


@pytest.fixture(scope="module")
def endings():
    lines = subprocess.check_output(
        [sys.executable, "-m", "tests.support.fenced_runs", "0", str(SEEDS)],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        text=True,
    )
    return dict(line.split() for line in lines.splitlines())


@pytest.mark.parametrize(
    "code", ["real_time", "real_time_without_fftw", "multirate", "rotating", "offline", "live"]
)
def test_the_code_stays_inside_its_buffers(endings, code):
    names = [f"{code}-{seed}-{side}" for seed in range(SEEDS) for side in ("start", "end")]
    assert {name: endings[name] for name in names if endings[name] != "inside"} == {}


@pytest.mark.parametrize("side", ["start", "end"])
@pytest.mark.parametrize("place", ["read", "write", "input", "output", "offline"])
def test_an_overrun_of_one_element_is_caught(endings, place, side):
    assert endings[f"astray-{place}-{side}"] == "SIGSEGV"
