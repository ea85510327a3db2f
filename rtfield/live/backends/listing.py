"""List the audio devices of every back end."""

from collections import Counter
from contextlib import closing
from dataclasses import replace

from rtfield.live.backends import alsa, jack_devices, portaudio
from rtfield.live.backends.devices import SIDES, Device
from rtfield.live.backends.pipewire import PipeWireGraph


def list_devices() -> list[Device]:
    """PortAudio's devices, with those on JACK as the server itself lists them."""
    listed = _from_portaudio()
    others = [device for device in listed if not device.is_jack]
    taken = {side for device in others for side in device.default_for}
    defaults = tuple(side for side in SIDES if side not in taken)
    return told_apart(others) + jack_devices.list_devices(defaults)


def as_they_are(devices: list[Device]) -> list[Device]:
    """For people to read: ALSA's default claims 64 channels, whatever lies behind it."""
    if not any(device.server and not device.is_jack for device in devices):
        return devices
    with closing(PipeWireGraph()) as graph:
        return [device if device.is_jack else graph.as_it_is(device) for device in devices]


def told_apart(devices: list[Device]) -> list[Device]:
    """Two interfaces of one model can have one name. The later ones get #2, #3 and so on."""
    seen, named = Counter[tuple[str, str]](), []
    for device in devices:
        sides = [(device.label, side) for side in SIDES if getattr(device, f"{side}s")]
        seen.update(sides)
        count = max((seen[side] for side in sides), default=1)
        named.append(device if count == 1 else replace(device, name=f"{device.name} #{count}"))
    return named


def _from_portaudio() -> list[Device]:
    sounddevice = portaudio.library()
    hosts = [host["name"] for host in sounddevice.query_hostapis()]
    defaults = dict(zip(SIDES, sounddevice.default.device, strict=True))
    devices = []
    for index, entry in enumerate(sounddevice.query_devices()):
        name, host = entry["name"], hosts[entry["hostapi"]]
        inputs, outputs = entry["max_input_channels"], entry["max_output_channels"]
        server = host if host == alsa.PULSEAUDIO else None
        if host == "ALSA":
            server = alsa.server_behind(name, has_outputs=outputs > 0)
        rate = round(entry["default_samplerate"])
        default_for = tuple(side for side in SIDES if defaults[side] == index)
        devices.append(Device(index, name, host, inputs, outputs, rate, default_for, server))
    return devices
