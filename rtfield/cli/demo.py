"""rtfield demo"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from rtfield.cli.console import Json, progress_bar, say, say_json, say_rows
from rtfield.cli.terminal import options
from rtfield.errors import InputError


def command(
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="DIR", help="The folder to fill.", readable=False),
    ] = Path("rtfield-demo"),
    live: Annotated[
        bool, typer.Option("--live", help="Play the part for headphones, and open its page.")
    ] = False,
    device: options.Device = None,
    osc: options.Osc = None,
    seconds: options.Seconds = None,
    as_json: Json = False,
) -> None:
    """Design, simulate and render a whole system. Only --live needs a sound card.

    \b
    Example:
      rtfield demo -o rtfield-demo
      rtfield demo --live
    """
    if live:
        _play(output, device, osc, seconds, as_json)
        return
    if (device, osc, seconds) != (None, None, None):
        raise InputError("--device, --osc and --seconds are for playing.\nAdd --live.")
    from rtfield.demo import headphones, loudspeakers
    from rtfield.designer.parallel import stage

    with progress_bar("Designing, simulating and rendering") as progress:
        result = loudspeakers.run(output, stage(progress, 0, 0.6))
        result["files"] += map(
            str, headphones.run(output / headphones.FOLDER, stage(progress, 0.6, 1))
        )
    if as_json:
        say_json(result)
        return
    say(
        f"Carried a sound field from {result['microphones']} microphones to "
        f"{result['loudspeakers']} loudspeakers, with {result['delay_ms']:.1f} ms of delay.\n"
    )
    say(f"Error within {loudspeakers.REGION.radius:g} m of the centre, through the real taps:")
    say("".join(f"{hertz:>9} Hz" for hertz in result["frequencies_hz"]))
    say("".join(f"{error:>9.1f} dB" for error in result["error_db"]))
    say(f"\nIn {output}:")
    say_rows(loudspeakers.FILES)
    say(f"\nOn headphones, play {output / headphones.FOLDER / headphones.RENDERING}:")
    say(f"  {headphones.HEARD}.")
    say("  To hear it live, and turn it on a page: rtfield demo --live")
    say(f"\nTry next, in that folder (cd {shlex.quote(str(output))}):")
    say_rows(
        {
            "rtfield info bank.npz": "what the designer chose",
            "rtfield report bank.npz rings-kernel -o both.html": "beside another method",
            "rtfield design recipe.yaml -o mine.npz": "after an edit to a copy of the recipe",
            "rtfield simulate recipe.yaml scene.yaml -o in.wav": "another scene",
            "rtfield render bank.npz microphones.wav -o out.wav": "file to file",
            "rtfield devices": "your audio interfaces",
            "rtfield live bank.npz --device NAME": "live",
        }
    )


def _play(
    output: Path, device: str | None, osc: str | None, seconds: float | None, as_json: bool
) -> None:
    from rtfield.bank import FilterBank
    from rtfield.cli.terminal.run import run_in_terminal
    from rtfield.control.controls import Controls
    from rtfield.control.remote import Remote, require_web
    from rtfield.demo import headphones
    from rtfield.playback.live.player import Live

    require_web()
    folder = output / headphones.FOLDER
    with progress_bar("Designing and simulating") as progress:
        headphones.run(folder, progress)
    banks = [(name, FilterBank.load(folder / name)) for name in headphones.BANKS]
    # Nobody knows how loud a newcomer's headphones are, so it starts low.
    player = Live(
        banks[0][1],
        output_device=device,
        block=512,
        gain_db=-10,
        input_file=folder / headphones.RECORDING,
        loop=True,
    )
    controls = Controls(player._session, 0, player, banks)
    remote = Remote(controls, osc=osc, web="0", opens_browser=True)
    run_in_terminal(player, remote, seconds, as_json)
