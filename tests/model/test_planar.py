"""The filter for images, and the one in the frequency domain."""

import numpy as np
import pytest
from scipy import ndimage

from gaussfit import GaussianFilter, InputError, fourier_smooth
from gaussfit.model.streaming.smoothing import FORMS

IMAGES = np.random.default_rng(0).integers(0, 30_000, (2, 40, 50))


@pytest.mark.parametrize("shape", [(2, 40, 50), (3, 2, 8), (1, 9)], ids=str)
@pytest.mark.parametrize("sigma", [0.6, 2.5])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_its_taps_in_both_directions_with_the_nearest_pixel_beyond(form, sigma, shape):
    images = IMAGES.ravel()[: np.prod(shape)].reshape(shape)
    gaussian, exact = GaussianFilter(sigma, form=form, image_width=shape[-1]), 1.0 * images
    for axis in (-1, -2):
        exact = ndimage.convolve1d(exact, gaussian.taps, axis, mode="nearest")
    assert abs(gaussian.apply(images) - exact).max() < 1
    for level in (-32768, 7, 32767):
        assert np.all(gaussian.apply(np.full(shape, level)) == level)


@pytest.mark.parametrize("sigma", [1.5, 4, 11])
@pytest.mark.parametrize("values", [IMAGES[0], IMAGES.ravel()], ids=["image", "row"])
def test_the_frequency_domain_form_is_scipys(values, sigma):
    expected = ndimage.gaussian_filter(1.0 * values, sigma, mode="nearest", truncate=8)
    assert abs(fourier_smooth(values, sigma) - expected).max() < 0.1


@pytest.mark.parametrize(
    ("form", "share"), [("sampled", 1e-4), ("discrete", 0.01), ("boxes", 0.01)]
)
def test_each_form_lies_near_the_frequency_domain_one(form, share):
    planar, linear = (GaussianFilter(3.2, form=form, image_width=width) for width in (50, None))
    distance = abs(planar.apply(IMAGES[0]) - fourier_smooth(IMAGES[0], planar.sigma)).max()
    row, delay = IMAGES.ravel(), int(linear.delay)
    assert linear.delay == delay
    along = (linear.apply(row)[delay:] - fourier_smooth(row, linear.sigma)[:-delay])[30:]
    print(f"{distance / 30_000:.2g} and {abs(along).max() / 30_000:.2g} of the range")
    assert distance < share * 30_000 and abs(along).max() < 2 * share * 30_000


def test_bad_input_is_refused_by_name():
    with pytest.raises(InputError, match="lines of 49"):
        GaussianFilter(2, image_width=49).apply(IMAGES)
    with pytest.raises(InputError, match="16"):
        GaussianFilter(17, image_width=49)
    for values in (IMAGES, [1, np.nan], []):
        with pytest.raises(InputError, match="finite numbers"):
            fourier_smooth(values, 2)
