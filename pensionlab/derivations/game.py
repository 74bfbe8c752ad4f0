"""The game between a member, who picks a portfolio π, and a market, which picks a distortion θ.

The premise is the dynamics of the surplus Z and of the density Y of the market's measure, and a
penalty that accrues at the rate YZ θᵀθ/(2(1 − γ)). The whole game adds the dynamics of the short
rate r and of the filter ξ, which is the probability of the first of two regimes.
"""

import sympy as sp

from pensionlab.derivations.ito import Differential, differential

__all__ = [
    "Lambda",
    "Sigma",
    "constant_market_objective",
    "dynamic_saddle_point",
    "hamiltonian",
    "isaacs",
    "log_loadings",
    "lower_value",
    "pi",
    "power_bellman",
    "saddle_point",
    "state_drift",
    "theta",
    "upper_value",
    "worth",
]

r, Y, Z, T, g = sp.symbols("r Y Z T g", positive=True)
gamma, Lambda_r, Lambda_P, Lambda_S = sp.symbols("gamma Lambda_r Lambda_P Lambda_S", real=True)
s_B, s_I, sigma_P2, sigma_S = sp.symbols("s_B s_I sigma_P2 sigma_S", positive=True)

#: The loadings of the nominal bond, the indexed bond and the stock, one asset to a row.
Sigma = sp.Matrix([[s_B * sp.sqrt(r), 0, 0], [s_I * sp.sqrt(r), sigma_P2, 0], [0, 0, sigma_S]])
#: The market prices of the three risks.
Lambda = sp.Matrix([Lambda_r * sp.sqrt(r), Lambda_P, Lambda_S])
#: The member's choice: shares of the surplus.
pi = sp.Matrix(sp.symbols("pi_B pi_I pi_S", real=True))
#: The market's choice: drifts added to the Brownian motions.
theta = sp.Matrix(sp.symbols("theta_1:4", real=True))

t, xi, kappa, r_bar, sigma_r = sp.symbols("t xi kappa rbar sigma_r", positive=True)
q_1, q_2, mu_1, mu_2 = sp.symbols("q_1 q_2 mu_1 mu_2", real=True)
#: g(t, r, ξ), what a unit of YZ is worth by retirement.
worth = sp.Function("g", positive=True)(t, r, xi)
_MARKET = {
    r: Differential(kappa * (r_bar - r), (-sigma_r * sp.sqrt(r), 0, 0)),
    xi: Differential(q_2 * (1 - xi) - q_1 * xi, (0, 0, xi * (1 - xi) * (mu_1 - mu_2) / sigma_S)),
}


def hamiltonian(continuation: sp.Expr = sp.S.One) -> sp.Expr:
    """Return minus the drift of YZ, less the penalty, for each unit of YZ.

    ``continuation`` is what one more unit of YZ is worth to the member by retirement. The
    Hamiltonian of Luo and Peng takes it to be 1.
    """
    growth = sp.expand(differential(Y * Z, _players()).drift / (Y * Z))
    return -continuation * growth - theta.dot(theta) / (2 * (1 - gamma))


def isaacs(function: sp.Expr = worth) -> sp.Expr:
    """Return minus the drift of YZg, less the penalty, for each unit of YZ.

    ``function`` is g, in t, r and ξ. The Isaacs equation says that the result is zero at its
    saddle point. With g = 1 it is :func:`hamiltonian`.
    """
    drift = differential(Y * Z * function, _players() | _MARKET, time=t).drift
    return -sp.expand(drift / (Y * Z)) - theta.dot(theta) / (2 * (1 - gamma))


def power_bellman(function: sp.Expr = worth) -> sp.Expr:
    """Return the drift of the utility (Zg)^γ/γ, for each unit of (Zg)^γ.

    ``function`` is g, which is here the certainty equivalent of a unit of surplus. Bellman's
    equation says that the greatest value of the result over π is zero.
    """
    log = differential(sp.log(Z) + sp.log(function), _players() | _MARKET, time=t)
    x = sp.Dummy(real=True)
    utility = differential(sp.exp(gamma * x) / gamma, {x: log})
    return utility.drift.subs(x, 0)


def state_drift(function: sp.Expr = worth) -> sp.Expr:
    """Return g_t + Lg, the real-world drift of a function of t, r and ξ."""
    return differential(function, _MARKET, time=t).drift


def log_loadings(function: sp.Expr = worth) -> sp.Matrix:
    """Return δ, the loadings of log g on the three Brownian motions.

    >>> list(log_loadings(sp.exp(r)))
    [-sqrt(r)*sigma_r, 0, 0]
    """
    return sp.Matrix(differential(sp.log(function), _MARKET).loadings)


def saddle_point(function: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    """Solve the six first-order conditions for π and θ.

    >>> saddle_point(hamiltonian())[theta[1]]
    -Lambda_P
    """
    return _stationary(function, [*pi, *theta])


def upper_value(function: sp.Expr) -> sp.Expr:
    """Return the minimum over π of the maximum over θ, for γ below 1."""
    aversion = sp.Dummy(positive=True)
    value = function.subs(gamma, 1 - aversion)
    for choices, sign in ((theta, -1), (pi, +1)):
        curvature = sign * sp.hessian(value, list(choices))
        if not all(sp.factor(curvature[:n, :n].det()).is_positive for n in (1, 2, 3)):
            raise ValueError(f"function must be concave in θ and then convex in π, got {function}")
        value = sp.expand(value.subs(_stationary(value, list(choices))))
    return sp.factor(value.subs(aversion, 1 - gamma))


def lower_value(function: sp.Expr) -> sp.Expr:
    """Return the maximum over θ of the minimum over π, for a function that is linear in π.

    That minimum is minus infinity unless θ makes every slope in π zero.
    """
    slopes = [function.diff(share) for share in pi]
    if any(slope.has(*pi) for slope in slopes):
        raise ValueError(f"function must be linear in π, got {function}")
    return sp.factor(sp.expand(function.subs(sp.solve(slopes, list(theta)))))


def constant_market_objective() -> sp.Expr:
    """Return the objective J/Z(0) for constant π_S and θ₃, with the stock alone and r = 0.

    The mean of YZ then grows at a constant rate m. The result is its expansion to first order
    in m, which is exact at θ₃ = −Λ_S, where m = 0, and has the exact slope there.
    """
    stock_only = dict.fromkeys([r, pi[0], pi[1], theta[0], theta[1]], 0)
    penalty = -hamiltonian(sp.S.Zero).subs(stock_only)
    growth = sp.factor(-hamiltonian().subs(stock_only) - penalty)
    m = sp.Symbol("m", positive=True)
    exact = -sp.exp(m * T) - penalty * sp.integrate(sp.exp(m * t), (t, 0, T))
    return sp.series(exact, m, 0, 2).removeO().subs(m, growth)


def dynamic_saddle_point() -> tuple[dict[sp.Symbol, sp.Expr], sp.Expr]:
    """Solve the game by dynamic programming, when r and Λ are constant.

    The value is −YZ g(t) with g(T) = 1. Return the two players' choices, and g′.
    """
    function = hamiltonian(g)
    choices = saddle_point(function)
    return choices, sp.collect(sp.expand(sp.cancel(function.subs(choices))), g, sp.factor)


def _players() -> dict[sp.Symbol, Differential]:
    exposure = Sigma.T * pi
    return {
        Y: Differential(0, tuple(Y * theta)),
        Z: Differential(Z * (r + exposure.dot(Lambda)), tuple(Z * exposure)),
    }


def _stationary(function: sp.Expr, unknowns: list[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    matrix, right = sp.linear_eq_to_matrix([function.diff(x) for x in unknowns], unknowns)
    return {x: sp.factor(value) for x, value in zip(unknowns, matrix.LUsolve(right), strict=True)}
