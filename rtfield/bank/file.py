"""The bank file: an .npz without pickles. docs/bank-file.md describes each version."""

import json
import math
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtfield.bank.contents import Contents, Side
from rtfield.bank.factors import Factors
from rtfield.bank.network import Branch, Network, Stages
from rtfield.bank.rotatable import Rotatable
from rtfield.errors import InputError, limits, unreadable
from rtfield.errors.outputs import whole_file

FORMAT_VERSION = 2

_DIRECTORY_RECORD = b"PK\x01\x02"

# What zipfile, numpy's header parser and json raise between them on damaged bytes.
_DAMAGE = (
    ValueError,
    TypeError,
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
    TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


class _NewerFormatError(Exception):
    pass


def write(path: Path, contents: Contents) -> None:
    stages = contents.stages
    entries: dict[str, Any] = {
        # The earliest that can hold it, so that earlier releases open all that they can play.
        "format_version": 1 if isinstance(stages, Factors) else 2,
        "sample_rate": contents.sample_rate,
        "delay": contents.delay,
        "input_channels": contents.inputs.channels,
        "output_channels": contents.outputs.channels,
        "input_positions": contents.inputs.positions,
        "output_positions": contents.outputs.positions,
        "recipe": json.dumps(contents.recipe),
        "summary": json.dumps(contents.summary),
    }
    entries |= _of_rotatable(stages) if isinstance(stages, Rotatable) else _of_stages(stages)
    with whole_file(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, **{name: value for name, value in entries.items() if value is not None})


def _of_rotatable(stages: Rotatable) -> dict[str, Any]:
    entries = {"rotation_order": stages.order, "decoder_delay": stages.decoder_delay}
    for prefix, part in (("encoder", stages.encoder), ("decoder", stages.decoder)):
        entries |= {f"{prefix}_{name}": value for name, value in _of_stages(part).items()}
    return entries


def _of_stages(stages: Stages) -> dict[str, Any]:
    return _of_network(stages) if isinstance(stages, Network) else _of_factors(stages)


def _of_factors(factors: Factors) -> dict[str, Any]:
    if factors.is_dense:
        return {"taps": factors.expand()}
    return {
        name: getattr(factors, name) for name in ("filters", "routes", "input_mix", "output_mix")
    }


def _of_network(network: Network) -> dict[str, Any]:
    entries = {
        "length": network.length,
        "decimations": [branch.decimation for branch in network.branches],
        "output_mix": network.output_mix,
        "delays": network.delays,
    }
    for number, branch in enumerate(network.branches):
        own = _of_factors(branch.factors) | {"lowpass": branch.lowpass}
        entries |= {f"branch{number}_{name}": value for name, value in own.items()}
    return entries


def read(path: Path) -> Contents:
    try:
        stream = path.open("rb")
    except OSError as error:
        raise unreadable(path, error) from error
    try:
        with stream, zipfile.ZipFile(stream) as archive:
            return _contents(_Entries(archive))
    except _NewerFormatError as error:
        raise InputError(
            f"{path}: this bank has format version {error}, and this rtfield reads up to "
            f"{FORMAT_VERSION}.\nUpgrade rtfield."
        ) from None
    except _DAMAGE as error:
        reason = error if isinstance(error, InputError) else "it is cut short or corrupt"
        raise InputError(
            f"{path}: not a usable bank file ({reason}).\n"
            "Copy it again, or make a new one with `rtfield design`."
        ) from error


class _Entries:
    """The arrays of an archive, each checked against its header before it is allocated."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        # The directory has no checksum, and a mixing matrix lost from it would go unnoticed.
        for info in archive.infolist():
            archive.open(info).close()  # compares the name with the entry's own copy
            if _DIRECTORY_RECORD in info.extra + info.comment:
                raise zipfile.BadZipFile("one record has swallowed the next")

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._archive.namelist()

    def array(self, name: str, kind: str, ndim: int) -> NDArray[Any]:
        if name not in self:
            raise InputError(f"it has no '{name}' entry")
        info = self._archive.getinfo(f"{name}.npy")
        with self._archive.open(info) as stream:
            is_first_version = np.lib.format.read_magic(stream) == (1, 0)
            shape, _, dtype = (
                np.lib.format.read_array_header_1_0
                if is_first_version
                else np.lib.format.read_array_header_2_0
            )(stream)
            if dtype.kind not in kind or len(shape) != ndim:
                raise InputError(f"its '{name}' entry has the wrong type or shape")
            claimed = math.prod(shape) * dtype.itemsize
            # Deflate packs at most 1032 to 1, which bounds what the directory can honestly claim.
            if claimed > min(info.file_size, 1032 * info.compress_size, 8 * limits.BANK_SAMPLES):
                raise InputError(f"its '{name}' entry claims more than it holds")
            # zipfile tests the checksum only of an entry that is read to its end.
            if stream.tell() + claimed != info.file_size:
                raise InputError(f"its '{name}' entry is not as long as its header says")
            stream.seek(0)
            return np.lib.format.read_array(stream, allow_pickle=False)

    def reals(self, name: str, ndim: int, dtype: type = np.float32) -> NDArray[Any]:
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(self.array(name, "f", ndim), dtype)

    def whole(self, name: str) -> int:
        return int(self.array(name, "iu", 0))

    def json(self, name: str) -> Any:
        return json.loads(str(self.array(name, "U", 0)))

    def optional(self, name: str) -> NDArray[Any] | None:
        return self.reals(name, 2) if name in self else None

    def factors(self, prefix: str, inputs: int, outputs: int) -> Factors:
        if f"{prefix}filters" not in self:
            return Factors.dense(self.reals(f"{prefix}taps", 3))
        return Factors(
            self.reals(f"{prefix}filters", 2),
            self.array(f"{prefix}routes", "iu", 2).astype(np.int64),
            inputs,
            outputs,
            self.optional(f"{prefix}input_mix"),
            self.optional(f"{prefix}output_mix"),
        )

    def network(self, prefix: str, inputs: int, outputs: int) -> Network:
        mix = self.optional(f"{prefix}output_mix")
        buses = outputs if mix is None else mix.shape[1]
        decimations = self.array(f"{prefix}decimations", "iu", 1).tolist()
        branches = (
            Branch(
                self.factors(f"{prefix}branch{number}_", inputs, buses),
                decimation,
                self.reals(f"{prefix}branch{number}_lowpass", 1),
            )
            for number, decimation in enumerate(decimations)
        )
        name = f"{prefix}delays"
        delays = self.array(name, "iu", 1).astype(np.int64) if name in self else None
        return Network(tuple(branches), self.whole(f"{prefix}length"), mix, delays)

    def rotatable(self, inputs: int, outputs: int) -> Rotatable:
        def part(prefix: str, inputs: int, outputs: int) -> Stages:
            read = self.network if f"{prefix}decimations" in self else self.factors
            return read(prefix, inputs, outputs)

        count = (self.whole("rotation_order") + 1) ** 2
        encoder, decoder = part("encoder_", inputs, count), part("decoder_", count, outputs)
        if encoder.outputs != count:
            raise InputError("its rotation's order is not its encoder's")
        return Rotatable(encoder, decoder, self.whole("decoder_delay"))

    def stages(self, version: int, inputs: int, outputs: int) -> Stages | Rotatable:
        if version == 1:
            return self.factors("", inputs, outputs)
        if "rotation_order" in self:
            return self.rotatable(inputs, outputs)
        return self.network("", inputs, outputs)

    def side(self, prefix: str) -> Side:
        positions = f"{prefix}_positions"
        return Side(
            tuple(self.array(f"{prefix}_channels", "iu", 1).tolist()),
            self.reals(positions, 2, np.float64) if positions in self else None,
        )


def _contents(entries: _Entries) -> Contents:
    version = entries.whole("format_version")
    if version > FORMAT_VERSION:
        raise _NewerFormatError(version)
    if version < 1:
        raise InputError(f"its format version, {version}, does not exist")
    inputs, outputs = entries.side("input"), entries.side("output")
    counts = len(inputs.channels), len(outputs.channels)
    return Contents(
        entries.stages(version, *counts),
        entries.whole("sample_rate"),
        entries.whole("delay"),
        inputs,
        outputs,
        entries.json("recipe"),
        entries.json("summary"),
    )
