"""The one way into PortAudio. Only the audio process takes it: see `link`."""

import os
import sys
from functools import cache
from typing import Any

from rtfield.errors import DeviceError

CHECK = "Check the interface, its cable and its audio server, then start again."
_MISSING = (
    "Live audio needs the PortAudio library, which is not installed.\n"
    "Install it with `sudo apt install libportaudio2` (Debian, Ubuntu), "
    "`sudo dnf install portaudio` (Fedora) or `conda install -c conda-forge portaudio`. "
    "The rest of rtfield works without it."
)


@cache
def library() -> Any:
    """The sounddevice module, with PortAudio initialised. Its device list is fixed from now on."""
    # sounddevice loads its build with ASIO if this is set at all. ASIO starts every installed
    # driver, so 0 is the way round one that is broken.
    if sys.platform == "win32" and os.environ.setdefault("SD_ENABLE_ASIO", "1") == "0":
        del os.environ["SD_ENABLE_ASIO"]
    try:
        import sounddevice
    except OSError as error:
        raise DeviceError(_MISSING) from error
    except Exception as error:  # PortAudioError, which cannot be named before the import succeeds
        raise DeviceError(f"PortAudio could not start ({error}).\n{CHECK}") from error
    return sounddevice


def reason(error: Exception) -> str:
    """PortAudio's own words for an error, and the host API's if it has any."""
    text = str(error.args[0]).rpartition(": ")[2]
    host_text = error.args[2][2] if len(error.args) > 2 else ""
    return f"{text}: {host_text}" if host_text else text
