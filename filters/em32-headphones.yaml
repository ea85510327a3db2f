# An Eigenmike em32 straight to two ears, with no loudspeakers or Ambisonics between
#
# Any array will do in its place. The listener is at its centre, and faces +x.

sample_rate: 48000

microphones: eigenmike-em32

headphones:                  # as it stands, this uses a model of a head
  facing: [1, 0, 0]
  # hrtf: mine.sofa          # head-related impulse responses, at any sample rate
  # equalization: cans.wav   # an impulse response that corrects your headphones

method: kernel
