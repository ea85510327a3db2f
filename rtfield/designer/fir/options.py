"""The keys under `fir` in a recipe."""

from typing import Annotated, Literal

from pydantic import Field

from rtfield.formats.config.schema import NonNegative, Positive, Section, lowercase

LONGEST = 1 << 17  # taps; the fit takes time in the square of the length


class FirOptions(Section):
    band: tuple[NonNegative, Positive] | None = None
    taps: Annotated[int, Field(ge=1, le=LONGEST)] | None = None
    delay_ms: NonNegative | None = None
    max_gain_db: Annotated[float, Field(ge=-120, le=200)] = 30
    above_band: Annotated[Literal["keep", "mute"], lowercase] = "keep"
