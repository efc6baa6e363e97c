"""A *lead* is the bump in the residual that stands out most. It may be a further peak."""

import operator
from typing import NamedTuple

from ...config import Config
from ...derived import has_counts
from ...interface.status import (
    CLEAR_LEAD_THRESHOLD,
    LEAD_SHARE,
    LEAD_THRESHOLD,
    LEAST_FREEDOM,
    NEAR_LEAD_THRESHOLD,
    NEAR_SIGMAS,
)
from ...language.fixed import Fixed, Format, maximum, minimum, select
from ...language.floating import Float, is_greater
from ...language.tracing import Record
from ..constants import times
from ..curve import level_under, u_at
from ..detect import score_of, window_sizes
from ..formats import AVERAGE_BITS, BASELINE_BITS, FINE_BITS, WIDTH_BITS, index_format
from ..width import rate_of
from .fits import Aim, Fit, Held

RATIO_BITS = 12


def lead_sizes(config: Config) -> list[int]:
    """Of the moving averages. What one sample holds alone is too narrow."""
    return window_sizes(config)[1:]


class Lead(NamedTuple):
    score: Fixed
    """Its square is the energy."""
    mean: Fixed
    size: Fixed
    last: Fixed
    """The index of the window's last sample."""

    @classmethod
    def none(cls, config: Config) -> "Lead":
        return cls(Fixed.of(0), Fixed.of(0), Fixed.of(lead_sizes(config)[0]), Fixed.of(0))

    @classmethod
    def any(cls, config: Config) -> "Lead":
        """With the formats that it needs."""
        mean = Format.spanning(0, 1 << config.sample_bits, AVERAGE_BITS)
        size, most = Format(1, lead_sizes(config)[-1]), config.max_samples.bit_length() // 2
        score = Format.spanning(0, 1 << config.sample_bits + most, AVERAGE_BITS + 1)
        forms = score, mean, size, index_format(config)
        return cls(*(form.input(name) for form, name in zip(forms, cls._fields, strict=True)))

    @property
    def center(self) -> Fixed:
        return self.last - (self.size - 1) / 2


def span_within(config: Config, frame: Record, margin: Fixed) -> dict[str, Fixed]:
    return {"start": margin, "last": (frame.final - margin).clamp_to(index_format(config))}


def fits_into(size: int, start: Fixed, last: Fixed) -> Fixed:
    return last - start >= 2 * size - 1


def better_lead(best: Lead, size: int, window: Record, is_allowed: Fixed) -> Lead:
    """`window` has the `greatest` sum of `size` samples, and the index of the `last` in it."""
    mean = maximum((window.greatest / size).floor(AVERAGE_BITS, "averages"), 0)
    lead = Lead(score_of(mean, size), mean, Fixed.of(size), window.last)
    wins = (lead.score > best.score) & is_allowed
    return Lead(*(select(wins, *pair) for pair in zip(lead, best, strict=True)))


class Beside(NamedTuple):
    """A peak, as seen from the lead."""

    u: Fixed
    is_near: Fixed
    height: Fixed
    """Its own, there."""


def beside(lead: Lead, own: Aim) -> Beside:
    peak = own.peak
    u = u_at(peak.rate, peak.center.floor(WIDTH_BITS, None), lead.center).floor(8, "u").clamp(-8, 8)
    shape = (9 / 8 - abs(u) / 2).clamp(0, 1)  # Within a tenth of g, and it needs no table.
    height = (peak.amplitude * shape).fixed(AVERAGE_BITS, "averages")
    return Beside(u, abs(u) < NEAR_SIGMAS, height)


class Prospect(NamedTuple):
    is_worth: Fixed
    """A joint fit."""
    is_clear: Fixed
    under: Fixed
    """What the peaks add under the lead."""


def prospect(config: Config, frame: Record, fit: Fit, lead: Lead, peaks: list[Beside]) -> Prospect:
    under = fit.over(operator.add, (peak.height for peak in peaks))
    is_near = fit.over(operator.or_, (peak.is_near for peak in peaks))
    score = Float.of(maximum(lead.score, 2**-AVERAGE_BITS), 10, "thresholds")
    energy, freedom = (score * score).floor(12, "thresholds"), fit.freedom(frame)

    def stands_out(threshold: Fixed) -> Fixed:
        if not has_counts(config):  # The lead's own energy is no noise.
            return is_greater(energy * (freedom + threshold), fit.squares * threshold)
        level = level_under(lead.center.extended(BASELINE_BITS), fit.baseline, fit.slope) + under
        variance = maximum(select(frame.negate, -level, level), 0) + lead.mean / 2
        return is_greater(energy, Float.exactly(variance.floor(2, "thresholds") * threshold))

    least = select(is_near, NEAR_LEAD_THRESHOLD, LEAD_THRESHOLD)
    is_worth = is_high(config, fit, lead) & stands_out(least)
    is_worth &= (freedom >= 3 + LEAST_FREEDOM) & (frame.rejection < 1)
    return Prospect(is_worth, is_worth & stands_out(Fixed.of(CLEAR_LEAD_THRESHOLD)), under)


def is_high(config: Config, fit: Fit, lead: Lead) -> Fixed:
    tallest = fit.over(maximum, (peak.amplitude for peak in fit.peaks))
    return lead.mean > share_of(config, tallest) * LEAD_SHARE


def share_of(config: Config, tallest: Fixed) -> Fixed:
    """The lowest peak that counts."""
    tallest = tallest.floor(AVERAGE_BITS + 4, "thresholds")
    return (
        times(tallest, config.peak_ratio, RATIO_BITS) if config.peak_ratio > 2**-16 else 0 * tallest
    )


def with_lead(fit: Fit, lead: Lead, under: Fixed, aims: list[Aim], peaks: list[Beside]) -> Fit:
    """The lead comes first. A peak near it has stood for both, so it gives way, and narrows."""
    sigmas = [own.sigma.fixed(WIDTH_BITS, "first_width") for own in aims]
    near_sigmas = [
        select(peak.is_near, sigma, 0) for peak, sigma in zip(peaks, sigmas, strict=True)
    ]

    def held(amplitude: Fixed, center: Fixed, sigma: Fixed) -> Held:
        like, rate = fit.peaks[0], rate_of(maximum(sigma, 3 / 4))
        return Held(
            amplitude.clamp_to(like.amplitude.format),
            center.clamp_to(like.center.format),
            Float(
                rate.mantissa.extended(FINE_BITS), rate.exponent.clamp_to(like.rate.exponent.format)
            ),
        )

    # The window that best fits a Gaussian is 2σ to 4σ long, and about three quarters as high.
    # Within that, a frame's peaks tend to share their width.
    alike = minimum(maximum(fit.over(minimum, sigmas), lead.size / 4), lead.size / 2)
    split = fit.over(maximum, near_sigmas)
    height = times(lead.mean, 4 / 3, 4) + under
    new = held(height, lead.center, maximum(alike, split / 4 + split / 8))
    moved = [
        held(old.amplitude, old.center + select(peak.u < 0, near, -near) / 2, sigma - near / 4)
        for old, peak, sigma, near in zip(fit.peaks[:-1], peaks, sigmas, near_sigmas, strict=False)
    ]
    return fit._replace(peaks=[new, *moved], size=minimum(fit.size + 1, len(fit.peaks)))


def edge_margin(frame: Record, lead: Lead) -> tuple[Fixed, Fixed]:
    """Whether the lead lies at the frame's edge, and how many samples there would hide it."""
    distance = minimum(lead.center, frame.final - lead.center).floor(0, None)
    return distance < lead.size, distance + lead.size
