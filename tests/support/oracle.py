"""SciPy's fit of the same model to the same frame."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import xlogy

from gaussfit.model.derived import has_counts, parameter_count
from gaussfit.model.interface.result import ALL_PARAMETERS
from gaussfit.model.results import curve

LEAST_MEAN = 1e-6


def table_of(config, fits, suffix=""):
    names = ALL_PARAMETERS[: parameter_count(config)]
    return np.column_stack([getattr(fits, name + suffix) for name in names])


def scipy_fit(config, y, start, x=None, model=curve):
    """The parameters and their errors, by least squares or by the least Poisson deviance."""
    x = np.arange(len(y)) if x is None else x

    def residuals(parameters):
        mean = model(x, *parameters)
        if not has_counts(config):
            return y - mean
        positive = np.maximum(mean, LEAST_MEAN)
        deviance = 2 * (xlogy(y, y / positive) - y + positive)
        return np.sign(y - positive) * np.sqrt(np.maximum(deviance, 0)) + 1e3 * (positive - mean)

    best = least_squares(residuals, start, x_scale="jac", ftol=1e-12, xtol=1e-12).x
    variance = np.sum(residuals(best) ** 2) / (len(y) - len(best))
    return best, np.sqrt(abs(np.diag(covariance(config, x, best, variance, model))))


def covariance(config, x, parameters, variance=1, model=curve):
    """The inverse of the Fisher information, from the model's numerical derivatives."""
    steps = 1e-20j * np.eye(len(parameters))
    jacobian = np.array([model(x, *(parameters + step)).imag * 1e20 for step in steps])
    if has_counts(config):
        variance = np.maximum(model(x, *parameters), 1 / len(x))
    return np.linalg.pinv(jacobian / variance @ jacobian.T, rcond=1e-18, hermitian=True)


def against_joint_fit(config, y, fits, frame, x=None):
    """For a frame's peaks: the greatest distance from SciPy in SE, and each error ÷ SciPy's."""
    found, errors = (table_of(config, fits, s)[fits.frame == frame] for s in ("", "_error"))
    size = parameter_count(config)

    def in_a_row(table):
        """The last peak with the baseline under it, and then the others."""
        return np.r_[table[-1], table[:-1, :3].ravel()]

    def model(x, *parameters):
        others = np.reshape(parameters[size:], (-1, 3))
        given = [] if size > 3 else [config.baseline]
        return curve(x, *parameters[:size], *given) + sum(curve(x, *other) for other in others)

    best, expected = scipy_fit(config, y, in_a_row(found), x, model)
    return np.max(abs(in_a_row(found) - best) / expected), in_a_row(errors) / expected
