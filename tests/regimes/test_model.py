"""The banded recursions against a plain loop in logs, and the model's own checks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from pensionlab import regimes

CHAIN = [[0.9, 0.1], [0.2, 0.8]]


def by_loop(model, returns):
    k, d, _ = model.correlations.shape
    laws = zip(
        model.means.reshape(k, d), model.volatilities.reshape(k, d), model.correlations, strict=True
    )
    rows = np.reshape(returns, (-1, d))
    density = np.column_stack(
        [multivariate_normal(m, c * np.outer(s, s)).logpdf(rows) for m, s, c in laws]
    )
    chain, add = np.log(model.transition), np.logaddexp.reduce
    forward, backward = density.copy(), np.zeros_like(density)
    forward[0] += np.log(model.initial)
    for t in range(1, len(rows)):
        forward[t] += add(forward[t - 1][:, None] + chain, axis=0)
        backward[-t - 1] = add(chain + density[-t] + backward[-t], axis=1)
    loglik = add(forward[-1])
    filtered = np.exp(forward - add(forward, axis=1, keepdims=True))
    return loglik, filtered, np.exp(forward + backward - loglik)


def assert_matches_loop(model, returns, atol=1e-8):
    loglik, filtered, smoothed = by_loop(model, returns)
    assert model.loglik(returns) == pytest.approx(loglik, rel=1e-11, abs=1e-9)
    assert_allclose(model.filter(returns), filtered, atol=atol)
    assert_allclose(model.smooth(returns), smoothed, atol=atol)


@given(k=st.integers(1, 5), d=st.integers(1, 5), n=st.integers(1, 60), seed=st.integers(0, 99))
def test_recursions_match_a_loop(random_model, k, d, n, seed):
    returns = random_model(3, d, seed + 1).simulate(n, seed=seed).returns
    assert_matches_loop(random_model(k, d, seed), returns)


@pytest.mark.parametrize("n", [4095, 4096, 4097, 9000])
def test_recursions_carry_across_windows(random_model, n):
    model = random_model(3, 1)
    assert_matches_loop(model, model.simulate(n).returns)


def test_recursions_survive_data_that_switch_against_a_sticky_chain():
    sticky = regimes.Model([[1 - 1e-30, 1e-30], [1e-30, 1 - 1e-30]], [-1, 1], [0.02, 0.02])
    assert_matches_loop(sticky, np.tile([-1.0, 1.0], 300))


@pytest.mark.parametrize("where", [0, 150, -1])
def test_an_outlier_of_thousands_of_volatilities_does_not_underflow(stock, stock_fit, where):
    returns = stock.to_numpy()[:300].copy()
    returns[where] = 50
    assert_matches_loop(replace(stock_fit.model, initial=[0.5, 0.5]), returns, atol=1e-6)


def test_an_absorbing_regime_is_allowed():
    model = regimes.Model([[0.99, 0.01], [0, 1]], [0, 0], [1, 5], initial=[1, 0])
    returns, path = model.simulate(1000)
    assert (np.diff(path) >= 0).all()
    assert (model.smooth(returns).argmax(axis=1) == path).mean() > 0.99
    assert model.durations[1] == np.inf


def test_simulation_has_the_models_moments(random_model):
    model = random_model(3, 2)
    returns, path = model.simulate(200_000, seed=1)
    moves = pd.crosstab(path[:-1], path[1:], normalize="index")
    assert_allclose(moves, model.transition, atol=0.005)
    assert_allclose(np.bincount(path) / len(path), model.stationary, atol=0.02)
    for i in range(3):
        inside = returns[path == i]
        assert_allclose(inside.mean(axis=0), model.means[i], atol=0.02 * inside.std())
        assert_allclose(inside.std(axis=0), model.volatilities[i], rtol=0.015)
        assert_allclose(np.corrcoef(inside.T), model.correlations[i], atol=0.02)
        spells = np.diff(path == i, prepend=False).sum() / 2
        assert len(inside) / spells == pytest.approx(model.durations[i], rel=0.06)


def test_simulation_follows_its_seed_and_initial_law():
    model = regimes.Model(CHAIN, [0, 0], [1, 2], initial=[0, 1])
    assert {model.simulate(1, seed=seed).regimes[0] for seed in range(30)} == {1}
    assert np.array_equal(model.simulate(9).returns, model.simulate(9).returns)
    assert not np.array_equal(model.simulate(9).returns, model.simulate(9, seed=1).returns)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transition": [[0.9, 0.2], [0.2, 0.8]]}, "row sum of transition"),
        ({"transition": [0.5, 0.5]}, "square"),
        ({"means": [0, 0, 0]}, "means must have shape"),
        ({"means": [0, np.nan]}, "means must be a finite"),
        ({"volatilities": [1, 0]}, "volatilities must be"),
        ({"volatilities": [[1], [2]]}, "shape of means"),
        ({"initial": [1, 0, 0]}, "initial must have shape"),
        ({"correlations": np.eye(2)}, "correlations must have shape"),
        ({"correlations": [[0.5]]}, "diagonal of ones"),
    ],
)
def test_bad_parameters_are_named(changes, message):
    arguments = {"transition": CHAIN, "means": [0, 0], "volatilities": [1, 2]}
    with pytest.raises(ValueError, match=message):
        regimes.Model(**arguments | changes)


def test_returns_must_suit_the_model(pair, stock_fit):
    with pytest.raises(ValueError, match="one column for each of the model's 1 series, got 2"):
        stock_fit.model.loglik(pair)
    with pytest.raises(ValueError, match="within 1e100 volatilities"):
        regimes.Model(CHAIN, [0, 0], [1e-140, 1]).loglik([1e90])
