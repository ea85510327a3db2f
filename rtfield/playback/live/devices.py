"""The audio devices, for users."""

from dataclasses import dataclass, fields

from rtfield.live.process import link


@dataclass(frozen=True)
class AudioDevice:
    """One entry of `list_devices`.

    Attributes:
        name: as the system gives it.
        host_api: such as "ALSA", "ASIO" or "JACK Audio Connection Kit".
        inputs: how many input channels it has.
        outputs: how many output channels it has.
        sample_rate: the one that it prefers, in Hz.
        default_for: "input", "output", both or neither.
    """

    name: str
    host_api: str
    inputs: int
    outputs: int
    sample_rate: int
    default_for: tuple[str, ...]

    @property
    def label(self) -> str:
        """The name with the host API, which chooses this device and no other."""
        return f"{self.name}, {self.host_api}"


def list_devices() -> list[AudioDevice]:
    """The audio devices that are there now, as `rtfield devices` shows them.

    Returns:
        For each, its `name`, `host_api`, counts of `inputs` and `outputs`, preferred `sample_rate`
        in Hz, the sides that it is the `default_for`, and the `label` to give `Live` as `device`.

    Raises:
        DeviceError: PortAudio is not installed, or does not answer.

    Example:
        >>> [each.label for each in rtfield.list_devices() if each.outputs >= 8]  # doctest: +SKIP
        ['system, JACK Audio Connection Kit']
    """
    with link.Link() as audio:
        found = audio.ask("list_devices", patience=link.PATIENCE_SECONDS, to="list the devices")
    names = [field.name for field in fields(AudioDevice)]
    return [AudioDevice(*(getattr(device, name) for name in names)) for device in found]
