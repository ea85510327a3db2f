# 2.5D HOA from 83 microphones on five rings to 21 loudspeakers on a circle
#
# The system of Takuma Okamoto, "Horizontal 3D sound field recording and 2.5D synthesis with
# omni-directional circular arrays". Copy this file to start a recipe of your own.

sample_rate: 48000
speed_of_sound: 343.36       # the paper's value; 343 if left out

microphones: rings-83        # a shipped name (see `rtfield presets`), a path, or an array inline
loudspeakers: circle-21      # the same as {circle: {count: 21, radius: 0.75}}

method:
  name: hoa25d
  order: 10                  # 21 loudspeakers carry the circular modes -10 to 10
  reference_radius: 0        # the level is exact at this distance from the centre

fir:
  band: [100, 1000]          # order 10 describes the outer ring up to 1 kHz
  # Above the band, each sound is panned to its direction. `above_band: mute` leaves that out.
  # With `taps` and `delay_ms` left out, the designer takes the least that keep the accuracy.
