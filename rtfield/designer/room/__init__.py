"""Room compensation: designs from measured responses of the loudspeakers.

Read `responses` for the files, and `problem` for what a method hands over. `interpolation` states
that for the kernel method. `realise` turns it into a bank: `alignment` corrects the high band for
each loudspeaker, and `causal` solves for the long filters at a low rate.
"""
