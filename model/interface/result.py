"""The result word: one layout for the hardware, the decoder and the datasheet."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Integers, Numbers
from ..config import Config
from ..derived import has_counts, has_slope, without_options
from ..language.fixed import Format

Words = NDArray[np.uint8]
"""A row of bytes for each word, least significant first."""

PARAMETERS = ("amplitude", "center", "sigma", "baseline")
ALL_PARAMETERS = (*PARAMETERS, "slope")
FRACTION_BITS = 24


class Field(NamedTuple):
    name: str
    size: int
    """Bytes."""
    signed: bool
    fraction_bits: int
    meaning: str

    @property
    def format(self) -> Format:
        low = -(1 << (8 * self.size - 1)) if self.signed else 0
        return Format(low, low + (1 << 8 * self.size) - 1, self.fraction_bits)


class Layout:
    """Fields side by side, from byte 0 up."""

    def __init__(self, *fields: Field) -> None:
        self.fields = fields
        self.size = sum(field.size for field in fields)
        self.offsets = {
            field.name: sum(earlier.size for earlier in fields[:position])
            for position, field in enumerate(fields)
        }

    def __getitem__(self, name: str) -> Field:
        return next(field for field in self.fields if field.name == name)

    def pack(self, values: Mapping[str, ArrayLike]) -> Words:
        """Words from each field's integers."""
        columns = [
            np.asarray(values[field.name], "<i8").reshape(-1, 1).view(np.uint8)[:, : field.size]
            for field in self.fields
        ]
        return np.hstack(columns)

    def unpack(self, words: Words) -> dict[str, Integers]:
        """Each field's integers."""
        values, words = {}, np.ascontiguousarray(words)
        for field in self.fields:
            # Any 8 bytes that hold the field. From their top, a shift down extends the sign.
            start, spare = min(self.offsets[field.name], self.size - 8), 8 - field.size
            around = words[:, start : start + 8].view("<i8" if field.signed else "<u8")[:, 0]
            raised = around << 8 * (spare - self.offsets[field.name] + start)
            values[field.name] = (raised >> 8 * spare).astype(np.int64, copy=False)
        return values

    def by_frame(self, words: Words) -> list[Words]:
        """The words of each frame."""
        numbers = frame_numbers(self.unpack(words))
        return np.split(words, np.flatnonzero(np.diff(numbers, prepend=-1)))[1:]

    def in_units(self, values: Mapping[str, Numbers]) -> dict[str, Any]:
        """Counts and samples from each field's integers."""
        return {
            field.name: values[field.name] / 2**field.fraction_bits
            if field.fraction_bits
            else values[field.name]
            for field in self.fields
        }


RESULT = Layout(
    Field("amplitude", 6, True, FRACTION_BITS, "Height above the baseline, in counts"),
    Field("center", 6, True, FRACTION_BITS, "Position in samples; the frame's first is at 0"),
    Field("sigma", 6, True, FRACTION_BITS, "Standard deviation of the peak, in samples"),
    Field("baseline", 6, True, FRACTION_BITS, "Level under the peak, in counts"),
    Field("noise", 6, True, FRACTION_BITS, "Residual rms per degree of freedom, in counts"),
    Field("passes", 1, False, 0, "Passes made over the frame"),
    Field("status", 1, False, 0, "Unless this is 0, the four parameters and the noise are 0"),
)

EVENT_FIELDS = (
    Field("position", 8, False, 0, "Samples before the window's first, since reset. It wraps"),
    Field("dropped", 3, False, 0, "Pulses dropped since the previous result. It saturates"),
    Field("pile_up", 1, False, 0, "1 if a neighbour cut the window short, or shares it"),
)
SLOPE = Field("slope", 8, True, 32, "Of the baseline, in counts a sample; 0 if the fit failed")
PEAK_FIELDS = (
    Field("peak", 1, False, 0, "Of this beat in its frame, from 0, in the order of the centres"),
    Field("peaks", 1, False, 0, "Beats that the frame gives. One that failed gives 1"),
    Field("more", 1, False, 0, "1 if the frame holds a further peak that it does not report"),
    Field("last", 1, False, 0, "1 in the frame's last beat, like `m_axis_tlast`"),
)
_COUNTS_NOISE = RESULT["noise"]._replace(
    meaning="Root of Pearson's chi-square per degree of freedom"
)
EVENT = Layout(*RESULT.fields, *EVENT_FIELDS)
SPOT = Layout(
    Field("x", 6, True, FRACTION_BITS, "Column; the first pixel's centre is at 0"),
    Field("y", 6, True, FRACTION_BITS, "Row, likewise"),
    Field("sigma_x", 6, True, FRACTION_BITS, "Standard deviation along a line, in pixels"),
    Field("sigma_y", 6, True, FRACTION_BITS, "The same across the lines"),
    RESULT["amplitude"],
    RESULT["baseline"],
    Field("noise", 6, True, FRACTION_BITS, "Of a pixel, by the fits' residuals, in counts"),
    Field("frame", 2, False, 0, "Images that began before this one, since reset. It wraps"),
    Field("dropped", 2, False, 0, "Spots dropped since the previous result. It saturates"),
    Field("wrong_lines", 1, False, 0, "Lines of the wrong length, since reset. It wraps"),
    Field("status", 1, False, 0, "Unless this is 0, x and y are whole, and the next five are 0"),
)


def result_layout(config: Config) -> Layout:
    """Each option's fields lie above those of the options that came before it."""
    if config.spot_sigma is not None:
        return SPOT
    event = EVENT_FIELDS * (config.trigger_sigma is not None)
    fields = [
        _COUNTS_NOISE if f.name == "noise" and has_counts(config) else f for f in RESULT.fields
    ]
    return Layout(*fields, *event, *[SLOPE] * has_slope(config), *PEAK_FIELDS * (config.peaks > 1))


def fit_layout(config: Config) -> Layout:
    """What the fitter itself gives."""
    return result_layout(without_options(config))


def frame_numbers(fields: Mapping[str, Integers]) -> Integers:
    """For each of these result words, the number of its frame."""
    return np.cumsum(fields.get("peak", 0 * fields["status"]) == 0) - 1
