"""Choose an audio device by name, and check that it can do what is needed."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rtfield.errors import DeviceError, InputError, counted
from rtfield.live.backends import alsa, portaudio
from rtfield.live.program import Settings

SIDES = ("input", "output")
JACK = "JACK Audio Connection Kit"
_USUAL_RATES = (8000, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 176400, 192000)
_SEE_LIST = "`rtfield devices` lists them."


@dataclass(frozen=True)
class Device:
    index: int  # PortAudio's; it holds for this process only, so people never see it
    name: str
    host_api: str
    inputs: int
    outputs: int
    sample_rate: int  # the one it prefers
    default_for: tuple[str, ...] = ()
    server: str | None = None  # the devices of one audio server share its clock
    ports: tuple[tuple[str, ...], ...] = ()  # on JACK, the full names of its ports on each side

    @property
    def label(self) -> str:
        """A name that stays unique where one interface appears under several host APIs."""
        return f"{self.name}, {self.host_api}"

    @property
    def is_jack(self) -> bool:
        return self.host_api == JACK

    @property
    def has_mixer(self) -> bool:
        """Whether the system stands before it, and accepts any rate and channels."""
        if self.host_api == "ALSA":
            return not alsa.is_card(self.name)
        return self.host_api in ("MME", "Windows DirectSound", alsa.PULSEAUDIO)


@dataclass(frozen=True)
class Route:
    source: Device | None  # None where a file plays
    sink: Device
    widths: tuple[int, int]  # how many inputs and outputs the callback gets
    targets: tuple[tuple[str, str], ...] = ()  # for each side, what a sound server has led it to

    @property
    def devices(self) -> list[Device]:
        """One for each stream, and so for each clock."""
        source, sink = self.source, self.sink
        if source is None or source == sink or (sink.server and source.server == sink.server):
            return [sink]
        return [source, sink]


def find_route(
    devices: Sequence[Device],
    settings: Settings,
    sample_rate: int,
    input_channels: Sequence[int],
    output_channels: Sequence[int],
    before: Route | None = None,
) -> Route:
    """Refuses devices that lack these channels, or cannot run them at this rate.

    After a fault, only the devices of the route `before` will do, whatever the default or a part
    of a name has come to mean.
    """
    if before:
        source = before.source and _again(devices, before.source, "input")
        sink = _again(devices, before.sink, "output")
    else:
        source = None if settings.input_file else choose(devices, settings.input_device, "input")
        sink = choose(devices, settings.output_device, "output")
    widths = channel_counts(source, sink, input_channels, output_channels)
    for device, side, count in zip((source, sink), SIDES, widths, strict=True):
        if device is None or _takes(device, side, count, sample_rate):
            continue
        candidates = sorted({*_USUAL_RATES, device.sample_rate})
        rates = [str(rate) for rate in candidates if _takes(device, side, count, rate)]
        offer = f"{', '.join(rates)} Hz" if rates else "none of the usual rates"
        raise wrong_rate(sample_rate, f"the {side} of '{device.name}' offers {offer}")
    return Route(source, sink, widths, before.targets if before else ())


def choose(devices: Sequence[Device], name: str | None, side: str) -> Device:
    """The device with this name, or else with this within its name; for None, the default.

    A part of a host API's name may follow, after a comma.
    """
    if name is None:
        return _default(devices, side)
    wanted = name.strip().casefold()
    head, _, host = (part.strip() for part in wanted.rpartition(","))
    on_host = [device for device in devices if head and host in device.host_api.casefold()]
    matches = (
        [device for device in devices if name.strip() in (device.label, device.name)]
        or _named(devices, wanted, is_whole=True)
        or _named(on_host, head, is_whole=True)
        or _named(devices, wanted, is_whole=False)
        or _named(on_host, head, is_whole=False)
    )
    matches = _with_side(matches, side)
    if len(matches) == 1:
        return matches[0]
    if matches:
        labels = "".join(f"\n  {device.label}" for device in matches)
        raise InputError(f"'{name}' fits {len(matches)} audio devices.\nName one in full:{labels}")
    close = difflib.get_close_matches(name, [device.name for device in devices], n=1)
    remedy = f"Did you mean '{close[0]}'?" if close else "Choose a device by its name."
    raise InputError(f"No audio device is named '{name}'.\n{remedy} {_SEE_LIST}")


def _named(devices: Sequence[Device], wanted: str, is_whole: bool) -> list[Device]:
    if is_whole:
        return [device for device in devices if wanted == device.name.strip().casefold()]
    # Other programs take an index here, and "2" must not pick whatever has a 2 in its name.
    may_be_part = bool(wanted) and not wanted.isdigit()
    return [device for device in devices if may_be_part and wanted in device.name.casefold()]


def _with_side(devices: list[Device], side: str) -> list[Device]:
    """Some systems list an interface twice under one name, once for each side."""
    return [device for device in devices if getattr(device, f"{side}s")] or devices


def _again(devices: Sequence[Device], gone: Device, side: str) -> Device:
    def lasting(device: Device) -> str:  # ALSA may give a card another number when it returns
        return re.sub(r"\(hw:\d+,", "(hw:", device.label)

    same = [device for device in devices if device.label == gone.label]
    same = _with_side(same or [one for one in devices if lasting(one) == lasting(gone)], side)
    if len(same) != 1:
        raise DeviceError(f"'{gone.name}' is not among the audio devices.\n{portaudio.CHECK}")
    return same[0]


def _default(devices: Sequence[Device], side: str) -> Device:
    if not devices:
        raise DeviceError(
            "There are no audio devices.\nConnect an interface, or start its audio server."
        )
    for device in devices:
        if side in device.default_for:
            return device
    raise InputError(
        f"No audio device is the default for {side}.\nName one with --device. {_SEE_LIST}"
    )


def channel_counts(
    source: Device | None,
    sink: Device,
    input_channels: Sequence[int],
    output_channels: Sequence[int],
) -> tuple[int, int]:
    """How many inputs and outputs to open, to reach these channel numbers."""
    sides = [(source, "input", input_channels, source.inputs)] if source else []
    sides.append((sink, "output", output_channels, sink.outputs))
    shortfalls = [
        f"The bank needs {need(side, channels)}, and '{device.name}' has {counted(offer, side)}."
        for device, side, channels, offer in sides
        if max(channels) > offer
    ]
    if shortfalls:
        raise InputError(
            "\n".join(shortfalls)
            + "\nPatch with --input-channels and --output-channels, or choose another device. "
            + _SEE_LIST
        )
    inputs = _width(source, "input", input_channels) if source else 0
    return inputs, _width(sink, "output", output_channels)


def _width(device: Device, side: str, channels: Sequence[int]) -> int:
    if device.is_jack:  # it gets a port for each channel in use
        return len(channels)
    # Given an odd number of outputs, PortAudio's ALSA host may copy the last one to the next,
    # and for a single input a sound server would mix a pair.
    highest = max(channels)
    is_paired = side == "output" or (highest == 1 and device.server is not None)
    return min(highest + highest % 2 * is_paired, getattr(device, f"{side}s"))


def need(side: str, channels: Sequence[int]) -> str:
    has_gaps = max(channels) > len(channels)
    return counted(len(channels), side) + (f", up to channel {max(channels)}" if has_gaps else "")


def wrong_rate(sample_rate: int, offer: str) -> InputError:
    return InputError(
        f"The bank needs {sample_rate} Hz, and {offer}.\n"
        "Set the device to the bank's rate, or design the bank again with another sample_rate."
    )


def rate_changed(name: str, rate: int, needed: int) -> DeviceError:
    return DeviceError(
        f"'{name}' has changed to {rate} Hz, and the bank needs {needed} Hz.\n"
        "Set the rate back, and keep other programs from changing it."
    )


def stopped(device: Device) -> DeviceError:
    return DeviceError(
        f"'{device.name}' has stopped: it was unplugged, or its audio server ended.\n"
        + portaudio.CHECK
    )


def unusable(device: Device, error: Exception) -> DeviceError:
    return DeviceError(
        f"'{device.name}' cannot be opened ({portaudio.reason(error)}).\n"
        "Check that it is connected, and that no other program holds it."
    )


def host_settings(device: Device) -> Any:
    """sounddevice's `extra_settings`. Without them, Core Audio would resample in silence."""
    if device.host_api != "Core Audio":
        return None
    return portaudio.library().CoreAudioSettings(
        change_device_parameters=True, fail_if_conversion_required=True
    )


def _takes(device: Device, side: str, count: int, sample_rate: int) -> bool:
    if device.is_jack:
        return sample_rate == device.sample_rate
    sounddevice = portaudio.library()
    probe = getattr(sounddevice, f"check_{side}_settings")
    try:
        probe(device.index, count, "float32", host_settings(device), sample_rate)
    except sounddevice.PortAudioError as error:
        if sounddevice._lib.paInvalidSampleRate in error.args:
            return False
        raise unusable(device, error) from error
    return True
