import pytest
import sympy as sp

from pensionlab import allocation
from pensionlab.derivations import affine_prices as ap
from pensionlab.papers.luo2023 import MODEL

INDEX = {"B": None, "I": MODEL.prices, "D": MODEL.contribution, "K": MODEL.living_standard}


def test_the_formula_solves_its_equation_for_any_index():
    assert ap.solves_pricing_equation(*ap.closed_form())
    assert ap.solves_pricing_equation(*ap.closed_form(ap.CLAIMS["K"]), ap.CLAIMS["K"])


@pytest.mark.parametrize("claim", ap.CLAIMS)
def test_each_price_is_the_librarys(claim):
    symbols = ap.CLAIMS[claim]
    a, b, root_squared = ap.closed_form(symbols)

    model, index = MODEL.replace(rate={"risk_price": 0.4}), INDEX[claim]
    values = {ap.kappa: 0.07339, ap.r_bar: MODEL.rate.level, ap.sigma_r: 0.0854, ap.tau: 17}
    values |= {ap.Lambda_r: 0.4, ap.Lambda_P: 0.02}
    if index:
        numbers = (index.growth, index.rate_loading, index.inflation_loading)
        values |= dict(zip(symbols, numbers, strict=True))
    values[ap.root] = sp.sqrt(root_squared.subs(values))
    expected = [float(exponent.subs(values)) for exponent in (a, b)]
    assert allocation.exponents(model, 17, index) == pytest.approx(expected, rel=1e-12)


def test_wrong_prices_are_rejected():
    a, b, root_squared = ap.closed_form()
    assert not ap.solves_pricing_equation(a - ap.sigma_2 * ap.Lambda_P * ap.tau, b, root_squared)
    assert not ap.solves_pricing_equation(a + 1, b, root_squared)
    flipped = (part.subs(ap.sigma_1, -ap.sigma_1) for part in (a, b, root_squared))
    assert not ap.solves_pricing_equation(*flipped)
    assert not ap.solves_pricing_equation(*ap.closed_form(ap.CLAIMS["B"]), ap.CLAIMS["I"])
