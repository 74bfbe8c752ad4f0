"""The price of an indexed payment when the short rate is a square-root process.

The premise is that the pricing kernel H times any price has no drift.
"""

from functools import cache

import sympy as sp

from pensionlab.derivations.ito import Differential, differential

__all__ = [
    "CLAIMS",
    "closed_form",
    "exponent_equations",
    "pricing_residual",
    "solves_pricing_equation",
]

r, A, H, tau = sp.symbols("r A H tau", positive=True)
kappa, r_bar, sigma_r, root = sp.symbols(r"kappa \bar{r} sigma_r eta", positive=True)
Lambda_r, Lambda_P, Lambda_S = sp.symbols("Lambda_r Lambda_P Lambda_S", real=True)
mu, sigma_1, sigma_2 = sp.symbols("mu sigma_1 sigma_2", real=True)

#: The growth and the two loadings of what each of the four claims pays.
CLAIMS = {
    "B": (sp.S.Zero, sp.S.Zero, sp.S.Zero),
    "I": sp.symbols("mu_P sigma_P1 sigma_P2", real=True),
    "D": sp.symbols("mu_C sigma_C1 sigma_C2", real=True),
    "K": sp.symbols("mu_L sigma_L1 sigma_L2", real=True),
}
_GENERAL = (mu, sigma_1, sigma_2)


def pricing_residual(price: sp.Expr, index: tuple[sp.Expr, ...] = _GENERAL) -> sp.Expr:
    """Return the relative drift of H times a function of r, A and the time τ left to maturity.

    ``index`` holds the growth and the two loadings of A.

    >>> pricing_residual(sp.S.One)
    -r
    """
    growth, first, second = index
    dynamics = {
        tau: Differential(-1, (0, 0, 0)),
        r: Differential(kappa * (r_bar - r), (-sigma_r * sp.sqrt(r), 0, 0)),
        A: Differential(growth * A, (first * sp.sqrt(r) * A, second * A, 0)),
        H: Differential(-r * H, (-Lambda_r * sp.sqrt(r) * H, -Lambda_P * H, -Lambda_S * H)),
    }
    return sp.expand(differential(H * price, dynamics).drift / (H * price))


def exponent_equations(index: tuple[sp.Expr, ...] = _GENERAL) -> tuple[sp.Expr, sp.Expr]:
    """Return the a′ and b′ that make A exp(−a − br) a price, in terms of the symbol b.

    >>> exponent_equations(CLAIMS["B"])[0]
    \\bar{r}*b*kappa
    """
    given = dict(zip(_GENERAL, index, strict=True))
    a_slope, b_slope = (slope.subs(given, simultaneous=True) for slope in _general_equations())
    return a_slope, b_slope


@cache
def _general_equations() -> tuple[sp.Expr, ...]:
    a, b = sp.Function("a")(tau), sp.Function("b")(tau)
    residual = pricing_residual(A * sp.exp(-a - b * r))
    slopes = [a.diff(tau), b.diff(tau)]
    solution = sp.solve(sp.Poly(residual, r).coeffs(), slopes, simplify=False)
    plain = sp.Symbol("b")
    return tuple(sp.collect(solution[x].subs(b, plain).expand(), plain) for x in slopes)


def closed_form(index: tuple[sp.Expr, ...] = _GENERAL) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Return the textbook a(τ) and b(τ) in terms of a symbol η, and the value of η²."""
    growth, first, second = index
    speed, weight = kappa - sigma_r * Lambda_r + sigma_r * first, 1 + Lambda_r * first
    rise = sp.exp(root * tau) - 1
    denominator = (speed + root) * rise + 2 * root
    area = (2 * sp.log(denominator / (2 * root)) - (speed + root) * tau) / sigma_r**2
    a = kappa * r_bar * area - (growth - second * Lambda_P) * tau
    return a, 2 * weight * rise / denominator, speed**2 + 2 * sigma_r**2 * weight


def solves_pricing_equation(
    a: sp.Expr, b: sp.Expr, root_squared: sp.Expr, index: tuple[sp.Expr, ...] = _GENERAL
) -> bool:
    """Say whether A exp(−a − br) pays A at maturity and has no drift when multiplied by H.

    >>> solves_pricing_equation(*closed_form(CLAIMS["B"]), CLAIMS["B"])
    True
    """
    if any(sp.simplify(exponent.subs(tau, 0)) != 0 for exponent in (a, b)):
        return False
    for exponent, slope in zip((a, b), exponent_equations(index), strict=True):
        gap = exponent.diff(tau) - slope.subs(sp.Symbol("b"), b)
        numerator = sp.numer(sp.together(gap.subs(sp.exp(root * tau), sp.Dummy())))
        if sp.rem(sp.expand(numerator), sp.expand(root**2 - root_squared), root).expand() != 0:
            return False
    return True
