"""The forward and backward recursions, as triangular solves with one banded matrix.

With densities f and transition matrix P, the forward recursion reads

    α[t, j] / f[t, j] − Σᵢ α[t−1, i] P[i, j] = 0.

Stacked over time this is a lower triangular system with 2k − 1 subdiagonals, and the backward
recursion is its transpose. BLAS solves either in compiled code, in time proportional to nk².
Arrays here have one row for each regime and one column for each step.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtbsv

from pensionlab._checks import Floats

#: No transition is less likely than this, so that every path keeps a representable weight.
SMALLEST_PROBABILITY = 1e-50
# A density this many logs below the best one counts for nothing beside any transition.
_NEGLIGIBLE = 350.0
# The forward mass only falls. It starts high, and is renormalised before it can underflow.
_HIGH, _LOW = 1e300, 1e-200
# Steps in one solve: few enough for the band to stay in the processor's cache.
_WINDOW = 4096


class Posterior(NamedTuple):
    loglik: float
    filtered: Floats
    smoothed: Floats
    #: The expected number of moves from each regime to each.
    moves: Floats
    #: The likelihood given each first regime, up to a common factor.
    openings: Floats


def forward_backward(
    log_density: Floats, transition: Floats, initial: Floats, *, smooth: bool = True
) -> Posterior:
    """Return the log-likelihood and the law of the regimes given the data.

    Without ``smooth`` there is no backward pass, and what it would give is left empty.
    """
    k, n = log_density.shape
    if k == 1:
        total, certain = float(log_density.sum()), np.ones((1, n))
        return Posterior(total, certain, certain, np.array([[n - 1.0]]), np.ones(1))

    transition = np.maximum(transition, SMALLEST_PROBABILITY)
    initial = np.maximum(initial, SMALLEST_PROBABILITY)
    best = log_density.max(axis=0)
    diagonal = best - log_density
    np.exp(np.minimum(diagonal, _NEGLIGIBLE, out=diagonal), out=diagonal)
    band = _band(transition, min(n, _WINDOW))

    filtered, scale = _forward(band, diagonal, transition, initial)
    loglik = float(best.sum() + np.log(scale).sum())
    if not smooth:
        return Posterior(loglik, filtered, np.empty((k, 0)), np.empty((k, 0)), np.empty(0))
    diagonal *= scale
    ahead = _backward(band, diagonal, transition)

    moves = transition * (filtered[:, :-1] @ ahead[:, 1:].T)
    diagonal *= filtered
    diagonal *= ahead
    return Posterior(loglik, filtered, diagonal, moves, ahead[:, 0].copy())


def _band(transition: Floats, steps: int) -> Floats:
    """Return the matrix in BLAS band storage, indexed by step, regime and subdiagonal."""
    k = len(transition)
    block = np.zeros((k, 2 * k))
    for i in range(k):
        block[i, k - i : 2 * k - i] = -transition[i]
    return np.repeat(block[None], steps, axis=0)


def _solve(band: Floats, diagonal: Floats, edge: Floats, *, backward: bool) -> Floats:
    """Run a recursion over one window, from the vector ``edge`` at its first or last step."""
    k, steps = diagonal.shape
    for regime in range(k):
        band[:steps, regime, 0] = diagonal[regime]
    values = np.zeros((steps, k))
    values[-1 if backward else 0] = edge
    matrix = band[:steps].reshape(-1, 2 * k).T
    solved = dtbsv(2 * k - 1, matrix, values.ravel(), lower=1, trans=backward, overwrite_x=1)
    return solved.reshape(steps, k).T


def _forward(
    band: Floats, diagonal: Floats, transition: Floats, initial: Floats
) -> tuple[Floats, Floats]:
    """Return the filtered probabilities, and the factor by which each step shrinks the mass."""
    n = diagonal.shape[1]
    filtered, scale = np.empty_like(diagonal), np.empty(n)
    start, steps, predicted = 0, _WINDOW, initial
    while start < n:
        window = diagonal[:, start : start + steps]
        alpha = np.ascontiguousarray(_solve(band, window, _HIGH * predicted, backward=False))
        mass = alpha.sum(axis=0)
        kept = len(mass) if mass[-1] > _LOW else max(int(np.argmin(mass > _LOW)), 1)
        stop = start + kept
        np.divide(alpha[:, :kept], mass[:kept], out=filtered[:, start:stop])
        scale[start] = mass[0] / _HIGH
        np.divide(mass[1:kept], mass[: kept - 1], out=scale[start + 1 : stop])
        start, steps = stop, min(kept + kept // 2 + 1, _WINDOW)
        predicted = filtered[:, stop - 1] @ transition
    return filtered, scale


def _backward(band: Floats, diagonal: Floats, transition: Floats) -> Floats:
    """Return the ratio of smoothed to predicted probabilities, which needs no rescaling."""
    ahead = np.empty_like(diagonal)
    edge = np.ones(len(transition))
    for stop in range(diagonal.shape[1], 0, -_WINDOW):
        start = max(stop - _WINDOW, 0)
        ahead[:, start:stop] = _solve(band, diagonal[:, start:stop], edge, backward=True)
        edge = transition @ ahead[:, start]
    return ahead
