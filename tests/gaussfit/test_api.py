# amaranth: UnusedElaboratable=no
import re
from dataclasses import asdict, astuple, replace
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import curve_fit

import gaussfit
from gaussfit import Config, Fits, FitWarning, InputError, fit
from gaussfit.hdl.core import Core
from gaussfit.model import bit_accurate
from gaussfit.model.frames import Frames
from gaussfit.model.interface.result import PARAMETERS, RESULT
from gaussfit.model.results import curve

pytestmark = pytest.mark.filterwarnings("error")
N = np.arange(60)
PEAK = curve(N, 1000, 30.2, 4, 50)


def parameters(fits):
    return [getattr(fits, name)[0] for name in PARAMETERS]


def like(values, **attributes):
    """Stands for an array of pandas, xarray or astropy."""
    return type("Like", (SimpleNamespace,), {"__array__": lambda *_, **__: values})(**attributes)


def test_the_public_names():
    assert gaussfit.__all__ == [
        "Config",
        "FitWarning",
        "Fits",
        "GaussianFilter",
        "InputError",
        "Spots",
        "ToolError",
        "fit",
        "fourier_smooth",
        "scan",
        "spots",
    ]


@pytest.mark.parametrize(
    ("y", "statuses"),
    [
        (PEAK, ["ok"]),
        (PEAK.tolist(), ["ok"]),
        (PEAK.astype(np.uint16), ["ok"]),
        (np.stack([PEAK, PEAK]), ["ok", "ok"]),
        ([PEAK, PEAK[:45].tolist(), [], [1]], ["ok", "ok", "too_short", "too_short"]),
        (iter([PEAK, PEAK]), ["ok", "ok"]),
        (np.ma.masked_array(np.where(N == 3, 1e9, PEAK), N == 3), ["ok"]),
        (np.empty((0, 60)), []),
    ],
)
def test_each_shape_of_y(y, statuses):
    fits = fit(y)
    assert fits.status.tolist() == statuses and len(fits) == len(statuses)
    assert fits.center[fits.status == "ok"] == pytest.approx(30.2, abs=0.01)


@pytest.mark.parametrize(
    ("y", "warning"),
    [
        (like(PEAK, index=N / 10, mask=print), "x=y.index"),
        (like(PEAK, index=N[::-1]), "x=y.index"),
        (like(PEAK, index=N + (N > 9)), "x=y.index"),
        ([like(PEAK, index=N), like(PEAK, index=N + 1)], "x=y.index"),
        (like(PEAK[None], index=[0], columns=N + 400), "x=y.columns"),
        (like(PEAK, dims=("t",), coords={"t": N / 10}), r"x=y\['t'\]"),
    ],
)
def test_an_index_is_not_used_and_says_so(y, warning):
    with pytest.warns(FitWarning, match=warning) as caught:
        assert fit(y).center == pytest.approx(30.2, abs=0.01)
    assert [entry.filename for entry in caught] == [__file__]
    assert fit(y, N / 10).center == pytest.approx(3.02, abs=0.001)


SPIKED = np.where(N == 33, 1e9, PEAK)


@pytest.mark.parametrize(
    "y",
    [
        like(PEAK, index=N, mask=print),
        like(PEAK, dims=("t",), coords={}, mask=N > 5),
        SimpleNamespace(data=PEAK, mask=None),
        SimpleNamespace(data=SPIKED, mask=N == 33),
        [SimpleNamespace(data=SPIKED, mask=N == 33)] * 2,
        like(SPIKED[None], mask=(N == 33)[None]),
    ],
)
def test_a_mask_is_honoured_and_a_plain_index_is_no_cause_to_warn(y):
    assert parameters(fit(y)) == pytest.approx([1000, 30.2, 4, 50], rel=1e-3)


def test_a_core_cannot_have_polarity_auto():
    with pytest.raises(InputError, match="polarity 'auto' is only for fit"):
        Core(Config(polarity="auto"))


@pytest.mark.parametrize("histogram", [np.histogram, Figure().subplots().hist])
def test_a_histogram_is_fitted_at_its_bins_centres(histogram):
    fits = fit(histogram(np.random.default_rng(0).normal(7, 2, 100_000), 40))
    assert (fits.center[0], fits.sigma[0]) == pytest.approx((7, 2), abs=0.03)


@pytest.mark.parametrize(
    ("y", "warning"),
    [
        (np.c_[N, PEAK], "pass one column as y, and another as x"),
        (zip(N, PEAK, strict=True), "pass one column as y, and another as x"),
        ((N, PEAK), r"pass y\[1\], and y\[0\] as x"),
        ([PEAK.tolist(), range(61)], "counts and edges"),
        (iter([like(PEAK, index=N + 1)]), "x=y.index"),
    ],
)
def test_an_axis_within_y_is_not_passed_over_in_silence(y, warning):
    with pytest.warns(FitWarning) as caught:
        fit(y)
    assert re.search(warning, str(caught[0].message))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("center", [30.2, 57])
def test_fwhm_and_area_have_the_errors_of_a_fit_in_those_terms(sign, center):
    def by_area(x, area, center, fwhm, baseline):
        sigma = fwhm / np.sqrt(8 * np.log(2))
        return curve(x, area / (sigma * np.sqrt(2 * np.pi)), center, sigma, baseline)

    x, y = 9 - N / 4, np.random.default_rng(0).normal(sign * curve(N, 10, center, 4), 0.2)
    best, covariance = curve_fit(by_area, x, y, [sign * 25, 9 - center / 4, 2.4, 0])
    errors = np.sqrt(np.diag(covariance))[::2]
    fits = fit([y, y], x, Config(polarity="auto"))
    assert np.all(abs([fits.area[0], fits.fwhm[0]] - best[::2]) < 0.05 * errors)
    assert [fits.area_error[0], fits.fwhm_error[0]] == pytest.approx(errors, rel=0.01)
    assert fits.frame.tolist() == [0, 1]


def test_fits_has_eleven_fields_to_build_it_from_and_to_unpack():
    fits = fit(PEAK)
    assert len(astuple(fits)) == 11
    for copy in (Fits(*astuple(fits)), Fits(**asdict(fits)), Fits(**vars(fits)), replace(fits)):
        assert (copy.status, copy.area, copy.fwhm, copy.frame) == ("ok", fits.area, fits.fwhm, 0)
    assert replace(fits).area_error == fits.area_error


def test_integers_that_fit_go_in_unchanged():
    y = np.rint(PEAK + 9 * np.sin(N * N))
    chip = RESULT.in_units(bit_accurate.run(Config(), Frames.of([y])))
    assert parameters(fit([y, y / 7])) == [chip[name][0] for name in PARAMETERS]


@pytest.mark.parametrize("backend", ["float", "fixed"])
@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize(("gain", "offset"), [(1e-300, 0), (1e300, -1e303), (1, 1e9), (500, 0)])
@pytest.mark.parametrize(
    "settings", [(), ("baseline",), ("clip_level",), ("baseline", "clip_level")]
)
def test_other_data_are_scaled_with_their_settings(backend, signed, gain, offset, settings):
    levels = {"baseline": 50 * gain + offset, "clip_level": 800 * gain + offset}
    config = Config(signed=signed, **{name: levels[name] for name in settings})
    y = np.minimum(PEAK, 800) if "clip_level" in settings else PEAK
    amplitude, center, sigma, baseline = parameters(fit(y * gain + offset, None, config, backend))
    found = [amplitude / gain, center, sigma, (baseline - offset) / gain]
    assert found == pytest.approx([1000, 30.2, 4, 50], rel=2e-4)


def test_a_clip_level_that_no_sample_can_reach_changes_nothing():
    y = np.rint(PEAK)
    assert parameters(fit(y, config=Config(clip_level=1e6))) == parameters(fit(y))


def test_results_are_in_the_units_of_x():
    plain = fit(PEAK + np.sin(N * N))
    fits = fit([PEAK + np.sin(N * N)] * 2, [100 - 0.5 * N, 3 * N])
    assert fits.center == pytest.approx([100 - 0.5 * plain.center[0], 3 * plain.center[0]])
    for name in ("sigma", "sigma_error", "center_error"):
        assert getattr(fits, name) == pytest.approx(getattr(plain, name) * [0.5, 3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": "data.csv"}, "y must be an array"),
        ({"y": 5}, "y must be an array"),
        ({"y": ["a", "b"]}, "only numbers"),
        ({"y": [1, [2, 3]]}, "only numbers"),
        ({"y": np.zeros((2, 2, 9))}, "2-D array"),
        ({"y": PEAK + 1j}, "complex"),
        ({"y": [0, 1, np.inf]}, "infinite at sample 2"),
        ({"y": PEAK, "x": N[1:]}, "x has 59 samples"),
        ({"y": [PEAK] * 3, "x": [N, N]}, "x has 2 frames"),
        ({"y": PEAK, "backend": "gpu"}, "'float', 'fixed'"),
        ({"y": PEAK, "config": {}}, "gaussfit.Config"),
        ({"y": PEAK, "x": np.arange(61)}, r"edges of bins, pass their centres, \(x\[:-1\]"),
        ({"y": (PEAK, np.geomspace(1, 9, 61))}, "bins of several widths; pass its density"),
        ({"y": PEAK, "x": np.datetime64("2024-05-01") + N}, "dates or times.*timedelta64"),
        ({"y": PEAK, "x": N.astype("m8[ms]")}, "dates or times"),
        ({"y": PEAK, "x": [datetime(2024, 5, 1, 0, n) for n in N]}, "dates or times"),
        ({"y": like(np.c_[N, PEAK], columns=["t", "v"])}, r"y\['v'\], as y, and y\['t'\] as x"),
        ({"y": like(np.array([["a", 1]] * 9), columns=["t", "v"])}, r"such as y\['v'\]"),
        ({"y": [(PEAK, N[1:])] * 2}, "only numbers"),
        ({"y": PEAK, "x": 0 * N}, "gives no step"),
        ({"y": PEAK, "y_error": N}, "error bar of sample 0 is 0"),
        ({"y": PEAK, "y_error": -1}, "must be above 0"),
        ({"y": PEAK, "y_error": N[1:]}, "y_error has 59 samples"),
        ({"y": PEAK, "y_error": 1, "backend": "fixed"}, "error bars; pass --backend float"),
        ({"y": PEAK, "y_error": 1, "config": Config(method="guo")}, "--method ml"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(**arguments)
