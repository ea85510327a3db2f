"""A bank from a bank file, a recipe or a shipped name."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from rtfield.errors import InputError, collecting, warn

if TYPE_CHECKING:
    from rtfield.bank import FilterBank
    from rtfield.bank.patching import Channels
    from rtfield.designer.learning.adaptation import Adaptation

LEARNING_FAILED = "Learning failed (%s), so the plain linear bank plays."

BankSource: TypeAlias = "FilterBank | OpenedBank | str | os.PathLike[str] | dict[str, Any]"
ProgressBar = Callable[[str], AbstractContextManager[Callable[[float], None]]]


@dataclass(frozen=True)
class OpenedBank:
    bank: "FilterBank"
    files: list[Path]  # all that it was read from, which no output may replace
    source: BankSource
    adaptation: "Adaptation | None" = None  # `bank` is then its plain one


def no_bar(label: str) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda _: None)


def open_bank(
    source: BankSource,
    bar: ProgressBar = no_bar,
    adapt: bool = False,
    sample_rate: int | None = None,
    outputs: "Channels" = None,
) -> OpenedBank:
    """A recipe is designed at `sample_rate` if that is given. A bank keeps its own."""
    from rtfield.bank.shards import sharded

    if isinstance(source, OpenedBank):
        return source
    whole = _open_whole(source, bar, adapt, sample_rate)
    return replace(whole, bank=sharded(whole.bank, outputs))


def _open_whole(
    source: BankSource, bar: ProgressBar, adapt: bool, sample_rate: int | None
) -> OpenedBank:
    from rtfield.bank import FilterBank, contents_of  # the command line starts without numpy

    opened = None
    if isinstance(source, FilterBank):
        opened = OpenedBank(source, [], source)
    elif isinstance(source, str | os.PathLike) and is_bank_file(Path(source)):
        opened = OpenedBank(FilterBank.load(source), [Path(source)], source)
    if opened and not adapt:
        return opened

    if opened and "shard" in contents_of(opened.bank).summary:
        raise InputError(f"{source}: a shard cannot adapt.\nGive the recipe, with --outputs.")
    from rtfield.designer import design_recipe, read_recipe, recipe_of

    recipe = recipe_of(opened.bank, str(source)) if opened else read_recipe(cast(Any, source))
    if not opened and sample_rate not in (None, recipe.sample_rate):
        warn(
            f"{recipe.document.label}: designed at the audio's {sample_rate} Hz, "
            f"not at {recipe.sample_rate} Hz."
        )
        recipe = recipe.at_rate(sample_rate or 0)
    files = opened.files if opened else recipe.files
    with bar("Designing") as progress:
        if not adapt:
            return OpenedBank(design_recipe(recipe, progress=progress), files, source)
        from rtfield.designer.learning.adaptation import Adaptation

        adaptation = Adaptation(recipe, progress)
        return OpenedBank(adaptation.plain, files, source, adaptation)


def rate_of(audio: str | os.PathLike[str] | None) -> int | None:
    if audio is None:
        return None
    from rtfield.formats.audio import open_audio

    with collecting(), open_audio(audio) as reader:
        return reader.sample_rate


def is_bank_file(path: Path) -> bool:
    if path.suffix.lower() == ".npz":
        return True
    try:
        with path.open("rb") as stream:
            return stream.read(4) == b"PK\x03\x04"
    except OSError:
        return False
