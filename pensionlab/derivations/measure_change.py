"""The changes of measure that price the pension guarantee, within one regime.

The premise is dZ/Z = (C + μ) dt + σ dW for each of A, F, V and D, where C is a flow of money and
not a return, and dB/B = μ dt + σ dW for a bond B. A measure is found by shifting each Brownian
motion until every holding, counted in the numeraire, has no drift.
"""

from collections.abc import Mapping
from functools import cache
from types import MappingProxyType

import sympy as sp

from pensionlab.derivations.ito import Differential, differential

__all__ = [
    "SYMBOLS",
    "arguments",
    "drift_changes",
    "drifts",
    "payoff_dynamics",
    "printed_forward_drifts",
    "relative_drift",
]

_AMOUNTS = "AFVD"
_TRADED = "AFVDB"
_PRICE = {z: sp.Symbol(z, positive=True) for z in (*_TRADED, "beta")}
_SIGMA = {z: sp.Symbol(f"sigma_{z}", positive=True) for z in _TRADED}
_MU = {z: sp.Symbol(f"mu_{z}", real=True) for z in _TRADED}
_FLOW = {z: sp.Symbol(f"C_{z}", real=True) if z in "AF" else sp.S.Zero for z in _PRICE}
_RATE = sp.Symbol("r", real=True)
_T, _K = sp.symbols("T k", positive=True)
_RHO = sp.Matrix(
    5,
    5,
    lambda i, j: (
        1 if i == j else sp.Symbol(f"rho_{_TRADED[min(i, j)]}{_TRADED[max(i, j)]}", real=True)
    ),
)

#: Every symbol of the premise, by name: ``A``, ``sigma_F``, ``rho_AF``, ``C_A``, ``r``, ``T``, ...
SYMBOLS = MappingProxyType(
    {
        symbol.name: symbol
        for symbol in sp.Tuple(
            *_PRICE.values(), *_SIGMA.values(), *_MU.values(), *_FLOW.values(), *_RHO, _RATE, _T, _K
        ).free_symbols
    }
)


def relative_drift(name: str, numeraire: str, rates: Mapping[str, sp.Expr]) -> sp.Expr:
    """Return the drift rate of a holding counted in a numeraire, given the drift rates of dZ/Z.

    Flows are left out of both. The result is zero under the numeraire's own measure.
    """
    ratio = _PRICE[name] / _PRICE[numeraire]
    drift = differential(ratio, _dynamics(rates), correlation=_RHO).drift
    return sp.expand(drift / ratio - _FLOW[name] + _FLOW[numeraire])


def drift_changes(numeraire: str) -> dict[str, sp.Expr]:
    """Return each h in dW' = dW + h dt, from the real-world measure to the numeraire's.

    ``numeraire`` is ``"beta"`` (the bank account), ``"B"`` (the bond), or one of A, F, V and D.
    """
    if numeraire not in _PRICE:
        raise ValueError(f"numeraire must be one of {', '.join(_PRICE)}, got {numeraire!r}")
    return dict(zip(_TRADED, _girsanov_shifts(numeraire), strict=True))


def drifts(numeraire: str) -> dict[str, sp.Expr]:
    """Return the drift rate of each dZ/Z under the numeraire's measure."""
    return _shifted(drift_changes(numeraire))


def printed_forward_drifts() -> dict[str, sp.Expr]:
    """Return the drift rates that Appendix A of Chen et al. (2022) gives for the bond's measure.

    It finds the shift of the Brownian motion that drives Z/B, and applies it to the one that
    drives Z, leaving the bond's own as it was.
    """
    real_world = _shifted(dict.fromkeys(_TRADED, sp.S.Zero))
    shifts = {"B": sp.S.Zero}
    for z in _AMOUNTS:
        ratio = _log_ratio(z, "B", real_world)
        shifts[z] = relative_drift(z, "B", real_world) / sp.sqrt(_covariance(ratio, ratio))
    return {z: _FLOW[z] + _MU[z] - _SIGMA[z] * shifts[z] for z in _TRADED}


def arguments() -> dict[str, sp.Expr]:
    """Derive the arguments of Φ₂: ``d11`` to ``d14``, ``d22``, ``d24`` and ``rho1``."""
    A, F, V, D = (_PRICE[z] for z in _AMOUNTS)
    result = {}
    for numeraire, first, second in (("A", 1, 2), ("F", 3, 4)):
        rates = drifts(numeraire)
        deficit, distress = _log_ratio("A", "F", rates), _log_ratio("D", "V", rates)
        for name, today, change in (
            (f"d1{first}", A / F, deficit),
            (f"d1{second}", D / V, distress),
            (f"d2{second}", _K * D / V, distress),
        ):
            spread = sp.sqrt(_covariance(change, change)) * sp.sqrt(_T)
            result[name] = (sp.log(today) + change.drift * _T) / spread
    result["rho1"] = _covariance(deficit, distress) / (
        sp.sqrt(_covariance(deficit, deficit)) * sp.sqrt(_covariance(distress, distress))
    )
    return result


def payoff_dynamics(function: sp.Expr) -> Differential:
    """Apply Itô's formula under the risk-neutral measure, with an arbitrary short-rate model.

    ``function`` is an expression in the ``SYMBOLS`` A, F, V, D, B, beta and r. The rate follows
    dr = m(r) dt + s(r) dW with the bond's Brownian motion, so it is correlated with everything.
    """
    m, s = (sp.Function(name)(_RATE) for name in "ms")
    dynamics = _dynamics(drifts("beta")) | {_RATE: Differential(m, (*[sp.S.Zero] * 4, s))}
    return differential(function, dynamics, correlation=_RHO)


@cache
def _girsanov_shifts(numeraire: str) -> sp.Tuple:
    shifts = {z: sp.Dummy() for z in _TRADED}
    rates = _shifted(shifts)
    conditions = [relative_drift(z, numeraire, rates) for z in _PRICE if z != numeraire]
    (solution,) = sp.linsolve(conditions, list(shifts.values()))
    return solution


def _shifted(shifts: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
    return {z: sp.expand(_FLOW[z] + _MU[z] - _SIGMA[z] * shifts[z]) for z in _TRADED}


def _dynamics(rates: Mapping[str, sp.Expr]) -> dict[sp.Symbol, Differential]:
    return {
        price: Differential(
            price * (_RATE if z == "beta" else rates[z]),
            tuple(price * _SIGMA[w] if w == z else sp.S.Zero for w in _TRADED),
        )
        for z, price in _PRICE.items()
    }


def _log_ratio(top: str, bottom: str, rates: Mapping[str, sp.Expr]) -> Differential:
    return differential(sp.log(_PRICE[top] / _PRICE[bottom]), _dynamics(rates), correlation=_RHO)


def _covariance(first: Differential, second: Differential) -> sp.Expr:
    return sp.expand((sp.Matrix([first.loadings]) * _RHO * sp.Matrix(second.loadings))[0])
