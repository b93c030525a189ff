"""Numerical maximisation of a log-likelihood.

Derivatives are taken along axes that are one standard error long. No step then depends on the data's unit, or
suffers when two estimates are almost perfectly correlated.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from iouc.arrays import Floats

Objective = Callable[[Floats], float]

_FINE, _COARSE, _SECANT = 0.01, 0.05, 1.5  # steps, in standard errors
_CONVERGED = 1e-4


class NoMaximum(Exception):
    """The likelihood has no peak inside the parameter space."""


def falling_root(function: Callable[[float], float], guess: float) -> float:
    """The positive x at which `function` goes from above 0 to below."""
    from scipy.optimize import brentq

    low = high = guess
    for _ in range(40):
        low, high = low / 2, high * 2
        if function(low) > 0 > function(high):
            return float(brentq(function, low, high, xtol=1e-300, rtol=1e-14))
    raise NoMaximum


def root_of_inverse(information: Floats) -> Floats:
    """The lower-triangular L with LLᵀ the inverse of `information`."""
    if not (np.isfinite(information).all() and (np.diag(information) > 0).all()):
        raise NoMaximum
    scale = np.diag(information) ** -0.5
    try:
        return scale[:, None] * np.linalg.cholesky(np.linalg.inv(information * np.outer(scale, scale)))
    except np.linalg.LinAlgError:
        raise NoMaximum from None


def maximize(loglik: Objective, start: Floats) -> tuple[Floats, Floats]:
    """The peak θ̂ of `loglik`, and the lower-triangular L with LLᵀ the inverse of the observed information.

    `loglik` returns −inf where the data are impossible.
    """
    try:
        theta, axes = _newton(loglik, start)
    except NoMaximum:
        theta = _simplex(loglik, start)
        try:
            theta, axes = _newton(loglik, theta)
        except NoMaximum:
            axes = _secant_axes(loglik, theta)
    _check_peak(loglik, theta, axes)
    triangle = np.linalg.qr(axes.T).R.T
    return theta, triangle * np.sign(np.diag(triangle))


def _newton(loglik: Objective, theta: Floats) -> tuple[Floats, Floats]:
    height, axes = loglik(theta), _first_axes(loglik, theta)
    for _ in range(100):
        gradient, information = _derivatives(loglik, theta, height, axes, _FINE)
        curvatures, turn = np.linalg.eigh(information)
        rescale = turn / np.sqrt(np.maximum(np.abs(curvatures), 0.01))
        axes, step = axes @ rescale, rescale.T @ gradient
        if np.abs(step).max() < _CONVERGED and np.abs(curvatures - 1).max() < 0.1:
            theta = theta + axes @ step
            coarse = _derivatives(loglik, theta, loglik(theta), axes, _COARSE)[1]
            if np.abs(coarse - np.eye(len(theta))).max() > 0.25:  # a kink, whose curvature depends on the step
                raise NoMaximum
            return theta, axes
        for _ in range(40):
            reached = loglik(theta + axes @ step)
            if reached >= height - 1e-7:
                break
            step = step / 2
        else:
            raise NoMaximum
        theta, height = theta + axes @ step, reached
    raise NoMaximum


def _first_axes(loglik: Objective, theta: Floats) -> Floats:
    """For each coordinate, a step over which the log-likelihood bends by about 1."""
    height, lengths = loglik(theta), []
    for direction in np.eye(len(theta)):
        length, short, long = 0.1, 0.0, math.inf
        for _ in range(200):
            bend = abs(2 * height - loglik(theta + length * direction) - loglik(theta - length * direction))
            if 0.1 < bend < 4 or long < 1.5 * short:
                break
            short, long = (length, long) if bend <= 0.1 else (short, length)
            length = math.sqrt(short * long) if short and long < math.inf else length * (8 if short else 1 / 8)
        else:
            raise NoMaximum
        lengths.append(length)
    return np.diag(lengths)


def _derivatives(loglik: Objective, theta: Floats, height: float, axes: Floats, step: float) -> tuple[Floats, Floats]:
    """The gradient, and minus the Hessian, along the columns of `axes`."""
    moves = step * axes.T
    up, down = (np.array([loglik(theta + sign * move) for move in moves]) - height for sign in (1, -1))
    hessian = np.diag(up + down)
    for i, j in itertools.combinations(range(len(theta)), 2):
        both = loglik(theta + moves[i] + moves[j]) + loglik(theta - moves[i] - moves[j]) - 2 * height
        hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
    if not np.isfinite(hessian).all():
        raise NoMaximum
    return (up - down) / (2 * step), -hessian / step**2


def _simplex(loglik: Objective, theta: Floats) -> Floats:
    from scipy.optimize import minimize

    axes, origin = _first_axes(loglik, theta), np.zeros(len(theta))
    options = {"initial_simplex": np.vstack([origin, np.eye(len(theta))]), "xatol": 1e-6, "fatol": 1e-8}
    found = minimize(lambda z: -loglik(theta + axes @ z), origin, method="Nelder-Mead", options=options)
    return theta + axes @ found.x


def _secant_axes(loglik: Objective, theta: Floats) -> Floats:
    """Axes from the bend over more than a standard error, which averages over kinks such as the Laplace's."""
    height, axes = loglik(theta), _first_axes(loglik, theta)
    for _ in range(20):
        gradient, information = _derivatives(loglik, theta, height, axes, _SECANT)
        axes = axes @ root_of_inverse(information)
        if np.abs(information - np.eye(len(theta))).max() < 0.1 and np.abs(gradient).max() < 0.5:
            return axes
    raise NoMaximum


def _check_peak(loglik: Objective, theta: Floats, axes: Floats) -> None:
    """Refuse a plateau, on which a search that is heading for the boundary can come to rest, and a lesser peak."""
    height = loglik(theta)
    if any(loglik(theta + reach * axis) > height - 1e-4 for axis in axes.T for reach in (2, -2, 6, -6, 20, -20)):
        raise NoMaximum
