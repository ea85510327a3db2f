"""Sparse decomposition of a sound field, on plain arrays.

Every solver takes a dictionary D and STFT spectra Y, and returns a `Decomposition` Y = DX + Z.

| spectra                         | dictionary                               |
|---------------------------------|------------------------------------------|
| (microphone,)                   | (microphone, point[, atom])              |
| (microphone, frame)             | (microphone, point[, atom])              |
| (frequency, microphone, frame)  | (frequency, microphone, point[, atom])   |

A point's frames, frequencies and atoms form one group, which is kept or dropped as a whole. Time
goes as exp(+iωt), as in numpy's FFT. No result depends on the level of the spectra or of a column.

Read `dictionaries` first, then `problem`, which normalises the input of every solver. The solvers
are in `reweighted` (FOCUSS), `proximal` (group lasso and ADMM) and `greedy` (OMP). `fitting` moves
sources off the grid, `holography` is the linear baseline, and `checks` refuses bad arguments.
"""

from rtfield.sparse.dictionaries import grid, image_sources, multipoles, plane_waves
from rtfield.sparse.greedy import omp
from rtfield.sparse.holography import nah
from rtfield.sparse.problem import Decomposition
from rtfield.sparse.proximal import admm, apg, mist
from rtfield.sparse.reweighted import focuss

__all__ = [
    "Decomposition",
    "admm",
    "apg",
    "focuss",
    "grid",
    "image_sources",
    "mist",
    "multipoles",
    "nah",
    "omp",
    "plane_waves",
]
