"""What became of a frame."""

import math
from enum import IntEnum

from ..config import MIN_SAMPLES, Config

# The limits that decide a status. docs/method.md gives the reasons.
MIN_SIGMA = 0.5
PEAK_THRESHOLD = 32
"""The least energy of a peak, in noise variances."""
SHAPE_THRESHOLD = 16
"""The least energy that pins down each parameter, in noise variances."""
LEAST_SHAPE_COUNTS = 4
"""The same in counts². With less noise than half a count, rounding draws steps that can pass for a
peak, and leaves little residual."""
NARROW_SIGMA = 2 / 3
CLEAR_SHAPE_THRESHOLD = 1024
"""Takes the place of `SHAPE_THRESHOLD` below `NARROW_SIGMA`, where noise can fake the flanks."""
STOP_THRESHOLD = 64
"""A step has converged when its energy is below the noise variance divided by this."""
QUICK_PASSES = 2
QUICK_STOP_THRESHOLD = 16
"""Applies in the `QUICK_PASSES` of a shape that is not clear, where noise hides what is left."""
LEAST_FREEDOM = 4
"""With less, the residual is often far below the noise by chance, and a peak needs more energy."""
LEAST_MEAN_COUNT = 2**-10
"""A sample whose curve lies lower has the weight of this mean."""
CANCELLING_SHARE, DIP_SHARE = 2**-4, 2**-12
"""The same as a part of the peak's own height there, or of the slope; and of a dip's depth. Where a
curve touches 0, one sample would else outweigh all others by more than a word."""
FIRST_MEAN_SHARE = 1 / 4
"""The same for the first pass, as a part of the amplitude: a guess is too rough to weigh tails."""
NEXT_MEAN_SHARE = 1 / 4
"""The same for a later pass, as a part of one over the total weight of the pass before."""
FIRST_DAMPED_PASS = 5
"""With counts, this pass and every second one after it take half a step, which ends a swing."""
PASSES_ON_NOISE = 4
"""The passes after which a frame that still shows no peak is given up."""

# The same for a further peak. Energies are in noise variances.
LEAD_THRESHOLD = 16
"""The least energy of a bump in the residual that is worth a joint fit, and the least gain of one
that is worth going on from."""
NEAR_LEAD_THRESHOLD, NEAR_SIGMAS = 8, 2.5
"""The same for a bump within so many σ of a peak, which hides most of a neighbour."""
CLEAR_LEAD_THRESHOLD = 24
"""The same for a bump that counts as a peak, when there is no room to fit one."""
SMOOTH_EXCESS, SMOOTH_RELIEF = 2, 4
"""A residual whose variance is so many times that of the white noise is mostly further peaks. Those
are no noise, so a bump's three thresholds are then divided by the second."""
ROUGHNESS_PER_NOISE = math.sqrt(12 / math.pi)
"""The mean |second difference| of white noise."""
HEIGHT_PER_MEAN = 11 / 8
"""Of a Gaussian, and the window that fits it best."""
HUMP_SHARE = 1 / 4
"""A first fit whose σ is over this part of the frame may be a hump over several peaks."""
LEAD_SHARE = 3 / 4
"""A bump's least mean height, as a part of the lowest peak that counts."""
CLEAR_NARROW_THRESHOLD = 16 * CLEAR_SHAPE_THRESHOLD
"""The least peak energy below `NARROW_SIGMA`."""
PASSES_TO_PART = 8
"""The passes after which a joint fit is given up, if two of its peaks are still too close."""
TREND_THRESHOLD, LEAST_STOP_THRESHOLD = 2 * STOP_THRESHOLD, 8
"""A joint fit has also converged if its steps shrink so fast that the next would pass the first of
these, and this one passes the second. A slow drift can hide beneath a longer one."""


def narrow_sigma(config: Config) -> float:
    """Up to which a peak must be clear."""
    return NARROW_SIGMA if config.rejects_spikes else MIN_SIGMA


class Status(IntEnum):
    """The values are the codes in the result word, and never change."""

    OK = 0
    NO_PEAK = 1
    NOT_CONVERGED = 2
    TOO_SHORT = 3
    TOO_LONG = 4
    TOO_NARROW = 5
    UNDETERMINED = 6
    OUT_OF_RANGE = 7

    @property
    def word(self) -> str:
        return self.name.lower()

    @property
    def advice(self) -> str:
        return _ADVICE[self]

    @property
    def in_images(self) -> str:
        """The advice for a spot or a beam."""
        return _IMAGE_ADVICE.get(self, self.advice)


_ADVICE = {
    Status.OK: "The fit converged on a significant peak.",
    Status.NO_PEAK: "Nothing stands out of the noise. Average more, or for a dip set the "
    "polarity to negative.",
    Status.NOT_CONVERGED: "The fit was still moving after the last pass. Cut the frame down to "
    "one peak, or raise max_passes.",
    Status.TOO_SHORT: f"Fewer than {MIN_SAMPLES} samples are left to fit. Widen the frame, or "
    "check the mask and the clip level.",
    Status.TOO_LONG: "The frame has more than max_samples samples. Raise max_samples, or cut the "
    "frame down (--range).",
    Status.TOO_NARROW: f"Sigma is at most {MIN_SIGMA} samples, or at most {NARROW_SIGMA:.2f} with "
    "flanks that noise could have drawn. Sample faster, average more, or mask the spike.",
    Status.UNDETERMINED: "The frame shows too little of the peak, such as one tail or only the "
    "top. Widen the frame, or give the baseline.",
    Status.OUT_OF_RANGE: "The fit left the core's number range. Check the baseline and the clip "
    "level, or lower the gain.",
}
_IMAGE_ADVICE = {
    Status.NO_PEAK: "Nothing stands out of the noise, or of what lies beside it, such as a close "
    "neighbour. For a dark spot, set the polarity to negative.",
    Status.NOT_CONVERGED: "The fit was still moving after the last pass, as it is between close "
    "spots. Raising max_passes may help.",
    Status.TOO_SHORT: f"The image has fewer than {MIN_SAMPLES} rows or columns.",
    Status.TOO_LONG: "It does not occur in images.",
    Status.TOO_NARROW: f"A sigma is about {MIN_SIGMA} pixels or less, as that of hot pixels is. "
    "Defocus a little.",
    Status.OUT_OF_RANGE: "The fit left the core's number range. Lower the gain.",
    Status.UNDETERMINED: "The spot is far wider than expected, cut off, or beside a brighter one.",
}
