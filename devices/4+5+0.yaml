# ITU-R BS.2051 system D (5.1.4): 9 loudspeakers at 2 m.
# In the form of the EBU ADM renderer, which counts channels from 0.
# Counted from 1, channel 4 is left free for LFE.
speakers:
  - {channel: 0, names: M+030, position: {az: 30, el: 0, r: 2}}
  - {channel: 1, names: M-030, position: {az: -30, el: 0, r: 2}}
  - {channel: 2, names: M+000, position: {az: 0, el: 0, r: 2}}
  - {channel: 4, names: M+110, position: {az: 110, el: 0, r: 2}}
  - {channel: 5, names: M-110, position: {az: -110, el: 0, r: 2}}
  - {channel: 6, names: U+030, position: {az: 30, el: 30, r: 2}}
  - {channel: 7, names: U-030, position: {az: -30, el: 30, r: 2}}
  - {channel: 8, names: U+110, position: {az: 110, el: 30, r: 2}}
  - {channel: 9, names: U-110, position: {az: -110, el: 30, r: 2}}
