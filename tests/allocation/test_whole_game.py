import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from pensionlab import allocation
from pensionlab.allocation import Stock, optimal_strategy, solve_game, state_at
from pensionlab.papers.luo2023 import MODEL, printed_strategy

COARSE = {"points": (31, 17)}
ONE = MODEL.replace(stock=Stock(drifts=0.1, volatility=0.25))
SHORT = MODEL.replace(retirement=5, death=10)
solved = cache(solve_game)


def shares(game, **where):
    return np.array(game.at(state_at(game.model, **where)).portfolio)


def exposure(model, point, rate):
    """Return Σᵀπ, with the bonds' loadings taken from their prices."""
    nominal, indexed = (
        model.rate.volatility * allocation.exponents(model, term, index)[1]
        for term, index in ((model.bond_maturity, None), (model.indexed_maturity, model.prices))
    )
    bond, linked, stock = point.portfolio
    first = (bond * nominal + linked * (indexed + model.prices.rate_loading)) * np.sqrt(rate)
    rest = linked * model.prices.inflation_loading, stock * model.stock.volatility
    return np.array(np.broadcast_arrays(first, *rest))


def play(game, paths, steps, generator=None):
    """Play both controls by Euler steps under the market's measure, without using g.

    Return each path's payoff, and where the backward equation ends if run forwards from U₁(0).
    """
    model, rng = game.model, np.random.default_rng(0)
    now, short, stock, dt = state_at(model), model.rate, model.stock, model.retirement / steps
    r, xi = np.full(paths, short.initial), np.full(paths, stock.probabilities[0])
    z, y, paid, u1 = np.ones(paths), np.ones(paths), 0, game.at(now).u1 / now.surplus
    for t in np.arange(steps) * dt:
        law = np.column_stack([xi, 1 - xi])
        point = game.at(replace(now, t=t, rate=r, probabilities=law))
        u, theta = exposure(model, point, r), np.array(np.broadcast_arrays(*point.distortion))
        premium = (law @ stock.drifts - r) / stock.volatility
        prices = np.array([short.risk_price * r**0.5, model.inflation_risk_price + 0 * r, premium])
        dw = theta * dt + rng.normal(0, dt**0.5, (3, paths))
        penalty = (theta**2).sum(0) / (2 * (1 - model.gamma))
        hamiltonian = -r - (u * (prices + theta)).sum(0) - penalty
        u2 = np.array(point.u2) / now.surplus
        u1 = u1 + y * z * (-hamiltonian * dt + (u2 * dw).sum(0))
        # The last term has a mean of zero for any controls, and cancels most of the noise.
        paid = paid + z * (penalty * dt + (theta * (dw - theta * dt)).sum(0) / (1 - model.gamma))
        z = z * np.exp(r * dt + (u * (prices * dt + dw - u * dt / 2)).sum(0))
        y = y * np.exp((theta * (dw - theta * dt / 2)).sum(0))
        r = abs(r + short.speed * (short.level - r) * dt - short.volatility * r**0.5 * dw[0])
        q = np.array(generator(t) if generator else stock.generator)
        signal = xi * (1 - xi) * (stock.drifts[0] - stock.drifts[1]) / stock.volatility
        xi = np.clip(xi + law @ q[:, 0] * dt + signal * dw[2], 0, 1)
    return z + paid, u1


def test_the_game_in_the_papers_market():
    game = solved(MODEL)
    assert game.multiple == pytest.approx(8.484, abs=5e-4)
    np.testing.assert_allclose(shares(game), [0.6842, 0.0295, 0.0641], atol=1e-4)
    assert solved(MODEL, strategy=optimal_strategy).multiple == pytest.approx(3.607, abs=5e-4)


def test_power_utility_in_the_papers_market():
    model = MODEL.replace(gamma=-1)
    best = solve_game(model, objective="power")
    myopic = solve_game(model, objective="power", strategy=optimal_strategy)
    np.testing.assert_allclose([best.multiple, myopic.multiple], [7.006, 6.275], atol=5e-4)
    np.testing.assert_allclose(shares(best), [0.4494, 0.0625, 0.1366], atol=1e-4)


def test_log_utility_is_myopic(rich):
    model = rich.replace(gamma=0)
    state = state_at(model, t=[0, 2, 5], rate=[0, 0.03, 0.2], wealth=50)
    best = solve_game(model, objective="power", **COARSE)
    np.testing.assert_allclose(best.strategy(state), optimal_strategy(state), atol=1e-10)


def test_extreme_caution_buys_the_bond_that_matures_at_retirement():
    game = solve_game(MODEL.replace(gamma=-1e8), **COARSE)
    assert game.multiple == pytest.approx(4.4356, abs=5e-5)
    assert shares(game)[0] == pytest.approx(1.0630, abs=5e-5)
    t, rate = np.array([0, 7.3, 21, 29.5]), np.array([0.05, 0, 0.3, 0.9])
    point = game.at(state_at(MODEL, t=t, rate=rate, wealth=99))
    np.testing.assert_allclose(point.multiple, 1 / allocation.price(MODEL, 30 - t, rate=rate), 5e-4)
    durations = allocation.exponents(MODEL, 30 - t)[1] / allocation.exponents(MODEL, 20)[1]
    np.testing.assert_allclose(point.portfolio, [durations, 0 * t, 0 * t], atol=1e-4)


@pytest.mark.parametrize("penalty", [0, 0.5, -0.5])
def test_a_constant_market_is_a_savings_account(penalty):
    model = ONE.replace(rate={"level": 0.05, "volatility": 1e-6, "risk_price": 0})
    game, growth = solve_game(model, terminal_penalty=penalty), np.exp(0.05 * 30)
    g = (1 + penalty) * growth + (0.2**2 + 0.02**2) * (growth - 1) / 0.05
    assert game.multiple == pytest.approx(g, rel=1e-4)
    assert shares(game)[2] == pytest.approx(0.2 / (0.5 * 0.25 * g), rel=1e-4)
    end = game.at(state := state_at(model, t=30, wealth=99))
    assert end.u1 == pytest.approx(-penalty * state.surplus, abs=1e-9)


def test_the_error_falls_as_the_square_of_the_spacing():
    grids = [{"points": (21, 5)}, {"points": (41, 9)}, {}, {"points": (161, 33)}]
    values = [solved(MODEL, **grid).multiple for grid in grids]
    changes = np.diff(values)
    np.testing.assert_allclose(np.log2(changes[:-1] / changes[1:]), 2, atol=0.25)
    assert abs(solved(MODEL).multiple - values[-1]) < solved(MODEL).error < 1e-3


@pytest.mark.parametrize("given", [{}, {"strategy": optimal_strategy}])
def test_the_value_is_that_of_simulated_play(given, z_score):
    game = solved(MODEL, **given)
    payoffs, _ = play(game, 2000, 360)
    assert z_score(payoffs, game.multiple) < 4
    assert payoffs.std() / 2000**0.5 < 0.01 * game.multiple


def test_u1_and_u2_solve_the_backward_equation_on_each_path(rich):
    game = solve_game(rich, **COARSE)
    rough, fine = (np.abs(play(game, 200, steps)[1]).mean() for steps in (50, 800))
    assert fine < rough / 3
    assert fine < 0.02 * (game.multiple - 1)


def test_the_certainty_equivalent_is_that_of_simulated_careers(rich, z_score):
    model = rich.replace(contribution={"initial": 0}, living_standard={"initial": 0})
    best = solve_game(model, objective="power", **COARSE)
    strategy = pickle.loads(pickle.dumps(best.strategy))
    run = allocation.simulate(model, strategy, paths=4000, filter_method="bayes")
    assert z_score(model.wealth / run.surplus, 1 / best.multiple) < 4


@pytest.mark.parametrize("objective", ["game", "power"])
def test_no_nearby_strategy_secures_more(rich, objective):
    options = {"objective": objective, "points": (21, 17)}
    best = solve_game(rich, **options)

    def secured(tilt):
        def strategy(state):
            return [x + state.surplus * y for x, y in zip(best.strategy(state), tilt, strict=True)]

        return solve_game(rich, strategy=strategy, **options).multiple

    assert secured([0, 0, 0]) == pytest.approx(best.multiple, rel=1e-6)
    for tilt in np.vstack([np.eye(3), -np.eye(3)]) * 0.05:
        assert secured(tilt) < best.multiple - 2e-6


def test_the_value_is_finite_past_the_myopic_pairs_explosion():
    model = MODEL.replace(retirement=60, death=80)
    assert allocation.critical_horizon(model) < 47
    game = solve_game(model, **COARSE)
    wider = solve_game(model, highest_rate=4, points=(61, 9))
    assert game.multiple == pytest.approx(wider.multiple, rel=1e-3)
    assert game.multiple > 1 / allocation.price(model, 60)
    later = state_at(model, t=30, wealth=99, probabilities=MODEL.stock.probabilities)
    assert game.at(later).multiple == pytest.approx(solved(MODEL).multiple, rel=3e-4)


def test_one_regime_is_two_when_the_chain_is_known_and_stuck():
    stuck = Stock(drifts=(0, 0.1), volatility=0.25, generator=[[0, 0]] * 2, probabilities=(0, 1))
    two = solve_game(SHORT.replace(stock=stuck))
    assert two.multiple == pytest.approx(solve_game(SHORT.replace(stock=ONE.stock)).multiple, 1e-5)


def rising(t):
    return [[-0.1 - t, 0.1 + t], [2 * (t < 2), -2 * (t < 2)]]


def test_a_generator_that_varies_in_time(rich, z_score):
    game = solve_game(rich, generator=rising, **COARSE)
    payoffs, _ = play(game, 500, 1000, rising)
    assert z_score(payoffs, game.multiple) < 4
    assert z_score(payoffs, solve_game(rich, **COARSE).multiple) > 8
    with pytest.raises(ValueError, match="cannot be simulated"):
        allocation.simulate(rich, game.strategy, paths=2)


def test_a_varying_generator_with_a_blind_filter_is_an_ordinary_equation():
    """With a constant rate and log utility, log g is the integral of r + ΛᵀΛ/2."""
    rate = {"level": 0.05, "volatility": 1e-6, "risk_price": 0}
    model = SHORT.replace(gamma=0, rate=rate, stock={"drifts": (0.45, 0.44)})

    def slopes(t, y):
        premium = (y[:2] @ [0.45, 0.44] - 0.05) / 0.4
        return [*(y[:2] @ rising(t)), 0.05 + (premium**2 + 0.02**2) / 2]

    expected = solve_ivp(slopes, (0, 5), [0.3, 0.7, 0], rtol=1e-9, atol=1e-11).y[2, -1]
    game = solve_game(model, objective="power", generator=rising, **COARSE)
    assert np.log(game.multiple) == pytest.approx(expected, abs=2e-5)


def test_a_labelled_generator_is_aligned():
    model = SHORT.replace(stock={"drifts": pd.Series({"bull": 0.15, "bear": 0.07})})
    frame = pd.DataFrame([[-0.6, 0.6], [0.3, -0.3]], ["bear", "bull"], ["bear", "bull"])
    game = solve_game(model, generator=lambda t: frame, points=(21, 5))
    assert game.multiple == pytest.approx(solve_game(model, points=(21, 5)).multiple, rel=1e-5)


def test_high_rates_are_right_or_refused():
    game, wider = solved(MODEL), solve_game(MODEL, highest_rate=4, points=(161, 17))
    assert wider.multiple == pytest.approx(game.multiple, abs=2e-4)
    with pytest.warns(UserWarning, match="percentage"):
        edge, beyond = (
            state_at(MODEL, t=[0, 25, 29], wealth=99, rate=x * game.highest_rate) for x in (1, 1.1)
        )
    np.testing.assert_allclose(game.at(edge).multiple, wider.at(edge).multiple, rtol=0.01)
    np.testing.assert_allclose(game.at(edge).portfolio, wider.at(edge).portfolio, atol=0.01)
    with pytest.raises(ValueError, match="larger highest_rate"):
        game.strategy(beyond)


def test_a_sharp_filter_on_a_coarse_grid_draws_a_warning():
    sharp = MODEL.replace(stock={"drifts": (0.15, -0.25), "volatility": 0.15})
    with pytest.warns(UserWarning, match="raise points"):
        solve_game(sharp, points=(41, 9))


def maturing_bond(state):
    durations = allocation.exponents(state.model, [30 - state.t, 20])[1]
    shares = durations[0] / durations[1], 0, 0
    parts = zip(shares, state.guarantee_hedge, state.contribution_hedge, strict=True)
    return [state.surplus * share + owed - due for share, owed, due in parts]


@pytest.mark.parametrize("options", [{"objective": "power"}, {}, {"highest_rate": 2.2}])
def test_the_maturing_bond_secures_what_it_pays(options):
    game = solve_game(ONE.replace(gamma=-1), strategy=maturing_bond, points=(41, 5), **options)
    assert game.multiple == pytest.approx(1 / allocation.price(ONE, 30), rel=1e-5)


def test_the_games_strategy_secures_the_games_value_on_another_grid():
    secured = solve_game(MODEL, strategy=solved(MODEL).strategy, points=(51, 9))
    assert secured.multiple == pytest.approx(solved(MODEL).multiple, abs=5e-4)


def test_the_ceiling_matters_unless_high_rates_are_met_with_the_maturing_bond():
    game = solved(ONE)

    def frozen(state):
        return game.strategy(replace(state, rate=np.minimum(state.rate, 0.5)))

    def retreating(state):
        moved = np.clip((state.rate - 0.3) / 0.2, 0, 1)
        pairs = zip(frozen(state), maturing_bond(state), strict=True)
        return [(1 - moved) * x + moved * y for x, y in pairs]

    with pytest.warns(UserWarning, match="highest_rate"):
        assert solve_game(ONE, strategy=frozen, points=(41, 5)).multiple < 0.97 * game.multiple
    low, high = (
        solve_game(ONE, strategy=retreating, points=(41, 5), highest_rate=top).multiple
        for top in (1.5, 2)
    )
    assert low == pytest.approx(high, rel=2e-4)
    assert 0.99 * game.multiple < high < game.multiple


def test_an_unbounded_loss_is_refused():
    def reckless(state):
        bond, indexed, stock = optimal_strategy(state)
        return bond + 40 * state.surplus, indexed, stock

    with pytest.raises(ValueError, match="could not be solved"):
        solve_game(ONE.replace(gamma=-1), objective="power", strategy=reckless, points=(21, 5))


def test_a_negative_surplus_holds_the_hedges_and_has_no_value():
    state = state_at(MODEL, wealth=-20)
    np.testing.assert_allclose(solved(MODEL).strategy(state), optimal_strategy(state))
    with pytest.raises(ValueError, match="surplus must be at least 0"):
        solved(MODEL).at(state)
    with pytest.raises(ValueError, match="retirement date"):
        solved(MODEL).at(state_at(SHORT))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "log"}, "objective must be"),
        ({"objective": "power"}, "gamma must be at most 0"),
        ({"objective": "power", "terminal_penalty": 1}, "terminal_penalty must be 0"),
        ({"terminal_penalty": -1}, "above -1"),
        ({"terminal_penalty": lambda y, z: z**2}, "h = cYZ"),
        ({"generator": np.eye(2)}, "function of time"),
        ({"generator": lambda t: np.eye(2)}, "row sum of generator.* at t = 30"),
        ({"points": 81}, "two counts"),
        ({"points": (81, 3)}, "points must be an integer"),
        ({"highest_rate": 0}, "highest_rate must be"),
        ({"strategy": 0.5}, "function of the state"),
        ({"strategy": lambda state: (np.nan, 0, 0)}, "three finite amounts"),
        ({"strategy": printed_strategy}, "shares of the surplus"),
        ({"strategy": allocation.fixed_mix(stock=0.6)}, "shares of the surplus"),
    ],
)
def test_what_cannot_be_solved_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        solve_game(MODEL, **options)


def test_more_than_two_regimes_are_refused(five_regimes):
    with pytest.raises(ValueError, match="one or two regimes, got 5"):
        solve_game(MODEL.replace(stock=five_regimes))
