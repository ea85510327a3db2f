"""The bank of FIR filters: all that the designer and the engine share."""

from rtfield.bank.contents import Contents, Side
from rtfield.bank.factors import Factors, Samples
from rtfield.bank.filterbank import FilterBank, assemble, contents_of

__all__ = ["Contents", "Factors", "FilterBank", "Samples", "Side", "assemble", "contents_of"]
