"""The experiments of tools/reproduce.py.

To add one, write a module here with `run(report, full)`, and give its name a line in PAPERS.
"""

from rtfield.errors import InputError

PAPERS = {
    "okamoto": "Okamoto, 2.5D HOA with circular arrays",
    "ueno": "Ueno, Koyama and Saruwatari, the directional kernel",
    "wfr": "Koyama, Murata and Saruwatari, the WFR baseline of the multipole paper",
    "multipole": "Koyama, Murata and Saruwatari, the multipole dictionary",
    "groups": "Koyama, Murata and Saruwatari, group sparsity",
    "lowrank": "Koyama and Saruwatari, sparse plus low rank",
    "anc": "Koyama, spatial noise control",
    "convergence": "noise control on hard paths, beside plain FxLMS",
    "direction": "direction and binaural errors, beside AllRAD and eMagLS",
    "rooms": "room compensation in simulated rooms",
    "measured": "held-out microphones of public measurements",
    "calibration": "calibration of real microphones, and of loudspeakers in a simulated room",
}


class MissingDataError(InputError):
    """An experiment's measurements are absent. It is skipped, unless it was asked for by name."""
