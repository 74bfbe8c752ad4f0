from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pensionlab import data, programme
from pensionlab.guarantee import Market
from pensionlab.papers import chen2022

MARKET = Market(chen2022.MARKET.regimes, transition=[[0.9, 0.1], [0.3, 0.7]], steps_per_year=4)
ONE_OF_EACH = pd.DataFrame(
    {"rating": ["B", "A", "BB", "BBB"], "accrued": 100, "fund": 80, "heads": [1, 2, 3, 4]}
)


def with_volatilities(assets, debt):
    changes = dict(asset_volatility=assets, debt_volatility=debt)
    return replace(MARKET, regimes=[replace(regime, **changes) for regime in MARKET.regimes])


@pytest.mark.parametrize(("year", "mix", "split"), [(2001, [0.25] * 4, 3), (2003, [0, 1, 0, 0], 1)])
def test_the_plans_add_up_to_the_published_bands(year, mix, split):
    plans = programme.portfolio(year, mix, split)
    sums, bands = plans.groupby("band").sum(), data.pbgc("plans_by_funded_ratio").loc[year]
    assert len(plans) == 13 * np.count_nonzero(mix) * split
    np.testing.assert_allclose(1000 * sums["accrued"], bands["liabilities_m"])
    np.testing.assert_allclose(1e6 * sums["heads"], bands["participants_k"])
    deficits = 1000 * (sums["accrued"] - sums["fund"]).clip(lower=0)
    np.testing.assert_allclose(deficits, bands["underfunding_m"].fillna(0), atol=1e-6)


def test_a_mix_is_matched_by_its_labels():
    mix = pd.Series({"B": 0.1, "BB": 0.2, "BBB": 0.3, "A": 0.4})
    heads = programme.portfolio(2003, mix).groupby("rating")["heads"].sum()
    np.testing.assert_allclose(heads[mix.index] / heads.sum(), mix)


@pytest.mark.parametrize(("steps", "reversion"), [(4, 0.2), (2, 0.1)])
def test_simulated_sponsors_fail_at_the_published_rates(steps, reversion):
    market, paths = replace(MARKET, steps_per_year=steps), 50_000
    options = dict(real_world=True, reversion=reversion, horizon=5, paths=paths)
    failed = programme.simulate(ONE_OF_EACH, market, **options).failures.cumsum(axis=1)[:, [0, 4]]
    rates = programme.sponsors(market, reversion).loc[ONE_OF_EACH["rating"]]
    rates = rates[["one_year", "five_years"]].to_numpy()
    assert (abs(failed - rates) < 4 * np.sqrt(rates / paths)).all()


def test_the_pricing_measure_is_the_default_and_a_head_pays_a_dollar():
    default, priced, real = (
        programme.simulate(ONE_OF_EACH, MARKET, **options)
        for options in ({}, {"risk_premia": [0, 0, 0, 0]}, {"real_world": True})
    )
    np.testing.assert_array_equal(default.claims, priced.claims)
    assert real.claims.sum() < 0.8 * priced.claims.sum()
    assert default.plan_premiums[:, 0].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: programme.portfolio(2002), "year must be one of"),
        (lambda: programme.portfolio(2003, [40, 35, 15, 10]), "mix"),
        (lambda: programme.portfolio(2003, [0.5, 0.5]), "mix must have a share for each"),
        (lambda: programme.portfolio(2003, split=0), "split"),
        (lambda: programme.sponsors(chen2022.SWITCHING_MARKET), "steps_per_year"),
        (lambda: programme.sponsors(replace(chen2022.MARKET, steps_per_year=4)), "transition"),
        (lambda: programme.sponsors(MARKET, 0), "reversion"),
        (lambda: programme.sponsors(with_volatilities(0.01, 0)), "at least 4.0%"),
        (lambda: programme.sponsors(with_volatilities(1.5, 0)), "too extreme"),
        (lambda: programme.simulate(ONE_OF_EACH.drop(columns="fund"), MARKET), "lack .'fund'"),
        (lambda: programme.simulate(ONE_OF_EACH.assign(rating="CCC"), MARKET), "CCC"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()
