# ITU-R BS.2051 system H (22.2): 22 loudspeakers at 2 m.
# In the form of the EBU ADM renderer, which counts channels from 0.
# Counted from 1, channels 4 and 10 are left free for LFE.
speakers:
  - {channel: 0, names: M+060, position: {az: 60, el: 0, r: 2}}
  - {channel: 1, names: M-060, position: {az: -60, el: 0, r: 2}}
  - {channel: 2, names: M+000, position: {az: 0, el: 0, r: 2}}
  - {channel: 4, names: M+135, position: {az: 135, el: 0, r: 2}}
  - {channel: 5, names: M-135, position: {az: -135, el: 0, r: 2}}
  - {channel: 6, names: M+030, position: {az: 30, el: 0, r: 2}}
  - {channel: 7, names: M-030, position: {az: -30, el: 0, r: 2}}
  - {channel: 8, names: M+180, position: {az: 180, el: 0, r: 2}}
  - {channel: 10, names: M+090, position: {az: 90, el: 0, r: 2}}
  - {channel: 11, names: M-090, position: {az: -90, el: 0, r: 2}}
  - {channel: 12, names: U+045, position: {az: 45, el: 30, r: 2}}
  - {channel: 13, names: U-045, position: {az: -45, el: 30, r: 2}}
  - {channel: 14, names: U+000, position: {az: 0, el: 30, r: 2}}
  - {channel: 15, names: T+000, position: {az: 0, el: 90, r: 2}}
  - {channel: 16, names: U+135, position: {az: 135, el: 30, r: 2}}
  - {channel: 17, names: U-135, position: {az: -135, el: 30, r: 2}}
  - {channel: 18, names: U+090, position: {az: 90, el: 30, r: 2}}
  - {channel: 19, names: U-090, position: {az: -90, el: 30, r: 2}}
  - {channel: 20, names: U+180, position: {az: 180, el: 30, r: 2}}
  - {channel: 21, names: B+000, position: {az: 0, el: -30, r: 2}}
  - {channel: 22, names: B+045, position: {az: 45, el: -30, r: 2}}
  - {channel: 23, names: B-045, position: {az: -45, el: -30, r: 2}}
