"""Read a configuration of BruteFIR whose filters lead straight from inputs to outputs."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from rtfield.bank import FilterBank, Samples
from rtfield.errors import InputError, limits
from rtfield.formats.audio.pcm import Encoding
from rtfield.formats.banks.base import Reading
from rtfield.formats.banks.notes import read_length
from rtfield.formats.banks.pairs import Pair, Piece, bank_of_pairs, longest, raw_taps
from rtfield.formats.config.documents import resolve
from rtfield.formats.config.numbers import parse_number

SIGNATURE = re.compile(r"^\s*(filter_length\s*:|coeff\s[^{\n]*\{)", re.MULTILINE)
_TEXT = r'"[^"\n]*"'
_BLOCK = re.compile(
    rf'\b(coeff|filter|input|output)\s+((?:{_TEXT}|[^{{}}";:])*+)'
    rf'\{{((?:{_TEXT}|[^{{}}"]|\{{(?:{_TEXT}|[^{{}}"])*+\}})*+)\}}'
)
_SETTING = re.compile(rf'(\w+)\s*:((?:{_TEXT}|\{{(?:{_TEXT}|[^{{}}"])*+\}}|[^;"{{}}])*+);')
_FORMATS = {"FLOAT": "f32", "FLOAT64": "f64", "S16": "s16", "S24": "s24", "S32": "s32"}
_UNREAD = ("from_filters", "to_filters", "subdelay", "mapping", "mute", "shared_mem")


class _Block:
    def __init__(self, place: str, names: str, body: str) -> None:
        self.place, self.names = place, _listed(names)
        self.settings = {key: value.strip() for key, value in _SETTING.findall(body)}

    def error(self, problem: str, remedy: str = "Correct it.") -> InputError:
        return InputError(f"{self.place}: {problem}.\n{remedy}")

    def number(self, text: str, is_count: bool = False) -> float:
        value = parse_number(text)
        if value is None or abs(value) > 1e12 or (is_count and (value < 0 or value % 1)):
            raise self.error(f"'{text[:40]}' is not a {'count' if is_count else 'number'}")
        return value

    def count(self, key: str) -> int:
        return int(self.number(self.settings.get(key, "0"), is_count=True))

    def attenuation(self, text: str) -> float:
        return float(10 ** (-np.clip(self.number(text or "0"), -300, 300) / 20))


def read(text: str, path: Path, reading: Reading) -> FilterBank:
    plain = re.sub(rf"({_TEXT})|#[^\n]*", r"\1", text)
    blocks: dict[str, list[_Block]] = defaultdict(list)
    for found in _BLOCK.finditer(plain):
        line = plain.count("\n", 0, found.start()) + 1
        blocks[found[1]].append(block := _Block(f"{path}, line {line}", found[2], found[3]))
        for key in (*_UNREAD, "delay"):
            if set(_listed(block.settings.get(key, ""))) - {"0", "false"}:
                raise block.error(f"rtfield does not import BruteFIR's {key}", "Remove it.")
    general = _Block(str(path), "", _BLOCK.sub("", plain))
    sizes = [general.number(n, True) for n in _listed(general.settings.get("filter_length", ""))]
    if not blocks["filter"] or not 0 < len(sizes) < 3 or not general.count("sampling_rate"):
        raise general.error("it needs sampling_rate, filter_length and a filter", "Add them.")
    sides = [[n for block in blocks[kind] for n in block.names] for kind in ("input", "output")]
    coefficients = {"-1": np.ones(1, np.float32)}
    for block in blocks["coeff"]:
        length = sizes[0] * (block.count("blocks") or np.prod(sizes[1:]))
        coefficients[block.names[0] if block.names else ""] = _taps(block, length, path, reading)
    pieces: dict[Pair, list[Piece]] = defaultdict(list)
    for block in blocks["filter"]:
        if (name := block.settings.get("coeff", "-1").strip('"')) not in coefficients:
            raise block.error(f"there is no coeff {name[:40]}")
        for source, before in _ends(block, ("from_inputs", "inputs"), sides[0]):
            for sink, after in _ends(block, ("to_outputs", "outputs"), sides[1]):
                pieces[source, sink].append(Piece(before * after, 0, coefficients[name]))
    size = len(sides[0]), len(sides[1]), read_length(text) or longest(pieces)
    return bank_of_pairs(pieces, size, general.count("sampling_rate"), text)


def _listed(text: str) -> list[str]:
    return [word.strip().strip('"') for word in text.split(",") if word.strip()]


def _ends(block: _Block, keys: tuple[str, str], names: list[str]) -> list[tuple[int, float]]:
    """Each channel, written as name/attenuation/multiplier, and its gain."""
    ends = []
    for entry in block.settings.get(keys[0], block.settings.get(keys[1], "")).split(","):
        name, attenuation, multiplier, *_ = *map(str.strip, entry.split("/")), "", ""
        if name.strip('"') not in names:
            raise block.error(f"{keys[0]} names {name[:40] or 'nothing'}, which is no channel")
        gain = block.attenuation(attenuation) * block.number(multiplier or "1")
        ends.append((names.index(name.strip('"')) + 1, gain))
    return ends


def _taps(block: _Block, length: float, path: Path, reading: Reading) -> Samples:
    name, form = (block.settings.get(key, "").strip('"') for key in ("filename", "format"))
    gain = np.float32(block.attenuation(block.settings.get("attenuation", "")))
    if name == "dirac pulse":
        return np.full(1, gain)
    kind, _, order = form.upper().partition("_")
    if kind not in _FORMATS or order not in ("LE", "BE"):
        raise block.error(
            f"rtfield does not import coefficients in the format {form[:40] or 'text'}",
            "Save them as FLOAT_LE.",
        )
    file = resolve(name, path.parent)
    if not file.is_file():  # an export names it by its absolute path, and the two may have moved
        file = resolve(re.split(r"[/\\]", name)[-1], path.parent)
    reading.files.append(file)
    count = int(min(length, limits.TAPS))
    return gain * raw_taps(file, Encoding.named(_FORMATS[kind] + order), block.count("skip"), count)
