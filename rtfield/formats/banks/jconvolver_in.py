"""Read a configuration of jconvolver, fconvolver or mcfx_convolver."""

import os
import re
from pathlib import Path

import numpy as np

from rtfield.bank import FilterBank, Samples
from rtfield.errors import InputError, limits, suggest, warn
from rtfield.formats.audio import read_audio
from rtfield.formats.banks.base import Reading
from rtfield.formats.banks.pairs import Pair, Piece, bank_of_pairs, longest
from rtfield.formats.config.documents import resolve
from rtfield.formats.config.numbers import parse_number
from rtfield.formats.config.text import check_regular

# Each command's numbers: i for a whole one, and f for any. A name may follow them.
_ARGUMENTS = {
    "/convolver/new": "ii",
    "/cd": "",
    "/impulse/read": "iifiiii",
    "/impulse/packedmatrix": "ifiii",
    "/impulse/dirac": "iifi",
    "/impulse/hilbert": "iifii",
    "/impulse/copy": "iiii",
}
_IGNORED = ("/input/name", "/output/name", "/jack/client", "/jack/server")
_LONGEST_LINE, _MOST_LINES = 4096, 1 << 18
_QUOTED = re.compile(r"""'([^']*)'|"((?:\\.|[^"\\])*)"|((?:\\.|[^\s\\])+)""")


class _Interpreter:
    def __init__(self, folder: Path) -> None:
        self.channels: tuple[int, int] | None = None  # mcfx needs none to be declared
        self.most_taps: int | None = None
        self.is_mcfx = False  # which takes no notice of the declared sizes
        self.pieces: dict[Pair, list[Piece]] = {}
        self.sample_rate: int | None = None
        self._home = self._folder = folder
        self.files: dict[Path, Samples] = {}

    def run(self, line: str) -> None:
        command = line.split()[0]
        if command not in _ARGUMENTS:
            raise InputError(
                f"{command[:40]} is not a known command.\n{suggest(command[:40], _ARGUMENTS)}"
            )
        kinds = _ARGUMENTS[command]
        *words, rest = [*line.split(None, len(kinds) + 1)[1:], ""][: len(kinds) + 1]
        if len(words) < len(kinds) or (command.endswith(("read", "matrix")) and not rest):
            raise InputError(f"{command} lacks an argument.\nAdd what is missing.")
        numbers = [_number(word, kind) for word, kind in zip(words, kinds, strict=True)]
        whole = [int(number) for number, kind in zip(numbers, kinds, strict=True) if kind == "i"]
        if command == "/cd":  # jconvolver goes on from the last folder, and mcfx starts afresh
            self._folder = self._path(rest, self._folder, self._home) if rest else self._home
        elif command == "/convolver/new":
            self._declare(whole[0], whole[1], rest.partition("#")[0].split())
        elif command == "/impulse/packedmatrix":
            self._unpack(self._samples(rest), numbers[1], *whole)
        elif command == "/impulse/copy":
            pair, original = self._pair(*whole[:2]), self._pair(*whole[2:])
            if self.pieces.get(pair) or pair == original:
                raise InputError(
                    "this would copy onto a pair that has its own response.\nRemove one."
                )
            self.pieces[pair] = self.pieces.setdefault(original, [])  # later additions are shared
        else:
            samples, delay = np.ones(1, np.float32), whole[2]
            if command == "/impulse/read":
                samples = _part(self._samples(rest), *whole[3:])
            elif command == "/impulse/hilbert":
                samples, delay = _hilbert(whole[3], delay), delay - whole[3] // 2
            piece = Piece(numbers[2], delay, samples)
            self.pieces.setdefault(self._pair(*whole[:2]), []).append(piece)

    def _declare(self, inputs: int, outputs: int, sizes: list[str]) -> None:
        if self.channels or not all(0 < count <= limits.CHANNELS for count in (inputs, outputs)):
            raise InputError(
                f"this needs one /convolver/new, of 1 to {limits.CHANNELS} channels.\nCorrect it."
            )
        self.channels = inputs, outputs
        self.most_taps = int(_number(sizes[1], "i")) if len(sizes) > 1 else None

    def _pair(self, source: int, sink: int) -> Pair:
        inputs, outputs = (not self.is_mcfx and self.channels) or (limits.CHANNELS,) * 2
        if not (0 < source <= inputs and 0 < sink <= outputs):
            raise InputError(f"there is no input {source} with output {sink}.\nCount them from 1.")
        return source, sink

    def _unpack(
        self, samples: Samples, gain: float, inputs: int, delay: int, offset: int, length: int
    ) -> None:
        if not 0 < inputs <= limits.CHANNELS or len(samples) % inputs:
            raise InputError(
                f"{len(samples)} frames do not divide among {inputs} inputs.\nCorrect the line."
            )
        self.is_mcfx = True
        for source, filters in enumerate(np.split(samples, inputs), 1):
            for sink in range(1, samples.shape[1] + 1):
                piece = Piece(gain, delay, _part(filters, offset, length, sink))
                self.pieces.setdefault((source, sink), []).append(piece)

    def _path(self, rest: str, *folders: Path) -> Path:
        """For mcfx a name is the rest of the line. For jconvolver it is a word, perhaps quoted."""
        found = _QUOTED.match(rest)
        word = found[1] or re.sub(r"\\(.)", r"\1", found[2] or found[3] or "") if found else rest
        for name in (word, rest) if rest[0] in "'\"" else (rest, word):
            for folder in folders:
                if os.path.lexists(path := resolve(name, folder)):
                    self.is_mcfx |= name != word
                    return path
        return resolve(word if rest[0] in "'\"" else rest, folders[0])

    def _samples(self, rest: str) -> Samples:
        path = self._path(rest, self._folder)
        if path not in self.files:
            check_regular(path)
            self.files[path], rate = read_audio(path)
            if rate != (self.sample_rate or rate):
                raise InputError(
                    f"{path} is at {rate} Hz, and others at {self.sample_rate}.\nResample it."
                )
            self.sample_rate = rate
        return self.files[path]


def _part(samples: Samples, offset: int, length: int, channel: int) -> Samples:
    if not 0 < channel <= samples.shape[1] or offset >= len(samples):
        raise InputError(
            f"its file has no channel {channel} at offset {offset}.\nCorrect the line."
        )
    return samples[offset : offset + length if length else None, channel - 1]


def _number(word: str, kind: str) -> float:
    number = parse_number(word)
    if number is None or abs(number) > 1e12 or (kind == "i" and (number < 0 or number % 1)):
        wanted = "a whole number from 0 up" if kind == "i" else "a number"
        raise InputError(f"'{word[:40]}' is not {wanted}.\nCorrect it.")
    return number


def _hilbert(length: int, delay: int) -> Samples:
    """The ideal response, 2/πn at odd n, under the window that jconvolver uses."""
    if not 64 <= length <= 65536 or delay < length // 2:
        raise InputError(
            "a Hilbert filter has 64 to 65536 taps, and a delay of at least half.\nCorrect it."
        )
    n = np.arange(length) - length // 2
    window = (0.43 + 0.57 * np.cos(np.pi * n / (length // 2))) * (np.abs(n) < length // 2)
    return (-2 / np.pi * (n % 2) / np.where(n, n, 1) * window).astype(np.float32)


def read(text: str, path: Path, reading: Reading) -> FilterBank:
    state = _Interpreter(path.parent)
    if text.count("\n") > _MOST_LINES:
        raise InputError(
            f"{path}: this has more than {_MOST_LINES} lines.\nCheck that it is the right file."
        )
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        try:
            if len(line) > _LONGEST_LINE and line[0] != "#":
                raise InputError("this line is far too long.\nCheck that it is the right file.")
            if line and not line.startswith(("#", *_IGNORED)):
                state.run(line)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if not (state.channels or state.pieces):
        raise InputError(f"{path}: this sets no response.\nCheck that it is the right file.")
    reading.files.extend(state.files)
    inputs, outputs = np.max([state.channels or (1, 1), *state.pieces], axis=0).tolist()
    length = longest(state.pieces)
    if state.most_taps and state.most_taps < length and not state.is_mcfx:
        warn(
            f"{path}: responses of {length} taps are cut to the {state.most_taps} of "
            "/convolver/new, as jconvolver cuts them.\nmcfx_convolver does not: for its result, "
            "remove that line."
        )
        length = state.most_taps
    rate = state.sample_rate or reading.sample_rate or 48000
    return bank_of_pairs(state.pieces, (inputs, outputs, length), rate, text)
