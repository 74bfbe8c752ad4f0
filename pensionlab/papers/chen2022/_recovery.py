"""Least-squares recovery of the inputs that the paper does not print."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from pensionlab import _checks
from pensionlab._checks import RATE, Floats
from pensionlab._labels import Labels
from pensionlab._results import record
from pensionlab.guarantee._inputs import Terms, matrix_of
from pensionlab.papers.chen2022._forward_formula import forward_value
from pensionlab.papers.chen2022._inputs import MARKET, Bond
from pensionlab.papers.chen2022._price_tables import (
    printed_cells,
    regime_values,
    sigmas_of,
    terms_of,
)

_MARKET_NAMES = ("xi_1", "rho_AF", "rho_AV", "rho_AD", "rho_FV", "rho_FD", "rho_VD")
_BOND_NAMES = ("mu_B1", "mu_B2", "sigma_B1", "sigma_B2", "rho_AB", "rho_FB", "rho_VB", "rho_DB")
_ROUNDING_ERROR = 1e-5 / np.sqrt(12)  # the standard deviation of rounding to five decimals


@record
@dataclass(frozen=True)
class Recovery:
    """Inputs fitted to one table, and how well they predict another.

    Attributes:
        inputs: Each input's ``estimate``, and the ``uncertainty`` (one standard deviation) that
            rounding the table to five decimals leaves in it.
        fitted_errors: Computed less printed, for the legible cells of the table that was fitted.
        predicted_errors: The same for the table that was not.
    """

    inputs: pd.DataFrame
    fitted_errors: Floats
    predicted_errors: Floats


def recover_market(*, accrued_volatility: float = 0.08, start: ArrayLike | None = None) -> Recovery:
    """Fit ξ₁ and the six correlations to Table 3, and predict Table 4.

    The search begins at ``start``, by default at even odds and no correlation.
    """
    sigma_a = _checks.number("accrued_volatility", accrued_volatility, above=0, percent_from=RATE)
    start = [0.5, 0, 0, 0, 0, 0, 0] if start is None else start
    start = Labels(input=list(_MARKET_NAMES)).align("start", start, "input")
    first = _checks.numbers("start", start, at_least=-1, at_most=1)
    if first.shape != (7,) or first[0] < 0:
        raise ValueError(f"start must be a probability and six correlations, got {first.tolist()}")

    def price(terms: Terms, sigma: Floats, inputs: Floats) -> Floats:
        sigma = sigma.copy()
        sigma[sigma[..., 0] == MARKET.regimes[0].accrued_volatility, 0] = sigma_a
        # A plain matrix, because the search may pass through ones that Correlations refuses.
        calm, turbulent = regime_values(terms, sigma, matrix_of(inputs[1:]))
        return inputs[0] * calm + (1 - inputs[0]) * turbulent

    return _recover(3, price, _MARKET_NAMES, first, ([0] + [-1] * 6, 1))


def recover_bond(*, correlated: bool = False) -> Recovery:
    """Fit the bond's drifts and volatilities to Table 5, and predict Table 6.

    Its correlations with A, F, V and D are zero, or are fitted too if ``correlated`` is true. They
    are the same in both regimes.
    """

    def price(terms: Terms, sigma: Floats, x: Floats) -> Floats:
        bond = Bond((x[0], x[1]), (x[2], x[3]))
        return forward_value(terms, MARKET, sigma, bond, x[4:] if correlated else 0.0)

    size = 8 if correlated else 4
    start = np.array([0.03, 0.03, 0.01, 0.01, 0, 0, 0, 0])
    lowest = [-1, -1, 0, 0, -1, -1, -1, -1]
    return _recover(5, price, _BOND_NAMES[:size], start[:size], (lowest[:size], 1))


def _recover(
    number: int,
    price: Callable[[Terms, Floats, Floats], Floats],
    names: tuple[str, ...],
    start: Floats,
    bounds: tuple[ArrayLike, ArrayLike],
) -> Recovery:
    def errors_in(table: int) -> Callable[[Floats], Floats]:
        cells = printed_cells(table).dropna(subset="published")
        terms, sigma, printed = terms_of(cells), sigmas_of(cells), cells["published"].to_numpy()
        return lambda inputs: price(terms, sigma, inputs) - printed

    fit = least_squares(
        errors_in(number),
        start,
        "3-point",
        bounds,
        method="dogbox",  # takes whole Gauss–Newton steps, which suit errors so near zero
        x_scale="jac",
        ftol=1e-6,
        gtol=None,
    )
    if not fit.success:
        raise ValueError(f"the fit to Table {number} did not converge from start={start.tolist()}")
    uncertainty = _ROUNDING_ERROR * np.linalg.norm(np.linalg.pinv(fit.jac), axis=1)
    inputs = pd.DataFrame({"estimate": fit.x, "uncertainty": uncertainty}, index=list(names))
    return Recovery(inputs, fit.fun, errors_in(number + 1)(fit.x))
