import numpy as np
import pandas as pd
import pytest

from pensionlab import allocation
from pensionlab.papers import _scoring, luo2023
from pensionlab.papers.luo2023 import MODEL, _scorecard

BOTH = {"printed": luo2023.printed_strategy, "corrected": allocation.optimal_strategy}


@pytest.fixture(scope="module")
def card():
    return luo2023.scorecard()


def test_the_values_at_time_zero():
    now, w = allocation.state_at(MODEL), luo2023.printed_weights(MODEL, wealth=5)
    assert [now.future_contributions, now.guarantee] == pytest.approx([21.8948, 9.6031], abs=5e-5)
    assert [w.bond, w.indexed_bond, w.stock] == pytest.approx([-0.3607, -0.8977, 1.6271], abs=5e-5)


@pytest.mark.parametrize("drift", [None, 0.12])
def test_the_printed_amounts_are_the_printed_weights(drift):
    where = {"t": [0, 9, 30], "wealth": np.array([-3, 20, 70]), "rate": 0.08}
    law = (0.2, 0.8) if drift is None else (0.625, 0.375)
    w = luo2023.printed_weights(MODEL, probabilities=law, **where)
    state = allocation.state_at(MODEL, probabilities=(0.2, 0.8), **where)
    amounts = luo2023.printed_strategy(state, drift=drift)
    np.testing.assert_allclose(amounts / where["wealth"], [w.bond, w.indexed_bond, w.stock])


def test_the_printed_strategy_reads_a_drift_by_its_labels():
    wealth, drift = pd.Series({"a": -30.0, "b": 70.0}), pd.Series({"b": 0.12, "a": 0.02})
    amounts = luo2023.printed_strategy(allocation.state_at(MODEL, wealth=wealth), drift=drift)
    for column, name in zip(np.transpose(amounts), wealth.index, strict=True):
        alone = allocation.state_at(MODEL, wealth=wealth[name])
        np.testing.assert_allclose(column, luo2023.printed_strategy(alone, drift=drift[name]))


def test_the_printed_strategy_checks_its_drift():
    state = allocation.state_at(MODEL, wealth=pd.Series({"a": 5.0, "b": 70.0}))
    with pytest.warns(UserWarning, match="drift looks like a percentage"):
        luo2023.printed_strategy(state, drift=7)
    with pytest.warns(UserWarning, match="drift is matched by position"):
        luo2023.printed_strategy(state, drift=pd.Series({"a": 0.1, "c": 0.1}))
    with pytest.raises(ValueError, match="drift"):
        luo2023.printed_strategy(state, drift=[0.1, 0.1, 0.1])


def test_finer_trading_mends_only_the_corrected_strategy():
    # A short career with almost no surplus. The book counts the paper's own member.
    member = MODEL.replace(retirement=3, death=7, wealth=2.26)
    quarterly, monthly, daily = (
        allocation.compare(member, BOTH, paths=3000, steps_per_year=n) for n in (4, 12, 252)
    )
    shares = [runs["corrected"].shortfall_probability for runs in (quarterly, monthly, daily)]
    assert shares[0] > shares[1] > shares[2]
    assert shares[2] + 3 * daily["corrected"].standard_error < 0.005
    for runs in (quarterly, monthly, daily):
        assert 0.45 < runs["printed"].shortfall_probability < 0.6


def test_the_scorecard_covers_every_panel_once(card):
    panels = {2: "abc", 3: "abc", 4: "abc", 5: "ab", 6: "abcd"}
    items = {f"Figure {n}({panel})" for n, letters in panels.items() for panel in letters}
    assert set(card["item"]) == items | {"Table 1", "Theorem 3", "Figure 1"}
    assert not card.duplicated(["item", "cell"]).any()


def test_the_claims_that_differ(card):
    differing = card[card["verdict"] == "differs"]
    assert differing.groupby("item").size().to_dict() == {
        "Theorem 3": 1,
        "Figure 1": 4,
        "Figure 4(b)": 2,
        **{f"Figure 6({panel})": 1 for panel in "ab"},
    }
    assert differing.set_index("published").loc["-1.31", "computed"] == pytest.approx(
        -0.26, abs=5e-3
    )


def test_arithmetic_and_fitted_rows_are_marked(card):
    assert card.loc[card["kind"] == "arithmetic", "item"].tolist() == ["Table 1"] * 2
    assert card.loc[card["kind"] == "fitted", "published"].tolist() == ["1.6", "sold short"]


@pytest.mark.parametrize(
    ("words", "holds"),
    [
        ("rises|more stock|starts high|the largest", lambda x: x > 0),
        ("falls|sold short", lambda x: x < 0),
        ("almost .*|no real difference|.* converge", lambda x: x.abs() < _scoring.SLIGHT),
    ],
)
def test_equal_words_get_equal_tests(card, words, holds):
    rows = card[card["published"].str.fullmatch(words)]
    assert len(rows) > 5
    assert (rows["verdict"] == "consistent").equals(holds(rows["computed"]))


def test_the_printed_rule_passes_when_it_fails_no_more_than_the_corrected_one():
    (*_, row) = _scorecard._text(MODEL.replace(wealth=100))
    assert row.computed > 0
    assert row.verdict == "consistent"


def test_the_scorecard_takes_other_values_for_the_two_blanks_only():
    with pytest.raises(ValueError, match="only in wealth and contribution"):
        luo2023.scorecard(MODEL.replace(gamma=0))


def test_the_printed_surplus_is_affine_in_the_two_inferred_inputs():
    def surplus(wealth, first):
        member = MODEL.replace(wealth=wealth, contribution={"initial": first})
        return allocation.simulate(member, BOTH["printed"], paths=50, steps_per_year=2).surplus

    np.testing.assert_allclose(surplus(2, 0.6) + surplus(8, 1.4), 2 * surplus(5, 1), rtol=1e-8)


def test_tables_are_the_callers_own():
    tables = luo2023.tables()
    assert tables["table1"].loc["a", "value"] == 0.005
    assert all(frame.index.name and frame.notna().all(axis=None) for frame in tables.values())
    tables["figure4a"].iloc[:] = 0
    assert luo2023.tables()["figure4a"].loc[0.5, "stock"] == luo2023.printed_weights(MODEL).stock


def test_each_figure_has_the_papers_panels():
    figures = {name: draw() for name, draw in luo2023.figures().items()}
    assert [len(figure.axes) for figure in figures.values()] == [1, 3, 3, 3, 2, 4]
    stock = figures["figure1"].axes[0].lines[2].get_ydata()
    np.testing.assert_array_equal(stock, luo2023.tables()["figure1"]["stock"])
