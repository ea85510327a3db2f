"""How long a run is asked for."""

from enum import IntEnum


class Size(IntEnum):
    SMALLEST = 0  # shows only that a part still runs
    QUICK = 1
    FULL = 2

    def pick(self, smallest, quick, full=None):
        """The value for this size. A full run takes that of a quick one unless it has its own."""
        return (smallest, quick, quick if full is None else full)[self]
