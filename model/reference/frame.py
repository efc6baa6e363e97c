"""What the reference's methods take and give."""

from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Reals
from ..interface.status import Status


class Curve(NamedTuple):
    amplitude: float = nan
    center: float = nan
    sigma: float = nan
    baseline: float = nan
    """Under the centre."""
    slope: float = 0


_NO_CURVE = Curve()


class Counts(NamedTuple):
    """Says that y is `zero + size·count`, with Poisson counts."""

    zero: float
    size: float

    def mean(self, y: Reals | float) -> Reals:
        return np.asarray((y - self.zero) / self.size)


@dataclass(frozen=True)
class Frame:
    y: Reals
    """With the peak pointing up. A masked sample repeats the one before it."""
    masked: Flags
    used: Flags
    """Neither masked nor clipped."""
    baseline_terms: int
    """1 to fit a level, 2 for a slope too. With 0, the baseline is 0."""
    count: float
    """One count in the units of y, or 0 if the samples are not whole numbers."""
    positions: Reals | None = None
    """From 0, if the samples are not evenly spaced."""
    weights: Reals | None = None
    counts: Counts | None = None

    @property
    def fits_baseline(self) -> bool:
        return self.baseline_terms > 0

    @property
    def places(self) -> Reals:
        return np.arange(len(self.y), dtype=float) if self.positions is None else self.positions

    @property
    def points(self) -> tuple[Reals, Reals, Reals]:
        """The positions, values and weights of the samples in use."""
        weights = np.ones(len(self.y)) if self.weights is None else self.weights
        return self.places[self.used], self.y[self.used], weights[self.used]

    def step_at(self, place: float) -> float:
        """The usual distance between the samples there."""
        if self.positions is None:
            return 1
        distinct = np.unique(self.positions)
        after = int(np.searchsorted(distinct, place))
        return float(np.median(np.diff(distinct[max(after - 3, 0) : after + 3]).tolist() or 1))

    @property
    def freedom(self) -> int:
        return int(self.used.sum()) - 3 - self.baseline_terms

    def averages(self, size: int) -> Reals:
        """Of every window of `size` samples. NaN for one that ends on a masked sample."""
        running = np.concatenate([[0], np.cumsum(self.y)])
        return np.where(self.masked[size - 1 :], np.nan, (running[size:] - running[:-size]) / size)

    def highest_window(self, size: int) -> tuple[int, float]:
        """The middle and the average of the first highest. Rounding does not break a tie."""
        averages = self.averages(size)
        top = np.fmax.reduce(averages)
        return int(np.argmax(averages >= top - 1e-10)) + size // 2, top


@dataclass(frozen=True)
class Fit:
    status: Status
    curve: Curve = _NO_CURVE
    noise: float = nan
    passes: int = 0
    further: tuple[Curve, ...] = ()
    more: bool = False
