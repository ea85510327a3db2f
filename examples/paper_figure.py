"""A point source at 500 Hz, recorded on five rings and reproduced by 21 loudspeakers.

After Fig. 2 of Okamoto, "Horizontal 3D sound field recording and 2.5D synthesis with
omni-directional circular arrays". Give other shipped recipes as arguments, such as rings-hoa2d.
"""

import sys

import rtfield
from rtfield import figures

SOURCES = {"level": [2, 2, 0], "raised": [2, 2, 2]}  # metres

for recipe in sys.argv[1:] or ["rings-hoa25d"]:
    bank = rtfield.design(recipe)
    for name, position in SOURCES.items():
        figures.field(bank, 500, position=position).savefig(file := f"{recipe}-{name}.png")
        print(file)
