"""Render audio files: `rtfield render`.

Read `rendering` (one file), `batch` (many, resumably), and `cluster` (a batch on dask). `adapting`
stands in for the plain convolution when the bank keeps learning, and `turning` when it follows a
`rotation_table`.
"""
