import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from pensionlab.guarantee import Market, Plan, Regime, first_passage_value, simulate_claims
from pensionlab.papers import chen2022

PLAN = Plan(100, 90, 200, 100)
CALM, TURBULENT = (Market(regime, steps_per_year=1) for regime in chen2022.MARKET.regimes)
MONTHLY = Market(chen2022.MARKET.regimes, transition=[[0.96, 0.04], [0.2, 0.8]], steps_per_year=12)
STILL = Regime(accrued_volatility=0, fund_volatility=0, asset_volatility=0, debt_volatility=0)


def deficit(accrued, fund):
    return accrued - fund


@pytest.mark.parametrize(
    ("market", "paths"), [(CALM, 400_000), (TURBULENT, 200_000), (MONTHLY, 150_000)]
)
def test_the_mean_is_the_first_passage_value_even_with_yearly_steps(market, paths):
    total = simulate_claims(PLAN, market, switching=True, paths=paths).claims.sum(axis=1)
    exact = first_passage_value(PLAN, market, horizon=10, switching=True)
    error = total.std() / np.sqrt(paths)
    assert error < 0.005 * exact
    assert abs(total.mean() - exact) < 4 * error


def test_real_world_failures_follow_the_reflection_principle():
    market = Market(replace(STILL, asset_volatility=0.3), steps_per_year=2)
    run = simulate_claims(PLAN, market, risk_premia=[0, 0, 0.08, 0], paths=100_000)
    x, drift, t = np.log(2), 0.08 - 0.3**2 / 2, np.arange(1, 11)
    below, mirrored = (ndtr((-x + sign * drift * t) / (0.3 * np.sqrt(t))) for sign in (-1, 1))
    exact = below + np.exp(-2 * drift * x / 0.3**2) * mirrored
    assert (abs(run.failures.cumsum() - exact) < 4 * np.sqrt(exact * (1 - exact) / 1e5)).all()


def test_a_deficit_is_paid_off_in_the_set_number_of_years():
    plans, market = Plan(100, [60, 130], 200, 100), Market(STILL, steps_per_year=4)
    run = simulate_claims(plans, market, horizon=7, amortisation=4, premium=deficit, paths=1)
    expected = [[40, 30, 20, 10, 0, 0, 0], [-30] * 7]
    np.testing.assert_allclose(run.plan_premiums, expected, atol=1e-12)


def test_a_sure_failure_claims_the_deficit_of_its_moment():
    # ln(V/D) falls from 0.25 by 0.1 a year, and the deficit from 40 by 10 a year.
    options = dict(horizon=4, amortisation=4, risk_premia=[0, 0, -0.1, 0], premium=deficit)
    run = simulate_claims(
        Plan(100, 60, np.exp(0.25), 1), Market(STILL, steps_per_year=1), **options
    )
    np.testing.assert_allclose(run.plan_claims, [0, 0, 15, 0])
    np.testing.assert_allclose(run.plan_premiums, [40, 30, 20, 0])


@pytest.mark.parametrize(("reversion", "year"), [(0.2, 3), (0.5, None)])
def test_reversion_delays_or_stops_a_steady_decline(reversion, year):
    # The fall is 0.1 (1 − exp(−κt)) / κ, which reaches 0.25 at t = 3.47 or never.
    plan, market = Plan(100, 60, np.exp(0.25), 1), Market(STILL, steps_per_year=50)
    run = simulate_claims(plan, market, reversion=reversion, risk_premia=[0, 0, -0.1, 0], paths=1)
    assert run.failures.tolist() == [float(t == year) for t in range(10)]


def test_reversion_is_accurate_with_yearly_steps():
    # Pulled towards the barrier itself, ln(V/D) is a Brownian motion on the clock below.
    market = Market(replace(STILL, asset_volatility=0.3), steps_per_year=1)
    options = dict(reversion=0.2, target_leverage=1, risk_premia=[0, 0, 0.3**2 / 2, 0])
    run = simulate_claims(PLAN, market, paths=100_000, **options)
    clock = 0.3**2 * np.expm1(0.4 * np.arange(1, 11)) / 0.4
    exact = 2 * ndtr(-np.log(2) / np.sqrt(clock))
    assert (abs(run.failures.cumsum() - exact) < 4 * np.sqrt(exact * (1 - exact) / 1e5)).all()


def test_targets_are_matched_by_label():
    # From 0.25, ln(V/D) closes half of its gap to −0.1 each year, and so passes zero in the second.
    plans = Plan(100, pd.Series({"sinks": 60, "floats": 60}), np.exp(0.25), 1)
    targets = pd.Series({"floats": 0.5, "sinks": np.exp(0.1)})
    options = dict(horizon=3, reversion=np.log(2), target_leverage=targets, paths=1)
    run = simulate_claims(plans, Market(STILL, steps_per_year=12), **options)
    assert run.failures.tolist() == [[0, 1, 0], [0, 0, 0]]


def test_an_insolvent_sponsor_claims_at_once_and_pays_nothing():
    run = simulate_claims(Plan(100, 70, [50, 100], 100), MONTHLY, premium=deficit, paths=20)
    np.testing.assert_allclose(run.claims, [[60] + [0] * 9] * 20)
    assert not run.premiums.any()


def test_failures_cluster_only_through_the_shared_market():
    plans = Plan(1, np.full(50, 1e-9), 150, 100)
    alone = replace(STILL, fund_volatility=0.2, asset_volatility=0.2)
    linked = replace(alone, correlations=replace(alone.correlations, fund_assets=0.5))
    ratios = []
    for regime in (alone, linked):
        run = simulate_claims(plans, Market(regime, steps_per_year=4), horizon=3, paths=4000)
        p = run.failures.sum(axis=1).mean()
        ratios.append(run.claims.sum(axis=1).var() / (50 * p * (1 - p)))
    assert ratios[0] == pytest.approx(1, abs=0.1) and ratios[1] > 5


def test_paths_and_plans_add_up_to_the_same_totals():
    plans = Plan(100, [[70], [110]], [130, 160, 200], 100)
    run = simulate_claims(plans, MONTHLY, horizon=2, premium=lambda a, f: [1, 2, 3], paths=6000)
    assert run.failures.shape == (2, 3, 2) and (run.premiums[:, 0] == 12).all()
    np.testing.assert_allclose(run.claims.mean(axis=0), run.plan_claims.sum(axis=(0, 1)))
    np.testing.assert_allclose(run.premiums.mean(axis=0), run.plan_premiums.sum(axis=(0, 1)))


def test_a_list_of_schedules_gives_what_each_gives_alone():
    plans, rules = Plan(100, [70, 110], 130, 100), [deficit, lambda accrued, fund: [1, 2]]
    together = simulate_claims(plans, MONTHLY, horizon=3, premium=rules, paths=50)
    assert together.premiums.shape == (2, 50, 3) and together.plan_premiums.shape == (2, 2, 3)
    for index, rule in enumerate(rules):
        alone = simulate_claims(plans, MONTHLY, horizon=3, premium=rule, paths=50)
        np.testing.assert_array_equal(together.premiums[index], alone.premiums)
        np.testing.assert_array_equal(together.plan_premiums[index], alone.plan_premiums)
        np.testing.assert_array_equal(together.claims, alone.claims)


def test_memory_does_not_grow_with_paths_times_plans():
    tracemalloc.start()
    simulate_claims(Plan(100, np.full(5000, 90), 200, 100), CALM, horizon=1, paths=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 1000 * 8 / 4


@pytest.mark.parametrize(
    "bad",
    [
        {"horizon": 2.5},
        {"amortisation": 0},
        {"reversion": -1},
        {"target_leverage": 0},
        {"target_leverage": [0.4, 0.5]},
        {"risk_premia": 0.04},
        {"premium": 35},
        {"premium": []},
        {"premium": [deficit, None]},
        {"premium": lambda accrued, fund: np.nan},
        {"premium": lambda accrued, fund: np.ones((2, 1))},
        {"paths": 0},
    ],
)
def test_bad_input_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        simulate_claims(PLAN, CALM, **bad)


def test_steps_must_fit_into_a_year():
    with pytest.raises(ValueError, match="steps_per_year must be a whole number"):
        simulate_claims(PLAN, replace(CALM, steps_per_year=2.5))
