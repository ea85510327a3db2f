# ITU-R BS.2051 system J (7.1.4): 11 loudspeakers at 2 m.
# In the form of the EBU ADM renderer, which counts channels from 0.
# Counted from 1, channel 4 is left free for LFE.
speakers:
  - {channel: 0, names: M+030, position: {az: 30, el: 0, r: 2}}
  - {channel: 1, names: M-030, position: {az: -30, el: 0, r: 2}}
  - {channel: 2, names: M+000, position: {az: 0, el: 0, r: 2}}
  - {channel: 4, names: M+090, position: {az: 90, el: 0, r: 2}}
  - {channel: 5, names: M-090, position: {az: -90, el: 0, r: 2}}
  - {channel: 6, names: M+135, position: {az: 135, el: 0, r: 2}}
  - {channel: 7, names: M-135, position: {az: -135, el: 0, r: 2}}
  - {channel: 8, names: U+045, position: {az: 45, el: 30, r: 2}}
  - {channel: 9, names: U-045, position: {az: -45, el: 30, r: 2}}
  - {channel: 10, names: U+135, position: {az: 135, el: 30, r: 2}}
  - {channel: 11, names: U-135, position: {az: -135, el: 30, r: 2}}
