"""The time at which a sponsor first fails, and the plan's deficit then.

The premise is the pair x = log(A/F) and h = log(V/D), as correlated Brownian motions with constant
drifts, and Itô's formula. With t years left, a value that is earned at h = 0 has no drift before.
"""

from functools import cache

import sympy as sp

from pensionlab.derivations.ito import Differential, differential

__all__ = ["SYMBOLS", "backward_residual", "density", "survival"]

x, m_x, m_h, rho = sp.symbols("x m_x m_h rho", real=True)
h, t, s_x, s_h = sp.symbols("h t s_x s_h", positive=True)
#: The state, the time left, and the drifts, volatilities and correlation of x and h.
SYMBOLS = {symbol.name: symbol for symbol in (x, h, t, m_x, m_h, s_x, s_h, rho)}


def backward_residual(value: sp.Expr) -> sp.Expr:
    """Return the drift of a function of x, h and the time left t. A martingale has none.

    >>> backward_residual(h + m_h * t), backward_residual(h)
    (0, m_h)
    """
    dynamics = {x: Differential(m_x, (s_x, sp.S.Zero)), h: Differential(m_h, (sp.S.Zero, s_h))}
    drift = differential(value, dynamics, correlation=sp.Matrix([[1, rho], [rho, 1]])).drift
    return _tidy(drift - value.diff(t))


@cache
def survival() -> sp.Expr:
    """Return P(τ > t) by the method of images, with the image's weight found from Itô's formula."""
    k = sp.Symbol("k", real=True)
    free = (1 + sp.erf((h + m_h * t) / (s_h * sp.sqrt(2 * t)))) / 2
    # Any weight exp(kh) cancels the free solution at h = 0. Only one leaves no drift.
    image = sp.exp(k * h) * free.subs(h, -h)
    level = sp.Dummy()
    of_erf = backward_residual(image).replace(sp.erf, lambda _: level).diff(level)
    (weight,) = (root for root in sp.solve(sp.factor(of_erf), k) if root != 0)
    return free - image.subs(k, weight)


def density() -> sp.Expr:
    """Return the density of τ at t."""
    return sp.factor(_tidy(-survival().diff(t)))


def _tidy(expression: sp.Expr) -> sp.Expr:
    """Expand, with every exponent expanded too, so that equal terms cancel."""
    return sp.expand(expression.replace(sp.exp, lambda power: sp.exp(sp.expand(power))))
