"""How closely do the FIR filters realise a method? Set their response beside its own matrices."""

import numpy as np

import rtfield

recipe = {
    "sample_rate": 8000,
    "microphones": "tetrahedral",
    "ambisonics": {"order": 1},
    "method": "kernel",
    "fir": {"band": [100, 3000]},
}
frequencies = np.array([250, 500, 1000, 2000])
ideal = rtfield.ideal_response(recipe, frequencies)  # (frequency, output, input)

bank = rtfield.design(recipe)
times = (np.arange(bank.shape[2]) - bank.delay) / bank.sample_rate  # without the modelling delay
realised = np.einsum("oit,ft->foi", bank.taps, np.exp(-2j * np.pi * np.outer(frequencies, times)))

for frequency, wanted, got in zip(frequencies, ideal, realised, strict=True):
    error_db = 20 * np.log10(np.linalg.norm(got - wanted) / np.linalg.norm(wanted))
    print(f"{frequency} Hz: the filters differ from the method by {error_db:.1f} dB")
