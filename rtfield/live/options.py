"""Turn what a user asks for into checked settings, before any sound is made."""

import os
from pathlib import Path

from rtfield.engine.signals import as_count
from rtfield.errors import InputError, limits
from rtfield.errors.outputs import check_output
from rtfield.live.program import Settings

PathLike = str | os.PathLike[str]
_LONGEST_CLIENT_NAME = 63  # bytes


def settings_for(
    *,
    device: str | None = None,
    input_device: str | None = None,
    output_device: str | None = None,
    block: int = 256,
    threads: int = 1,
    input_file: PathLike | None = None,
    record: PathLike | None = None,
    reconnect: bool = False,
    jack: str | None = None,
) -> Settings:
    if input_file is not None and input_device is not None:
        raise InputError("--input-file plays in place of --input-device.\nGive one of the two.")
    if jack is not None:
        _check_client_name(jack)
        if (device, input_device, output_device) != (None, None, None):
            raise InputError(
                "--jack connects to no device.\n"
                "Wire its ports in a patchbay, or leave it out and name a device."
            )
    return Settings(
        device if input_device is None else input_device,
        device if output_device is None else output_device,
        as_count(block, "block", 1, limits.BLOCK),
        as_count(threads, "threads", 1, 64),
        None if input_file is None else Path(input_file).absolute(),
        recordings=() if record is None else _recordings(Path(record)),
        reconnect=reconnect,
        jack=jack,
    )


def _check_client_name(name: str) -> None:
    is_text = isinstance(name, str) and name.strip() and name.isprintable()
    if not is_text or ":" in name or len(name.encode()) > _LONGEST_CLIENT_NAME:
        raise InputError(
            f"--jack: {name!r} cannot name a JACK client.\n"
            f"Give 1 to {_LONGEST_CLIENT_NAME} letters, without a colon."
        )


def _recordings(path: Path) -> tuple[Path, ...]:
    if path.suffix.lower() not in ("", ".wav") or not path.name or path.is_dir():
        raise InputError(f"{path}: recordings are WAV files.\nGive a name such as take.wav.")
    files = [path.with_name(f"{path.stem}-{side}.wav") for side in ("inputs", "outputs")]
    for file in files:
        check_output(file)
        # It is written in place, to outlive a crash, so it could not leave an old one intact.
        if file.exists():
            raise InputError(f"{file}: a recording is already there.\nChoose another name.")
    return tuple(file.absolute() for file in files)
