import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from pensionlab import allocation
from pensionlab.allocation import Stock, mean_estimate, wonham_filter
from pensionlab.papers.luo2023 import MODEL

STOCK = Stock(drifts=(0.3, -0.2), volatility=0.2, generator=((-1, 1), (2, -2)))


def random_prices(size, dt, seed=0):
    return np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.2 * dt**0.5, size)))


def test_bayes_agrees_with_hmmlearn():
    dt, prices = 1 / 52, random_prices(200, 1 / 52)
    half = expm(np.array(STOCK.generator) * dt / 2)
    peer = pytest.importorskip("hmmlearn.hmm").GaussianHMM(2)
    peer.startprob_, peer.transmat_ = STOCK.probabilities @ half, half @ half
    peer.means_ = (np.array(STOCK.drifts)[:, None] - 0.02) * dt
    peer.covars_ = np.full((2, 1), 0.04 * dt)
    expected = peer.predict_proba(np.diff(np.log(prices))[:, None])[-1] @ half
    ours = wonham_filter(STOCK, prices, times=np.arange(200) * dt)
    np.testing.assert_allclose(ours.iloc[-1], expected, rtol=1e-9)


def test_each_method_converges_at_its_order():
    size = 2**13
    times = np.arange(size + 1) / 512
    prices = random_prices(size + 1, 1 / 512)
    reference = wonham_filter(STOCK, prices, times=times)[0]

    def order(method):
        errors = [
            (
                wonham_filter(STOCK, prices[::k], times=times[::k], method=method)[0] - reference
            ).std()
            for k in (4, 64)
        ]
        return np.log(errors[1] / errors[0]) / np.log(16)

    assert order("bayes") == pytest.approx(1, abs=0.2)
    assert order("balanced") == pytest.approx(0.5, abs=0.2)


@given(
    st.lists(st.tuples(st.floats(1e-6, 50), st.floats(-20, 20)), min_size=1, max_size=10),
    st.sampled_from(["bayes", "balanced"]),
    st.floats(0.005, 1),
)
def test_the_filter_stays_on_the_simplex(five_regimes, steps, method, volatility):
    times, log_prices = np.cumsum([(0, 0), *steps], axis=0).T
    stock = Stock(volatility=volatility, **five_regimes)
    law = wonham_filter(stock, np.exp(log_prices), times=times, method=method).to_numpy()
    assert (law >= 0).all()
    np.testing.assert_allclose(law.sum(axis=1), 1, rtol=1e-12)


def test_a_regime_ruled_out_stays_ruled_out():
    stock = Stock(drifts=(1, -1), volatility=0.01, generator=np.zeros((2, 2)), probabilities=(1, 0))
    assert wonham_filter(stock, [1, 1e-9], times=[0, 1]).iloc[-1].tolist() == [1, 0]


@pytest.mark.parametrize("method", ["bayes", "balanced"])
def test_the_simulated_filter_is_the_filter_of_the_simulated_prices(rich, method):
    markets = list(allocation.scenarios(rich, paths=2, steps_per_year=12, filter_method=method))
    prices, times = [m.stock[1] for m in markets], [m.t for m in markets]
    observed = wonham_filter(rich.stock, prices, times=times, method=method)
    np.testing.assert_allclose(observed, [m.probabilities[1] for m in markets], atol=1e-10)


def test_the_filter_is_calibrated_and_averages_to_the_mean_estimate(rich, five_regimes, z_score):
    model = rich.replace(stock=five_regimes)
    *_, end = allocation.scenarios(model, paths=10_000, horizon=0.6, filter_method="bayes")
    for regime, expected in enumerate(mean_estimate(model.stock, 0.6)):
        inside, belief = end.regime == regime, end.probabilities[:, regime]
        assert z_score(inside, expected) < 4
        assert z_score((inside - belief) * (belief - expected), 0) < 4
        assert z_score(belief, expected) < 4


def test_the_mean_estimate_of_two_regimes():
    t = np.array([0, 1, 5, 1e4])
    exact = 2 / 3 + (0.3 - 2 / 3) * np.exp(-0.9 * t)
    np.testing.assert_allclose(mean_estimate(MODEL.stock, t)[:, 0], exact)


def test_one_regime_is_certain():
    stock = Stock(drifts=0.05, volatility=0.2)
    assert wonham_filter(stock, [1, 2, 1], times=[0, 1, 2])[0].tolist() == [1, 1, 1]


def test_dates_may_have_gaps_blanks_and_any_order():
    dates = pd.to_datetime(["2020-01-02", "2020-01-03", "2020-01-06", "2020-03-02", "2020-03-03"])
    series = pd.Series([100, 101, np.nan, 80, 85], index=dates)
    expected = wonham_filter(STOCK, [100, 101, 80, 85], times=np.array([0, 1, 60, 61]) / 365.25)
    for variant in (
        series,
        series[::-1],
        series.astype("Float64"),
        series.to_frame(),
        series.tz_localize("America/New_York"),
        series.to_period("D"),
        series.set_axis(dates.date),
    ):
        result = wonham_filter(STOCK, variant)
        np.testing.assert_allclose(result, expected)
        assert result.index.equals(variant.dropna().sort_index().index)


def test_times_may_be_dates_or_durations():
    dates = pd.to_datetime(["2020-01-01", "2020-03-01"])
    expected = wonham_filter(STOCK, [1, 0.8], times=[0, 60 / 365.25])
    for times in (dates, dates.to_numpy(), list(dates.date), pd.Series(dates), dates - dates[0]):
        np.testing.assert_allclose(wonham_filter(STOCK, [1, 0.8], times=times), expected)


def test_a_single_price_leaves_the_prior():
    assert tuple(wonham_filter(STOCK, [5], times=[0]).iloc[0]) == STOCK.probabilities


@pytest.mark.parametrize(
    ("prices", "options", "message"),
    [
        ([1, 2], {}, "times must be given"),
        (pd.Series([1, 2]), {}, "times must be given"),
        ([1, -2], {"times": [0, 1]}, "prices must be above 0, got -2.0 at index 1"),
        ([1, 2], {"times": [0]}, "one entry for each of the 2 prices"),
        ([1, 2], {"times": [3, 3]}, "distinct times, got two at 3"),
        ([], {"times": []}, "at least one price"),
        ([[1, 2]], {"times": [0, 1]}, "single series"),
        (pd.Series([1, 2], pd.to_datetime(["2020-01-01", None])), {}, "a date in every row"),
        ([1, 2], {"times": [0, 1], "method": "euler"}, "method must be 'bayes' or 'balanced'"),
    ],
)
def test_bad_series_are_named(prices, options, message):
    with pytest.raises(ValueError, match=message):
        wonham_filter(STOCK, prices, **options)
