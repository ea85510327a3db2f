import json

import pytest

import rtfield
from rtfield.engine.realtime.load import Load, smallest_safe_block
from tests.support.commands import refuse, succeed
from tests.support.signals import noise


def machine(work_frames):
    """One on which every block takes as long as so many frames last."""
    return lambda block: Load(work_frames / block, work_frames / block, block / 48000)


@pytest.mark.parametrize("near", [1, 32, 100, 256, 4096, 100_000])
@pytest.mark.parametrize(("work", "expected"), [(1, 32), (20, 64), (150, 256), (6000, None)])
def test_the_smallest_safe_block_is_found_from_any_start(work, expected, near):
    assert smallest_safe_block(machine(work), near) == expected


def test_info_measures_the_load_at_the_block_asked_for(tmp_path):
    rtfield.FilterBank(noise(2, 2, 300)).save(tmp_path / "bank.npz")
    load = json.loads(succeed("info", tmp_path / "bank.npz", "--block", 100, "--json"))["load"]
    assert load["block"] == 100
    assert min(load["mean"], load["peak"]) > 0
    assert load["smallest_safe_block"] in (None, *(1 << n for n in range(5, 14)))
    assert "block is 0" in refuse("info", tmp_path / "bank.npz", "--block", 0)
