"""What code for the audio thread needs from numba, LLVM and the operating system.

Read `compiling` and `memory` first: every compiled function uses them. Then, as needed:

- `simd`, `atomics`, `calls` and `processor`: instructions that numba lacks, as LLVM intrinsics.
- `tiles`: the kernels of a matrix product and of a transposition.
- `system` and `clock`: semaphores and the time.
- `fft_plans`: FFTW by address, with `radix2` as its fallback.
- `cache` and `fingerprint`: machine code kept between runs.
"""

LANES = 32  # floats in a SIMD vector
