from pathlib import Path
from typing import Annotated, Literal

import pytest
from pydantic import Field, model_validator

from rtfield.errors import InputError, SettingError
from rtfield.formats.config.documents import read_document
from rtfield.formats.config.schema import Count, Direction, Positive, SampleRate, Section, lowercase


class Fir(Section):
    taps: Count = 1
    band: tuple[float, float] = (1, 2)
    above: Annotated[Literal["keep", "mute"], lowercase] = "keep"

    @model_validator(mode="after")
    def _check(self):
        if self.band[0] > self.band[1]:
            raise SettingError("band", "band runs downwards.", "Swap its ends.")
        if self.taps == 13:
            raise ValueError("13 taps are unlucky")
        return self


class Prior(Section):
    direction: Direction


class Kernel(Section):
    name: Literal["kernel"]
    prior: list[Prior] | Literal["learn"] = "learn"


class Rings(Section):
    name: Literal["rings"]
    radius: Positive


class Recipe(Section):
    rate: SampleRate = 48000
    loop: bool = False
    fir: Fir = Fir()
    method: Annotated[Kernel | Rings, Field(discriminator="name")] | None = None


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text):
        Path("studio.yaml").write_text(f"# A studio\n{text}\n")
        return read_document("studio.yaml")

    return read


def test_good_values_are_brought_to_one_form(read):
    text = "rate: 4.8e4\nloop: true\nfir: {above: MUTE}\n"
    text += "method: {name: kernel, prior: [{direction: [0, 3e300, 4e300]}]}"
    recipe = read(text).validate(Recipe)
    assert (recipe.rate, recipe.loop, recipe.fir.above) == (48000, True, "mute")
    assert recipe.method.prior[0].direction == pytest.approx((0, 0.6, 0.8))


KERNEL = "method:\n  name: kernel\n  prior:"


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("fir:\n  tap: 3", 3, "fir.tap is not a known key.\nDid you mean 'taps'?"),
        ("fir: {taps: 1,5}", 2, "fir.5 is not a known key.\nWrite numbers with a decimal point"),
        ("fir: {taps:5}", 2, "fir.taps:5 is not a known key.\nPut a space after the colon."),
        ("fir:\n  taps: 0", 3, "fir.taps must be at least 1, not 0."),
        ("fir:\n  taps: 2.5", 3, "fir.taps must be a whole number, not 2.5."),
        ("fir:\n  taps: true", 3, "fir.taps cannot be true or false."),
        ("fir:\n  taps:", 3, "fir.taps is empty."),
        ("fir:\n  taps: 13", 2, "fir: 13 taps are unlucky."),
        ("fir:\n  band: [true, 2]", 3, "fir.band cannot be true or false."),
        ("fir:\n  band:\n  - 1\n  - .nan", 5, "fir.band[2nd] must be a finite number, not nan."),
        ("fir:\n  band: [1]", 3, "fir.band has too few entries."),
        ("fir:\n  band: [1, 2, 3]", 3, "fir.band has too many entries."),
        ("fir:\n  band: 100-200", 3, "fir.band must be a list, not '100-200'."),
        ("fir:\n  band: [2, 1]", 3, "fir.band runs downwards.\nSwap its ends."),
        ("fir: {above: mut}", 2, "fir.above must be 'keep' or 'mute', not 'mut'.\nDid you mean"),
        ("fir: 3", 2, "fir must be keys with values, not 3."),
        ("rate: 48 kHz", 2, "rate must be a whole number, not '48 kHz'.\nWrite the number alone"),
        ("method: {name: rings}", 2, "method.radius is missing."),
        ("method: {name: rings, radius: -1}", 2, "method.radius must be above 0, not -1."),
        ("method: {radius: 1}", 2, "method.name is missing."),
        ("method:\n  name: kernal", 3, "method.name cannot be 'kernal'.\nDid you mean 'kernel'?"),
        (f"{KERNEL} lern", 4, "method.prior must be a list or 'learn', not 'lern'."),
        (f"{KERNEL}\n  - direction: [0, 0, 0]", 5, "method.prior[1st].direction points nowhere."),
        (f"{KERNEL}\n  - direction: [1, 0]", 5, "method.prior[1st].direction must be three num"),
    ],
)
def test_a_fault_is_told_in_plain_words_with_its_line_and_a_remedy(read, text, line, message):
    with pytest.raises(InputError) as caught:
        read(text).validate(Recipe)
    assert str(caught.value).startswith(f"studio.yaml, line {line}: {message}")
    assert str(caught.value).count("\n") == 1


def test_a_part_is_validated_under_its_whole_key(read):
    document = read("other: 1\nouter:\n  good: {taps: 4}\n  bad: {band: [2, 1]}")
    assert document.validate(Fir, "outer.good").taps == 4
    with pytest.raises(InputError, match=r"line 5: outer\.bad\.band runs downwards"):
        document.validate(Fir, "outer.bad")
