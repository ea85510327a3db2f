# Third-order Ambisonics (AmbiX: ACN, SN3D) to a dome of loudspeakers
#
# A decoder for any layout, which also makes up for each loudspeaker's distance.

sample_rate: 48000

microphones:
  ambisonics: {order: 3}     # 16 channels; add format: fuma or n3d for those

loudspeakers: 9+10+3         # ITU's 22.2. Name your own layout's file, or list positions.
# headphones: {}             # in place of loudspeakers

method: kernel
