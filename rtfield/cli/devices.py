"""rtfield devices"""

from dataclasses import asdict

from rtfield.cli.console import Json, say, say_json


def command(as_json: Json = False) -> None:
    """List the audio devices that `rtfield live` can use.

    \b
    Example:
      rtfield devices
    """
    from rtfield.playback.live.devices import list_devices

    devices = list_devices()
    if as_json:
        say_json([asdict(device) for device in devices])
        return
    if not devices:
        say("There are no audio devices. Connect an interface, or start its audio server.")
        return
    width = max(len(name) for name in ["Name", *(device.name for device in devices)])
    say(f"  {'Name':<{width}}  Inputs  Outputs  Rate (Hz)  Host API")
    for device in devices:
        say(
            f"{'*' if device.default_for else ' '} {device.name:<{width}}  {device.inputs:>6}  "
            f"{device.outputs:>7}  {device.sample_rate:>9}  {device.host_api}"
        )
    say("\nChoose one with `rtfield live BANK --device NAME`. A * marks a default.")
