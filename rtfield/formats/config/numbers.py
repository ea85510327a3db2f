"""Numbers in other programs' files."""

import math
import re

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def parse_number(text: str) -> float | None:
    """A finite decimal number, or None. `float` would also take nan, 1_0 and other scripts."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if len(text) > 400 or not _NUMBER.fullmatch(text):
        return None
    return value if math.isfinite(value := float(text)) else None
