"""All that runs in the audio thread."""

# PortAudio's convention for a callback, which the JACK back end follows too.
SIGNATURE = "int32(int64, int64, ulong, int64, ulong, int64)"  # PaStreamCallback
CONTINUE = 0  # PaStreamCallbackResult
XRUN = 0b1111  # PaStreamCallbackFlags: underflow or overflow, of input or output
