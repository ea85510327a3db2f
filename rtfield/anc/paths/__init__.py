"""The plant: primary paths from the noise, and secondary paths from the loudspeakers.

Read `free_field` (Green's functions and kernels), `impulse_responses` (one set of paths, simulated
or measured), and `plant` (all of them, and the controller's imperfect model).
"""
