"""The bank, a MIMO FIR matrix: all that the designer and the engine share.

Read `filterbank` for the public class, `contents` for what it holds, and `factors` for the
matrix as mixing matrices around sparse filters. `file` reads and writes it. `patching`, `shards`
and `resampling` each make a new bank from an old one, and `channels` parses channel lists.
"""

from rtfield.bank.contents import Contents, Side
from rtfield.bank.factors import Factors, Samples
from rtfield.bank.filterbank import FilterBank, assemble, contents_of

__all__ = ["Contents", "Factors", "FilterBank", "Samples", "Side", "assemble", "contents_of"]
