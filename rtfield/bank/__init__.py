"""The bank, a MIMO FIR matrix: all that the designer and the engine share.

Read `filterbank` for the public class, `contents` for what it holds, and `factors` for the
matrix as mixing matrices around sparse filters. A `network` adds up several of those, each at its
own rate, and `sums` joins them again. A `rotatable` bank is two networks with a rotation between.
`file` reads and writes a bank. `patching`, `shards` and `resampling` each
make a new bank from an old one, and `channels` parses channel lists.
"""

from rtfield.bank.contents import Contents, Side
from rtfield.bank.factors import Factors, Samples
from rtfield.bank.filterbank import FilterBank, assemble, contents_of
from rtfield.bank.network import Branch, Network, Stages
from rtfield.bank.rotatable import Rotatable

__all__ = [
    "Branch",
    "Contents",
    "Factors",
    "FilterBank",
    "Network",
    "Rotatable",
    "Samples",
    "Side",
    "Stages",
    "assemble",
    "contents_of",
]
