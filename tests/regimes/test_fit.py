"""Estimates and standard errors, against known maxima, two peers and simulated truth."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from pensionlab import regimes

EM_METHODS = ["squarem", "em", "em-gradient", "em-pso", "em-pso-gradient"]


def test_the_default_reaches_the_known_maxima(stock_fit, pair_fit):
    assert stock_fit.loglik > 11_668.1
    assert pair_fit.loglik > 36_175.6
    assert stock_fit.converged and pair_fit.converged
    assert stock_fit.notes == pair_fit.notes == ()


def test_shapes_and_labels(stock, stock_fit, pair, pair_fit):
    assert stock_fit.means.shape == stock_fit.standard_errors.volatilities.shape == (2,)
    assert pair_fit.volatilities.shape == pair_fit.standard_errors.means.shape == (2, 2)
    assert stock_fit.correlations.shape == (2, 1, 1)
    assert pair_fit.names == ("stock", "bond")
    assert pair_fit.smoothed.index.equals(pair.index)
    assert isinstance(regimes.fit(stock.tolist(), starts=1).filtered, np.ndarray)


def test_the_fit_is_what_its_model_says(pair, pair_fit):
    assert pair_fit.model.loglik(pair) == pytest.approx(pair_fit.loglik, abs=1e-6)
    assert pair_fit.history[-1] == pytest.approx(pair_fit.loglik, abs=1e-6)
    assert_allclose(pair_fit.model.filter(pair), pair_fit.filtered, atol=1e-8)
    assert_allclose(pair_fit.model.smooth(pair), pair_fit.smoothed, atol=1e-8)
    assert pair_fit.simulate(7).returns.shape == (7, 2)
    assert pickle.loads(pickle.dumps(pair_fit)).standard_errors.means.shape == (2, 2)


@pytest.mark.parametrize("k", [2, 3])
def test_agrees_with_hmmlearn(pair, k):
    GaussianHMM = pytest.importorskip("hmmlearn.hmm").GaussianHMM

    scaled = (pair / pair.std()).to_numpy()
    ours = regimes.fit(scaled, k)
    peer = GaussianHMM(
        k, "full", covars_prior=0, n_iter=500, tol=1e-6, random_state=0, implementation="scaling"
    ).fit(scaled)
    assert ours.loglik > peer.score(scaled) - 1e-4
    if k == 2:
        order = np.argsort(peer.covars_[:, 0, 0])
        assert_allclose(ours.transition, peer.transmat_[np.ix_(order, order)], atol=1e-4)
        assert_allclose(ours.smoothed, peer.predict_proba(scaled)[:, order], atol=1e-3)
        assert ours.aic == pytest.approx(peer.aic(scaled), abs=1e-3)
        assert ours.bic == pytest.approx(peer.bic(scaled), abs=1e-3)


def test_standard_errors_agree_with_statsmodels(stock, stock_fit):
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    peer = MarkovRegression(100 * stock.to_numpy(), 2, switching_variance=True).fit()
    errors = stock_fit.standard_errors
    by_variance = 2 * stock_fit.volatilities * errors.volatilities
    ours = np.concatenate([errors.transition[:, 0], 100 * errors.means, 1e4 * by_variance])
    # statsmodels starts the chain from its stationary law, which moves the estimates a little.
    assert_allclose(ours, peer.bse, rtol=0.02)


def test_standard_errors_agree_with_a_simulation_study():
    truth = regimes.Model(
        [[0.95, 0.05], [0.1, 0.9]],
        [[0.1, 0], [-0.2, 0.1]],
        [[1, 0.5], [2.5, 1.5]],
        correlations=[[[1, 0.5], [0.5, 1]], [[1, -0.3], [-0.3, 1]]],
    )

    def flat(x):
        parts = [x.transition[:, 0], x.means, x.volatilities, x.correlations[:, 0, 1]]
        return np.concatenate(parts, axis=None)

    fits = [regimes.fit(truth.simulate(1500, seed=s).returns, starts=1) for s in range(300)]
    estimates = np.array([flat(fit) for fit in fits])
    errors = np.array([flat(fit.standard_errors) for fit in fits])
    # From 300 histories a standard deviation is known to 4%, and a coverage rate to 1.3%.
    assert_allclose(errors.mean(axis=0), estimates.std(axis=0), rtol=0.13)
    assert_allclose((abs(estimates - flat(truth)) < 1.96 * errors).mean(axis=0), 0.95, atol=0.04)


@pytest.mark.filterwarnings("ignore:.*treat those steps as missing")
@pytest.mark.parametrize(("k", "stale"), [(1, 0), (3, 0), (2, 0.4)])
def test_standard_errors_agree_with_repeated_samples_of_other_kinds(k, stale):
    truth = regimes.Model(0.85 * np.eye(k) + 0.15 / k, np.zeros(k), 4.0 ** np.arange(k))
    names = ["transition"] * (k > 1) + ["means", "volatilities"]
    estimates, errors = [], []
    for seed in range(200):
        returns = truth.simulate(1200, seed=seed).returns
        returns[np.random.default_rng(seed + 200).random(1200) < stale] = 0
        fit = regimes.fit(returns, k, starts=truth, tolerance=1e-3)
        assert bool(fit.notes) == bool(stale)
        for rows, source in ((estimates, fit), (errors, fit.standard_errors)):
            rows.append(np.concatenate([getattr(source, name) for name in names], axis=None))
    # From 200 histories a standard deviation is known to 5%.
    assert_allclose(np.mean(errors, axis=0), np.std(estimates, axis=0, ddof=1), rtol=0.17)


@pytest.mark.parametrize("method", [*EM_METHODS, "pso", "pso-gradient"])
def test_one_regime_is_the_sample_moments(pair, method):
    fit = regimes.fit(pair, 1, method=method)
    exact = multivariate_normal(pair.mean(), pair.cov(ddof=0)).logpdf(pair).sum()
    assert fit.converged
    assert fit.loglik == pytest.approx(exact, abs=1e-6)
    errors, sigma, rho = fit.standard_errors, pair.std(ddof=0), pair.corr().iloc[0, 1]
    assert_allclose(errors.means[0], sigma / np.sqrt(fit.n), rtol=1e-4)
    assert_allclose(errors.volatilities[0], sigma / np.sqrt(2 * fit.n), rtol=1e-4)
    assert errors.correlations[0, 0, 1] == pytest.approx((1 - rho**2) / np.sqrt(fit.n), rel=1e-4)
    assert errors.notes == ()


@pytest.mark.parametrize("method", EM_METHODS)
def test_every_method_climbs_to_the_top_from_a_poor_start(stock, stock_fit, method):
    poor = regimes.Model([[0.5, 0.5], [0.5, 0.5]], [0.01, -0.01], [0.1, 0.03])
    fit = regimes.fit(stock, method=method, starts=poor)
    assert fit.history[0] < 9000
    assert np.diff(fit.history).min() > -1e-8
    assert fit.converged
    assert fit.loglik == pytest.approx(stock_fit.loglik, abs=1e-5)


def test_the_methods_take_different_first_steps(stock):
    poor = regimes.Model([[0.5, 0.5], [0.5, 0.5]], [0.01, -0.01], [0.1, 0.03])
    with pytest.warns(UserWarning, match="did not converge"):
        exact, newton, swarm, both = (
            regimes.fit(stock, method=method, starts=poor, max_iterations=2).loglik
            for method in EM_METHODS[1:]
        )
    assert newton < both
    assert np.diff(np.sort([exact, newton, swarm, both])).min() > 1


@pytest.mark.parametrize("method", EM_METHODS[1:])
def test_every_method_handles_five_series(random_model, method):
    returns = random_model(2, 5).simulate(600).returns
    fit = regimes.fit(returns, method=method, starts=1, tolerance=1e-5)
    assert fit.converged
    assert fit.loglik == pytest.approx(regimes.fit(returns).loglik, abs=1e-3)


@pytest.mark.parametrize(("k", "d"), [(2, 5), (3, 1), (3, 5), (4, 2)])
def test_recovers_the_truth_within_its_standard_errors(random_model, k, d):
    truth = random_model(k, d)
    returns = truth.simulate(3000).returns
    fit = regimes.fit(returns, k)
    assert fit.loglik > truth.loglik(returns)
    for name in ("transition", "means", "volatilities", "correlations"):
        gap = getattr(fit, name).ravel() - getattr(truth, name).ravel()
        assert (abs(gap) <= 4.5 * getattr(fit.standard_errors, name).ravel() + 1e-12).all()


def test_finds_regimes_that_differ_only_in_mean_or_correlation():
    chain = [[0.97, 0.03], [0.03, 0.97]]
    links = [[[1, rho], [rho, 1]] for rho in (-0.7, 0.7)]
    for truth in (
        regimes.Model(chain, [-1, 1], [1, 1]),
        regimes.Model(chain, np.zeros((2, 2)), np.ones((2, 2)), correlations=links),
    ):
        returns = truth.simulate(1000).returns
        assert regimes.fit(returns).loglik > truth.loglik(returns)


def test_several_starts_beat_a_local_maximum(stock):
    monthly = stock.resample("ME").sum()
    best = regimes.fit(monthly)
    trapped = regimes.fit(
        monthly, method="em", starts=replace(best.model, initial=1 - best.initial)
    )
    assert trapped.converged
    assert trapped.loglik < best.loglik - 0.5
    assert regimes.fit(monthly, starts=40).loglik == pytest.approx(best.loglik, abs=1e-4)


def test_a_transition_that_never_happens_has_no_standard_error_and_says_so(stock):
    fit = regimes.fit(stock, 3)
    errors = fit.standard_errors
    assert np.argwhere(np.isnan(errors.transition)).tolist() == [[0, 2], [2, 0]]
    assert np.isfinite(errors.volatilities).all()
    assert "estimated at 0 or 1" in str(fit.summary())


def test_twin_regimes_have_no_standard_errors_and_say_so(stock):
    twins = regimes.Model([[0.5, 0.5], [0.5, 0.5]], [0, 0], [0.01, 0.01])
    errors = regimes.fit(stock, method="em", starts=twins).standard_errors
    assert np.isnan(errors.means).all()
    assert "flat or not at a maximum" in errors.notes[0]


def test_summary_shows_the_estimates(pair_fit):
    summary = pair_fit.summary()
    assert_allclose(summary.estimates.loc["volatility, bond"], pair_fit.volatilities[:, 1])
    assert_allclose(summary.estimates.loc["chance of regime 1 next"], [0.0377, 0.9096], atol=1e-4)
    for text in (repr(summary), summary._repr_html_()):
        assert "36,175.67" in text
        assert "-0.110 (0.022)" in text


def test_summary_keeps_names_as_text(pair):
    named = pair.set_axis(["<b>US$ & co</b>", "two\nlines\x1b[31m"], axis=1)
    summary = regimes.fit(named, 1).summary()
    assert "<b>" not in summary._repr_html_()
    assert "&lt;b&gt;US$ &amp; co" in summary._repr_html_()
    assert "two lines [31m" in repr(summary)
