"""The Laplace transform of a square-root intensity with exponential jumps.

The premise is dλ = κ(λ̄ − λ) dt + σ√λ dW + dJ, where J jumps ν times a year by exponential
amounts with mean m. The transform is E[exp(−w ∫λ ds − uλ(t))] = exp(−a(t) − b(t) λ(0)), and
η = √(κ² + 2σ²w). Expressions use the symbols in :data:`SYMBOLS`.
"""

from functools import cache
from types import MappingProxyType

import sympy as sp

from pensionlab.derivations.ito import Differential, differential

__all__ = [
    "SYMBOLS",
    "exponent_b",
    "exponent_equations",
    "generator",
    "jump_integral",
    "jump_residual",
    "level_factor",
    "level_residual",
    "riccati_residual",
    "terminal_derivatives",
]

_lam, _kappa, _level, _sigma, _nu, _m = sp.symbols(
    r"lambda kappa \bar{\lambda} sigma nu m", positive=True
)
_t, _w, _u, _root, _b = sp.symbols("t w u eta b", positive=True)

#: The symbols, by the names of the fields and arguments of :class:`pensionlab.reserves.JumpCIR`.
#: ``intensity`` is λ, ``root`` is η, and ``b`` is the exponent b as a variable.
SYMBOLS = MappingProxyType(
    {
        "intensity": _lam,
        "speed": _kappa,
        "level": _level,
        "volatility": _sigma,
        "jump_rate": _nu,
        "jump_mean": _m,
        "t": _t,
        "weight": _w,
        "terminal": _u,
        "root": _root,
        "b": _b,
    }
)


def generator(function: sp.Expr) -> sp.Expr:
    """Return the expected rate of change of a function of λ: Itô's drift, plus the jumps.

    >>> sp.expand(generator(SYMBOLS["intensity"]))
    \\bar{\\lambda}*kappa - kappa*lambda + m*nu
    """
    between_jumps = {_lam: Differential(_kappa * (_level - _lam), (_sigma * sp.sqrt(_lam),))}
    size = sp.Dummy("y", positive=True)
    landed = sp.integrate(
        sp.expand(function.subs(_lam, _lam + size) * sp.exp(-size / _m) / _m),
        (size, 0, sp.oo),
        conds="none",
    )
    return differential(function, between_jumps).drift + _nu * (landed - function)


@cache
def exponent_equations() -> tuple[sp.Expr, sp.Expr]:
    """Return a′ and b′ as functions of b, by putting exp(−a − bλ) into the backward equation."""
    guess = sp.exp(-_b * _lam)
    # The backward equation says that −(a′ + b′λ) is this, for every λ.
    growth = sp.cancel(sp.expand(generator(guess) / guess)) - _w * _lam
    constant, slope = -growth.subs(_lam, 0), sp.cancel(-sp.diff(growth, _lam))
    constant = sp.Add(*(x * sp.factor(sp.diff(constant, x)) for x in (_level, _nu)))
    return constant, sp.expand(slope)


def exponent_b() -> sp.Expr:
    """Return b(t) in the form in which Jang and Mohd Ramli (2018) give it, as their G(t)."""
    decay = sp.exp(-_root * _t)
    top = _u * (_root - _kappa + (_root + _kappa) * decay) + 2 * _w * (1 - decay)
    return top / _denominator(decay)


def level_factor(*, as_printed: bool = False) -> sp.Expr:
    """Return their H(t), for which H to the power 2κλ̄/σ² should be exp(−κλ̄ ∫b ds).

    ``as_printed`` has exp(+ηt) in the denominator, as in our scanned copy of the paper.
    """
    decay = sp.exp(_root * _t if as_printed else -_root * _t)
    return 2 * _root * sp.exp((_kappa - _root) * _t / 2) / _denominator(decay)


def riccati_residual(candidate: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return how far a candidate for b(t) misses its equation, and its starting value u."""
    slope = exponent_equations()[1].subs(_b, candidate)
    return _reduced(sp.diff(candidate, _t) - slope), _reduced(candidate.subs(_t, 0) - _u)


def level_residual(candidate: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return how far a candidate for H(t) misses the part of a′ without jumps, and H(0) = 1."""
    logarithm = sp.expand_log(sp.log(candidate), force=True)
    implied = -2 * _kappa * _level / _sigma**2 * sp.diff(logarithm, _t)
    wanted = exponent_equations()[0].subs(_nu, 0).subs(_b, exponent_b())
    return _reduced(implied - wanted), _reduced(candidate.subs(_t, 0) - 1)


@cache
def jump_integral() -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """Return the integral of y = mb/(1 + mb) from 0 to t, and the symbols that abbreviate it.

    In terms of the annuity A = (1 − exp(−ηt))/η, the integrand is a ratio of linear functions and
    dt = dA/(1 − ηA), so partial fractions give the integral.
    """
    annuity, z, first, last = sp.symbols(r"A z y_0 y_\infty")
    b = exponent_b().subs(sp.exp(-_root * _t), 1 - _root * annuity)
    term = sp.cancel(sp.diff(exponent_equations()[0], _nu).subs(_b, b))
    tilt, base = sp.Poly(sp.denom(term), annuity).all_coeffs()
    b_limit = 2 * _w / (_root + _kappa)
    meanings = {
        annuity: (1 - sp.exp(-_root * _t)) / _root,
        first: sp.factor(term.subs(annuity, 0)),
        last: sp.factor(_m * b_limit / (1 + _m * b_limit)),
        z: sp.factor(tilt / base),
    }
    # This is the only ratio with that denominator which runs from y₀ at A = 0 to y∞ at A = 1/η.
    ratio = last + (first - last) * (1 - _root * annuity) / (1 + z * annuity)
    integral = sp.Integer(0)
    for fraction in sp.Add.make_args(sp.apart(ratio / (1 - _root * annuity), annuity)):
        slope, constant = sp.Poly(sp.denom(fraction), annuity).all_coeffs()
        integral += sp.numer(fraction) / slope * sp.log(1 + slope / constant * annuity)
    return integral.subs(sp.log(1 - _root * annuity), -_root * _t), meanings


def jump_residual(candidate: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Return how far a candidate for the jump integral misses its integrand, and 0 at t = 0."""
    written_out = candidate.subs(jump_integral()[1])
    wanted = sp.diff(exponent_equations()[0], _nu).subs(_b, exponent_b())
    return _reduced(sp.diff(written_out, _t) - wanted), _reduced(written_out.subs(_t, 0))


def terminal_derivatives() -> tuple[sp.Expr, sp.Expr]:
    """Return the derivatives of a(t) and b(t) in u, at u = 0.

    Minus the transform's derivative in u is E[λ(t) exp(−w ∫λ ds)], so these give the density.
    """
    integral, meanings = jump_integral()
    a = -2 * _kappa * _level / _sigma**2 * sp.log(level_factor()) + _nu * integral.subs(meanings)
    return sp.diff(a, _u).subs(_u, 0), sp.diff(exponent_b(), _u).subs(_u, 0)


def _denominator(decay: sp.Expr) -> sp.Expr:
    return _sigma**2 * _u * (1 - decay) + _root + _kappa + (_root - _kappa) * decay


def _reduced(expression: sp.Expr) -> sp.Expr:
    """Return the numerator of an expression as a polynomial, using the definition of η."""
    decay = sp.Dummy("x", positive=True)
    rational = expression.subs(sp.exp(_root * _t), 1 / decay)
    top = sp.numer(sp.together(rational.subs(_w, (_root**2 - _kappa**2) / (2 * _sigma**2))))
    if top.is_polynomial(*top.free_symbols) and top.free_symbols:
        top = sp.ring(list(top.free_symbols), sp.QQ)[0].from_expr(top).as_expr()
    return top.subs(decay, sp.exp(-_root * _t))
