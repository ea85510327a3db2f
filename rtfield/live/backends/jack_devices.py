"""The clients of a JACK server, as devices.

PortAudio finds a client's ports by using its name as a regular expression, so that "Array" also
gets those of "Big Array", and "Array (USB)" gets none. Here names are compared whole.
"""

from collections import defaultdict

from rtfield.errors import DeviceError, InputError
from rtfield.live.backends import libjack
from rtfield.live.backends.devices import JACK, SIDES, Device

_PROBE = "rtfield probe"


def list_devices(defaults: tuple[str, ...]) -> list[Device]:
    """None without a server. On the sides in `defaults`, the sound card is the default."""
    try:
        with libjack.Client(_PROBE) as client:
            rate, physical = client.call("get_sample_rate"), client.port_names(libjack.IS_PHYSICAL)
            sides = [client.port_names(flag) for flag in (libjack.IS_OUTPUT, libjack.IS_INPUT)]
    except DeviceError:
        return []
    ports: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, names in enumerate(sides):
        for name in names:
            ports[name.partition(":")[0]][side].append(name)
    for sources, sinks in ports.values():
        # A monitor repeats what is played. It stays an input only as a device of its own.
        if sinks or not all(map(_is_monitor, sources)):
            sources[:] = [name for name in sources if not _is_monitor(name)]
    cards = {name.partition(":")[0] for name in physical}
    order = sorted(ports, key=lambda name: (name != "system", name not in cards))
    chosen = {
        side: next((name for name in order if _can_be_default(ports[name][index])), None)
        for index, side in enumerate(SIDES)
    }
    return [
        Device(
            index=-1,
            name=name,
            host_api=JACK,
            inputs=len(ports[name][0]),
            outputs=len(ports[name][1]),
            sample_rate=rate,
            default_for=tuple(side for side in defaults if chosen[side] == name),
            server=JACK,
            ports=tuple(map(tuple, ports[name])),
        )
        for name in order
    ]


def own_client(name: str, inputs: int, outputs: int) -> Device:
    """The client that `--jack` asks for, as a device without ports to connect to."""
    with libjack.Client(_PROBE) as client:
        # PipeWire would allow two of one name, which a patchbay cannot tell apart.
        if any(port.startswith(f"{name}:") for port in client.port_names()):
            raise InputError(f"A JACK client named '{name}' is running.\nGive --jack another name.")
        return Device(-1, name, JACK, inputs, outputs, client.call("get_sample_rate"), server=JACK)


def _is_monitor(port: str) -> bool:
    return port.rpartition(":")[2].startswith("monitor_")


def _can_be_default(ports: list[str]) -> bool:
    return bool(ports) and not _is_monitor(ports[0])
