"""Non-uniformly partitioned overlap-save convolution, with no latency beyond the block.

Read `convolver` for the interface, `partitioning` for how the filters are cut into segments,
`state` for their layout in memory, and `overlap_save` for the compiled step of one block.
`multirate` and `network_state` run several such engines as the branches of one bank.
`rotator` and `rotator_state` put a rotation between two of those.
`mixing` and `mixing_state` hold the mixing matrices of them all.
`real_transform` is its real FFT, `workers` its thread pool, and `load` measures its CPU load.
"""
