"""Find out which sound server lies behind an ALSA device, such as `default`."""

import ctypes
from ctypes import byref, c_void_p

PIPEWIRE, PULSEAUDIO = "PipeWire", "PulseAudio"
_PLAYBACK, _CAPTURE, _NONBLOCK = 0, 1, 1


def is_card(name: str) -> bool:
    """Whether this name of PortAudio's is a sound card itself, with no plug-in before it."""
    return "(hw:" in name


def server_behind(name: str, has_outputs: bool) -> str | None:
    """A plug-in calls itself "ALSA <-> PipeWire PCM I/O Plugin" or the like."""
    if is_card(name):
        return None
    try:
        alsa = ctypes.CDLL("libasound.so.2")
    except OSError:
        return None
    pcm, side = c_void_p(), _PLAYBACK if has_outputs else _CAPTURE
    if alsa.snd_pcm_open(byref(pcm), name.encode(), side, _NONBLOCK) < 0:
        return None
    output, text = c_void_p(), c_void_p()
    alsa.snd_output_buffer_open(byref(output))
    alsa.snd_pcm_dump(pcm, output)
    size = alsa.snd_output_buffer_string(output, byref(text))
    title = ctypes.string_at(text, size).decode(errors="replace")
    alsa.snd_output_close(output)
    alsa.snd_pcm_close(pcm)
    return next((server for server in (PIPEWIRE, PULSEAUDIO) if server in title), None)
