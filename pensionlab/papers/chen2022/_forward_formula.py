"""The paper's formula for stochastic rates, error included, as it produces Tables 5 and 6."""

import numpy as np
from numpy.typing import ArrayLike

from pensionlab import _checks
from pensionlab._checks import Floats
from pensionlab.guarantee import Market, Plan, _inputs
from pensionlab.guarantee._inputs import Terms, contract, growth_of, volatilities_of
from pensionlab.guarantee._prices import COVER, DEFICIT, outer
from pensionlab.numerics import bivariate_normal_cdf
from pensionlab.papers.chen2022._inputs import BOND, EXPECTED_RETURNS, Bond


def printed_forward_value(
    plan: Plan,
    market: Market,
    *,
    bond: Bond = BOND,
    threshold: ArrayLike | None = None,
    bond_correlations: ArrayLike = (0, 0, 0, 0),
) -> Floats:
    """Return the one-year distress value, or the intervention value, by the paper's d′ formulas.

    This is not the price. The right one does not depend on the bond, and ``guarantee`` gives it.
    ``bond_correlations`` are those of the bond's shock with the shocks to A, F, V and D: four
    numbers, or a row of four for each regime. Tables 5 and 6 have zeros.
    """
    terms = contract(plan, market, 1.0, threshold)
    sigma = volatilities_of(market)
    if len(sigma) != 2 or not sigma.all():
        raise ValueError(
            f"market must have two regimes with positive volatilities, got {sigma.tolist()}"
        )
    _checks.require_type("bond", bond, Bond)
    links = _inputs.links_from("bond_correlations", bond_correlations, (4,), (2, 4))
    _inputs.joint_correlations(market, "the bond (bond_correlations)", links)
    return forward_value(terms, market, sigma, bond, links)[()]


@np.errstate(divide="ignore", invalid="ignore")
def forward_value(
    terms: Terms, market: Market, volatilities: Floats, bond: Bond, links: ArrayLike = 0.0
) -> Floats:
    """The formula itself. ``volatilities`` may have a leading axis, with an entry for each plan."""
    band = [np.log(edge * terms.debt / terms.assets) for edge in (terms.lowest, terms.highest)]
    links = np.broadcast_to(links, (2, 4))

    total = np.zeros(terms.horizon.shape)
    for index, growth in enumerate(growth_of(market)):
        sigma = volatilities[..., index, :]
        bond_variance = bond.volatilities[index] ** 2
        expected = np.array(EXPECTED_RETURNS[index])
        with_bond = links[index] * sigma * bond.volatilities[index]  # ρ_ZB σ_Z σ_B
        relative = np.sqrt(sigma**2 + bond_variance - 2 * with_bond)  # σ_ZB, the volatility of Z/B
        excess = expected - bond.drifts[index] + bond_variance - with_bond  # the drift of Z/B
        shift = sigma * excess / relative  # h_Z

        # The paper pairs the correlations of the Z/B with the volatilities of the Z.
        matrix = market.regimes[index].correlations.matrix
        shared = bond_variance - with_bond[..., :, None] - with_bond[..., None, :]
        rho = (matrix * outer(sigma) + shared) / outer(relative)
        covariance = rho * outer(sigma)
        deficit_spread = np.sqrt(covariance @ DEFICIT @ DEFICIT)
        cover_spread = np.sqrt(covariance @ COVER @ COVER)
        rho_1 = -(covariance @ DEFICIT @ COVER) / (deficit_spread * cover_spread)
        if not np.isfinite(rho_1).all():
            raise ValueError(
                "the paper's formula is undefined when an amount moves exactly with the bond, or "
                "with the amount that it is set against"
            )

        for leg, amount in enumerate((terms.accrued, -terms.fund)):
            tilt = rho[..., leg, :] * relative[..., leg, None] * sigma
            drift = growth + expected - shift - sigma**2 / 2 + tilt
            d_1 = (np.log(terms.accrued / terms.fund) + drift @ DEFICIT) / deficit_spread
            low, high = (
                bivariate_normal_cdf(d_1, (edge - drift @ COVER) / cover_spread, rho_1)
                if np.any(edge > -np.inf)  # distress has no lower edge
                else 0.0
                for edge in band
            )
            total += market.start[index] * amount * np.exp(growth[leg]) * (high - low)
    return total
