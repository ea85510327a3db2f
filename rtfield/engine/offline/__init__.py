"""Overlap-save convolution of whole signals and files, with large transforms on all cores.

Read `rendering` for the interface, `planning` for the choice of algorithm, and `batches` for the
overlap-save itself. A batch goes through numpy (`cyclic`, with a dense or a sparse matrix from
`products`) or through SIMD code (`negacyclic`, built by `codegen`), on a `thread_pool`.
`files` adds the reading and writing, and `turning` the rotation of a bank that turns.
"""
