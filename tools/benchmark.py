#!/usr/bin/env python3
"""Measure rtfield beside its peers. Use an idle machine. The method is in docs/performance.md."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.size import Size

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

PARTS = (
    "designed",
    "blocks",
    "evenness",
    "files",
    "offline",
    "design",
    "live",
    "hall",
    "control",
    "swap",
    "adapt",
    "rotation",
    "anc",
    "limits",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; or all")
    sizes = parser.add_mutually_exclusive_group()
    sizes.add_argument("--quick", action="store_true", help="shorter runs, and rougher figures")
    sizes.add_argument("--smallest", action="store_true", help="only show that the parts run")
    options = parser.parse_args()
    size = Size.SMALLEST if options.smallest else Size.QUICK if options.quick else Size.FULL
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {min(unknown)}")
    for name in options.parts or PARTS:
        part = import_module(f"benchmarks.{name}")
        print(f"\n== {name}: {part.__doc__.splitlines()[0]}", flush=True)
        part.run(size)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
