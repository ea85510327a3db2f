"""Render a file through a bank that turns as a table says."""

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from rtfield.bank import FilterBank, Rotatable, Samples, Side, assemble, contents_of
from rtfield.engine.offline.rendering import stream
from rtfield.engine.offline.turning import rotated
from rtfield.playback.files.rotation_table import RotationTable

if TYPE_CHECKING:
    from rtfield.designer.learning.adaptation import Adaptation


def turned(
    bank: FilterBank,
    table: RotationTable,
    adaptation: "Adaptation | None",
    blocks: Iterable[Samples],
) -> Generator[Samples, None, None]:
    """The whole output, tail included. A row's time is that of the input which it turns."""
    stages, delay = contents_of(bank).stages, _encoder_of(bank).delay
    assert isinstance(stages, Rotatable)
    if adaptation is None:
        encoding = stream(stages.encoder, blocks, runs_ahead=True)
    else:
        from rtfield.playback.files.adapting import adapted  # it needs numba

        encoding = adapted(adaptation, blocks, _encoder_of)
    with closing(encoding) as encoded:
        harmonics = rotated(encoded, lambda frames: table((frames - delay) / bank.sample_rate))
        yield from stream(stages.decoder, harmonics, runs_ahead=True)


def _encoder_of(bank: FilterBank) -> FilterBank:
    contents = contents_of(bank)
    stages = contents.stages
    assert isinstance(stages, Rotatable)
    harmonics, delay = Side.numbered(stages.encoder.outputs), bank.delay - stages.decoder_delay
    return assemble(replace(contents, stages=stages.encoder, delay=delay, outputs=harmonics))
