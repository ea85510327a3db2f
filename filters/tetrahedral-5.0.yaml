# A tetrahedral microphone (A-format) straight to ITU 5.0
#
# In the bass the loudspeakers match the field at the listener. Above that each source is panned
# between the two loudspeakers beside it, as sharply as four capsules allow.

sample_rate: 48000

microphones: tetrahedral     # FLU, FRD, BLD, BRU on channels 1 to 4
loudspeakers: 0+5+0          # L, R, C, Ls, Rs on channels 1, 2, 3, 5, 6, at 2 m
# loudspeakers: {file: 0+5+0, radius: 1.6}   # at your own distance; 4+5+0 adds four above

method: kernel
