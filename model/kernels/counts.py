"""Poisson weights: each sample's row is divided by the root of its mean.

That spans far more than a word. So a job has three exponents, which each pass sets for the next.
The peak's columns are in units of `2**-peak_root`, the baseline's in `2**-least_root`, and the
residual in `2**spread_root` standard deviations. No mean counts as less than `4**least_root`.
That falls from pass to pass, and `is_raised` until it has come to rest, at the job's
`floor_root` if it has one.
"""

from typing import NamedTuple

from gaussfit.tables.functions import INVERSE_ROOT

from ..config import Config
from ..interface.status import CANCELLING_SHARE, DIP_SHARE, FIRST_MEAN_SHARE, NEXT_MEAN_SHARE
from ..language.fixed import Fixed, Saturation, exponent_of, lookup, maximum, minimum, select
from ..language.floating import Float
from ..language.tracing import Record
from .curve import Columns, Curve, Row, baseline_at, pass_unit, shape_at, with_powers
from .formats import BASELINE_BITS, LEAST_ROOT, OPERAND_BITS

_PEAK_HEADROOM = 3
"""Beside a peak, a baseline below 0 makes its columns greater than at its top."""


class Weight(NamedTuple):
    """One over the root of a sample's mean, or 0 if the sample is left out."""

    value: Float
    is_raised: Fixed
    """The floor has lifted the mean, and is still falling."""

    @classmethod
    def of(cls, config: Config, job: Record, mean: Fixed, left_out: Fixed) -> "Weight":
        mean = mean.clamp(0, 4 << config.sample_bits)
        own_root = root_above(exponent_of(mean))
        root = maximum(own_root, job.least_root + 1)
        quarters = Float(mean, -(2 * root)).fixed(INVERSE_ROOT.address_bits + 1, "weights")
        mantissa = select(left_out, 0, lookup(INVERSE_ROOT, quarters.clamp(0.25, 1)))
        return cls(Float(mantissa, -root), (own_root <= job.least_root) & job.is_raised)

    def residual(self, config: Config, job: Record, counts: Fixed, saturate: Saturation) -> Fixed:
        scaled_difference = self.value.unit * Float(counts, -job.spread_root)
        difference = scaled_difference.fixed(OPERAND_BITS + 1, "residual")
        halved = saturate(difference, -0.5, 0.5) * self.value.mantissa
        return halved.round(config.residual_bits - 1, "residual").clamp(-1, 1)

    def columns(
        self, config: Config, job: Record, g: Fixed, u: Fixed, saturate: Saturation
    ) -> Columns:
        weighted = (self.value * Float(g, job.peak_root)).fixed(config.curve_bits - 1, "weights")
        return with_powers(config, saturate(weighted, 0, 1), u, saturate)

    def level(self, job: Record) -> Fixed:
        # The root lies above the least, which interval arithmetic cannot see.
        exponent = minimum(job.least_root + self.value.exponent, -1)
        return Float(self.value.mantissa, exponent).fixed(OPERAND_BITS, "weights")


def weighted_row(config: Config, job: Record, sample: Record) -> Row:
    saturate = Saturation()
    g, u = shape_at(config, job, sample)
    peak = (pass_unit(job) * (job.amplitude * g)).fixed(BASELINE_BITS, "height")
    model = baseline_at(job, sample) + peak
    least = (peak * CANCELLING_SHARE).floor(BASELINE_BITS, "weights")
    mean = select(job.negate, -model, maximum(model, least))
    weight = Weight.of(config, job, mean, sample.left_out)
    residual = weight.residual(config, job, sample.value - model, saturate)
    columns = weight.columns(config, job, g, u, saturate)
    level = weight.level(job)
    return Row(columns, level, residual, residual, saturate.happened | weight.is_raised)


def root_above(exponent: Fixed) -> Fixed:
    """Of the least power of four that is at least `2**exponent`."""
    return ((exponent + 1) / 2).floor(0, None)


def first_roots(job: Record, curve: Curve) -> dict[str, Fixed]:
    least = curve.amplitude * Fixed.of(FIRST_MEAN_SHARE)
    return _roots(job, curve, least, spread=root_above(job.least_scale) + 3)


def next_roots(job: Record, curve: Curve, weights: Fixed, squares: Float) -> dict[str, Fixed]:
    """`weights` is the sum of the level's column squared, and `squares` the χ² that is left."""
    least = Float(Fixed.of(2 * NEXT_MEAN_SHARE), 2 * job.least_root - exponent_of(weights))
    return _roots(job, curve, least, spread=root_above(squares.magnitude) + 2)


def _roots(job: Record, curve: Curve, least: Float, spread: Fixed) -> dict[str, Fixed]:
    def root_below(value: Float, share: float = 1) -> Fixed:
        return root_above((value * Fixed.of(share)).magnitude) - 1

    floor = job.get("floor_root", LEAST_ROOT)
    lowest = maximum(select(job.negate, root_below(curve.amplitude, DIP_SHARE), floor), floor)
    if curve.slope is not None:
        lowest = maximum(lowest, root_below(Float.exactly(curve.slope), CANCELLING_SHARE))
    least_root = maximum(root_below(least), lowest)
    # A dip has its greatest weights on the peak, where the level has them too.
    peak_root = maximum(root_below(curve.amplitude) - _PEAK_HEADROOM, least_root)
    return {
        "least_root": least_root,
        "is_raised": least_root > lowest,
        "peak_root": select(job.negate, least_root, peak_root),
        "spread_root": spread,
    }
