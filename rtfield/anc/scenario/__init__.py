"""A noise-control scenario: the arrays, the noise and the controller's options.

`keys` is the schema, and `reading` turns a file into a checked `Scenario`. `noise` gives its
sources' signals and spectra, and `causality` the latency that its layout can bear.
"""
