"""All that runs in the audio thread. It takes no GIL or lock, allocates nothing and does no I/O.

Read `audio_callback` first. A block comes in through `channel_map`, or `drift_resampler` if the
input has a clock of its own. `crossfade` runs the processor, and `limiter` protects the outputs,
with `feedback` and `howl_signs` to detect a howl. `burst` adds a test signal before it. A
`ring_buffer` carries audio to other threads.
"""

# PortAudio's convention for a callback, which the JACK back end follows too.
SIGNATURE = "int32(int64, int64, ulong, int64, ulong, int64)"  # PaStreamCallback
CONTINUE = 0  # PaStreamCallbackResult
XRUN = 0b1111  # PaStreamCallbackFlags: underflow or overflow, of input or output
