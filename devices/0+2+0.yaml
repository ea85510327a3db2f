# ITU-R BS.2051 system A (stereo): 2 loudspeakers at 2 m.
# In the form of the EBU ADM renderer, which counts channels from 0.
speakers:
  - {channel: 0, names: M+030, position: {az: 30, el: 0, r: 2}}
  - {channel: 1, names: M-030, position: {az: -30, el: 0, r: 2}}
