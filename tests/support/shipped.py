"""The shipped recipes' banks, each designed once in a run for all its workers."""

import os
from functools import cache
from pathlib import Path

import rtfield

FOLDER = "RTFIELD_TEST_BANKS"  # the variable that names it; the run makes it, and removes it


@cache
def bank_of(name):
    if FOLDER not in os.environ:
        return rtfield.design(name)
    if (path := Path(os.environ[FOLDER], f"{name}.npz")).exists():
        return rtfield.FilterBank.load(path)
    bank = rtfield.design(name)
    bank.save(path)
    return bank
