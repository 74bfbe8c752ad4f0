"""Awkward data: units, order, repeats, outliers, short series and bad input."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pensionlab import regimes


def fit_noting(returns, k=2, **options):
    """Fit, and check that the warnings issued are exactly the notes kept."""
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        fit = regimes.fit(returns, k, **options)
        fit.summary()
    assert tuple(str(warning.message) for warning in issued) == fit.notes
    assert np.isfinite(fit.loglik)
    assert_allclose(np.sum(fit.smoothed, axis=1), 1)
    assert (np.diff(fit.volatilities.reshape(k, -1)[:, 0]) >= 0).all()
    return fit


@pytest.mark.parametrize("unit", [1e-60, 1e-3, 100, 1e4, 1e60])
def test_units_do_not_matter(stock, stock_fit, unit):
    fit = regimes.fit(unit * stock)
    assert_allclose(fit.transition, stock_fit.transition, rtol=1e-9)
    assert_allclose(fit.means / unit, stock_fit.means, rtol=1e-9)
    assert_allclose(fit.volatilities / unit, stock_fit.volatilities, rtol=1e-9)
    assert_allclose(fit.standard_errors.means / unit, stock_fit.standard_errors.means, rtol=1e-6)
    assert fit.loglik + fit.n * np.log(unit) == pytest.approx(stock_fit.loglik, abs=1e-6)


@settings(max_examples=20)
@given(
    k=st.integers(2, 4),
    d=st.sampled_from([1, 2, 5]),
    length=st.sampled_from([1, 3]),
    zeros=st.sampled_from([0, 0.2]),
    seed=st.integers(0, 999),
)
def test_short_series_give_one_sound_answer_in_any_units(random_model, k, d, length, zeros, seed):
    rng = np.random.default_rng(seed)
    n = int(5 * k * (d + 1) * length * (1 + 5 * zeros))
    returns = random_model(2, d, seed).simulate(n, seed=seed).returns
    returns[rng.random(n) < zeros] = 0
    units = 10 ** rng.uniform(-5, 5, d)
    fit, scaled = fit_noting(returns, k, starts=3), fit_noting(returns * units, k, starts=3)
    assert fit.converged
    assert (fit.volatilities > 0.02 * returns.std(axis=0)).all()
    assert_allclose(scaled.volatilities / units, fit.volatilities, rtol=1e-6)
    assert_allclose(scaled.transition, fit.transition, atol=1e-6)


# The starts after the fourth are random, and a swarm is random from the first.
@pytest.mark.parametrize(("method", "starts"), [("squarem", 6), ("em-pso", 1)])
def test_the_same_call_gives_the_same_answer_and_leaves_its_input_alone(stock, method, starts):
    returns = stock.to_numpy()[:500].copy()
    first, second = (regimes.fit(returns, method=method, starts=starts) for _ in range(2))
    assert np.array_equal(first.history, second.history)
    assert np.array_equal(first.smoothed, second.smoothed)
    assert np.array_equal(returns, stock.to_numpy()[:500])


def test_order_does_not_depend_on_the_start(stock, stock_fit):
    backwards = regimes.Model([[0.9, 0.1], [0.05, 0.95]], [0, 0], [0.03, 0.005])
    fit = regimes.fit(stock, starts=backwards)
    assert_allclose(fit.transition, stock_fit.transition, atol=1e-5)
    assert_allclose(fit.initial, stock_fit.initial)
    assert_allclose(fit.smoothed, stock_fit.smoothed, atol=1e-3)
    assert_allclose(fit.standard_errors.means, stock_fit.standard_errors.means, rtol=1e-3)


def test_a_start_in_the_wrong_units_is_recovered_from(stock, stock_fit):
    percent = regimes.Model([[0.9, 0.1], [0.1, 0.9]], [0, 0], [0.8, 2.0])
    assert fit_noting(stock, starts=percent).loglik == pytest.approx(stock_fit.loglik, abs=1e-4)


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_no_regime_collapses_onto_scattered_zeros(stock, k, share):
    stale = stock.mask(np.random.default_rng(0).random(len(stock)) < share, 0)
    assert fit_noting(stale, k, starts=4).volatilities[0] > 0.004


@pytest.mark.parametrize("method", ["squarem", "em", "em-gradient", "em-pso", "em-pso-gradient"])
def test_setting_zeros_aside_recovers_the_regimes_behind_them(stock, stock_fit, method):
    stale = stock.mask(np.random.default_rng(0).random(len(stock)) < 0.5, 0)
    fit = fit_noting(stale, method=method, starts=1, tolerance=1e-4)
    assert "treat those steps as missing" in fit.notes[0]
    assert_allclose(fit.volatilities, stock_fit.volatilities, rtol=0.1)
    assert fit.loglik == pytest.approx(fit.model.loglik(stale), abs=1e-6)


@pytest.mark.parametrize("k", [2, 3])
def test_no_regime_collapses_onto_a_long_halt_in_trading(stock, k):
    halted = stock.to_numpy()[:1500].copy()
    halted[500:1000] = 0
    assert fit_noting(halted, k, starts=4).volatilities[0] > 0.004


def test_no_regime_collapses_onto_the_zeros_of_one_series_among_five(random_model):
    truth = random_model(3, 5)
    returns = truth.simulate(2000).returns
    returns[np.random.default_rng(0).random(2000) < 0.5, 3] = 0
    assert (fit_noting(returns, 3, starts=4).volatilities > 0.5 * truth.volatilities[0]).all()


@pytest.mark.parametrize("k", [2, 3, 4])
def test_no_regime_collapses_onto_a_tick_of_the_treasury_yield(pair, k):
    bond = pair["bond"]["2010":]
    assert (bond == 0).mean() > 0.4
    assert fit_noting(bond, k, starts=8).volatilities[0] > 2e-5


def test_coarsely_rounded_returns_are_spread_over_their_interval():
    ticks = np.random.default_rng(0).choice([-1.0, 0, 1], 500, p=[0.1, 0.8, 0.1])
    fit = fit_noting(ticks, starts=1)
    assert "coarsely rounded" in fit.notes[0]
    assert fit.volatilities[0] > 0.2


def test_a_truly_quiet_regime_is_not_mistaken_for_a_collapse():
    pegged = regimes.Model([[0.98, 0.02], [0.01, 0.99]], [0, 0], [1e-5, 1e-2])
    fit = fit_noting(pegged.simulate(2000).returns)
    assert fit.notes == ()
    assert_allclose(fit.volatilities, pegged.volatilities, rtol=0.1)


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize(("where", "size"), [(0, 50), (700, -5), (700, 1e30), (-1, 1e3)])
def test_one_huge_outlier_lands_in_the_last_regime(stock, k, where, size):
    returns = stock.to_numpy()[:1500].copy()
    returns[where] = size
    fit = fit_noting(returns, k, starts=4)
    assert fit.smoothed[where, -1] == pytest.approx(1)
    assert 0.005 < fit.volatilities[0] < 0.015
    assert fit.loglik > fit_noting(returns, 1).loglik


def test_a_lone_outlier_is_named_and_leaves_the_other_regimes_alone(stock, stock_fit):
    returns = stock.copy()
    returns["2006-06-01"] = 1e9
    fit = fit_noting(returns, 3)
    assert "2006-06-01" in fit.notes[0]
    assert_allclose(fit.volatilities[:2], stock_fit.volatilities, rtol=0.01)
    assert np.isnan(fit.standard_errors.volatilities).tolist() == [False, False, True]


def test_an_outlier_in_five_series_at_once(random_model):
    truth = random_model(2, 5)
    returns = truth.simulate(1000).returns
    returns[400] = [30, -20, 10, 5, 40]
    assert_allclose(
        fit_noting(returns, 3, starts=4).volatilities[0], truth.volatilities[0], rtol=0.2
    )


@pytest.mark.parametrize("method", ["squarem", "em", "em-pso"])
@pytest.mark.parametrize("limit", [1, 2, 3, 4, 7])
def test_a_fit_that_did_not_converge_says_so(stock, method, limit):
    fit = fit_noting(stock, method=method, max_iterations=limit, starts=2)
    assert not fit.converged
    assert len(fit.history) == limit
    assert f"did not converge within max_iterations={limit}" in fit.notes[0]
    assert "DID NOT CONVERGE" in repr(fit.summary())


def test_dates_out_of_order_and_levels_of_either_sign_are_noted(stock):
    assert "not in rising order" in fit_noting(stock[::-1], 1).notes[0]
    assert "fit their changes instead" in fit_noting(stock.cumsum(), 1).notes[0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: r.shift(), r"1 of 3,772 values are NaN \(missing\), the first at 1999-01-05"),
        (lambda r: r.shift().astype("Float64"), "NaN"),
        (lambda r: np.ma.masked_less(r.to_numpy(), -0.09), "NaN"),
        (lambda r: pd.DataFrame({"a": r, "b": r.shift()}), "column 'b' must be finite"),
        (lambda r: [*r, -np.inf], "infinite .* position 3772"),
        (lambda r: [*r, 1e70], "within 1e.50 volatilities"),
        (lambda r: 0 * r, "constant"),
        (lambda r: np.diff(np.log(1.001 ** np.arange(99))), "constant"),
        (lambda r: pd.DataFrame({"a": r, "b": 0.01}), "column 'b' must vary"),
        (lambda r: r * 1e-120, "must vary by more than"),
        (lambda r: r[:19], "too few observations: got 19, .* at least 20"),
        (lambda r: [], "empty"),
        (lambda r: r.to_numpy()[None], "Each row must be one step"),
        (lambda r: np.zeros((30, 2, 2)), "one row for each step"),
        (lambda r: r.where(r.abs() > 0.07, 0), "too few distinct values"),
        (lambda r: 1228 * np.exp(r.cumsum()), "looks like prices"),
        (lambda r: 1228 * np.exp(r.cumsum())[:25], "looks like prices"),
        (lambda r: 7 + r.cumsum(), "looks like prices"),
        (lambda r: 1 + r, "looks like prices"),
        (lambda r: pd.DataFrame({"a": r, "b": np.exp(r.cumsum())}), "'b' looks like prices"),
        (lambda r: pd.DataFrame({"a": r, "b": 100 * r}), "'b' is perfectly correlated"),
        (lambda r: r.reset_index(), "column 'date' must be numeric"),
        (lambda r: r.map("{:.1%}".format), "must be numeric"),
        (lambda r: "returns.csv", "must be numeric"),
        (lambda r: None, "must be numeric"),
    ],
)
def test_bad_returns_get_a_message_that_names_the_cause(stock, spoil, message):
    with pytest.raises(ValueError, match=message):
        regimes.fit(spoil(stock))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_regimes": 0}, "n_regimes must be an integer"),
        ({"n_regimes": 2.5}, "n_regimes must be an integer"),
        ({"n_regimes": 10**6}, "too few observations"),
        ({"method": "newton"}, "method must be one of 'squarem'"),
        ({"method": "pso"}, "needs n_regimes=1, .* use 'em-pso'"),
        ({"starts": 0}, "starts must be an integer"),
        ({"starts": regimes.Model([[1]], [0], [1])}, "starts must be a model with 2 regimes"),
        ({"seed": 1.5}, "seed must be an integer"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"max_iterations": 0}, "max_iterations must be"),
    ],
)
def test_bad_options_are_named(stock, options, message):
    with pytest.raises(ValueError, match=message):
        regimes.fit(stock, **options)


@pytest.mark.parametrize("size", [0.5, -50])
def test_an_outlier_that_takes_over_a_regime_is_named(stock, size):
    returns = stock.copy()
    returns["2006-06-01"] = size
    (note,) = fit_noting(returns, starts=2).notes
    assert "2006-06-01" in note
    assert "variance of regime 1" in note
