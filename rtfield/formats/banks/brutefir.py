"""BruteFIR: a coeff and a filter for each pair."""

from pathlib import Path

from rtfield.bank import FilterBank
from rtfield.errors import InputError
from rtfield.formats.banks.base import live_pairs, raw_files, with_raw_taps
from rtfield.formats.banks.notes import length_note, note

_MOST = 256  # filters, and channels on each side
_PARTITION, _MOST_PARTITIONS = 256, 64


def files(path: Path) -> list[Path]:
    if not (name := str(path.absolute())).isprintable() or set(name) & set('"\\'):
        raise InputError(
            f"{name!r}: a BruteFIR configuration cannot name a file with such characters.\n"
            "Use a path with no quotes or backslashes."
        )
    return raw_files(path)


def write(bank: FilterBank, path: Path) -> None:
    pairs, length = live_pairs(bank, path), bank.shape[2]
    inputs, outputs = max(bank.input_channels), max(bank.output_channels)
    if max(len(pairs), inputs, outputs) > _MOST:
        raise InputError(
            f"{path}: BruteFIR takes at most {_MOST} filters and channels, and the bank needs "
            f"{max(len(pairs), inputs, outputs)}.\nExport to jconvolver, or use `rtfield live`."
        )
    partition = max(_PARTITION, 1 << (-(-length // _MOST_PARTITIONS) - 1).bit_length())
    count = -(-length // partition)

    def side(kind: str, channels: int, device: str) -> str:
        names = ", ".join(f'"{kind}{channel + 1}"' for channel in range(channels))
        return (
            f"{kind} {names} {{\n"
            f'    device: "file" {{ path: "{device}"; }};  # for JACK: device: "jack" {{ }};\n'
            f'    sample: "FLOAT_LE";\n    channels: {channels};\n}};'
        )

    lines = [
        f"# {note(bank)}",
        f"# {length_note(bank)}",
        f"sampling_rate: {bank.sample_rate};",
        f"filter_length: {partition},{count};",
        "float_bits: 32;",
        "show_progress: false;",
        'modules_path: "/usr/local/lib/brutefir";',  # these two have no default under -nodefault
        'convolver_config: "~/.brutefir_convolver";',
        side("input", inputs, "/dev/stdin"),
        side("output", outputs, "/dev/stdout"),
    ]
    # BruteFIR would look for a relative name in the working folder.
    raw = files(path)[1].absolute()
    for index, (row, column) in enumerate(pairs):
        lines += [
            f'coeff {index} {{ filename: "{raw}"; format: "FLOAT_LE"; '
            f"skip: {4 * index * partition * count}; }};",
            f'filter {index} {{ from_inputs: "input{bank.input_channels[column]}"; '
            f'to_outputs: "output{bank.output_channels[row]}"; coeff: {index}; }};',
        ]
    with_raw_taps(path, "\n".join(lines) + "\n", bank, pairs, partition * count)
