import json

import numpy as np
import pytest

from booktools import figure_data
from pensionlab.notebook import explore
from pensionlab.notebook._chart import METADATA_KEY

TERMS, RATES, SIZES = np.linspace(1, 30, 30), [0.01, 0.03, 0.05], [1, 2, 3, 4]
SLIDERS = {
    "rate": {"label": "Interest", "values": RATES, "start": 0.03, "format": ".0%"},
    "term": {"label": "Term", "values": TERMS, "start": 10},
    "size": {"label": "Size", "values": SIZES, "start": 4},
}


def bond(rate, term, size):
    return {"Bond": size * np.exp(-rate * term), "Par": 1}


def draw(curves=bond, sliders=SLIDERS, **options):
    return explore(curves, sliders, **{"x": "term", "ylabel": "Price", **options})


def changed(name, **options):
    return {"sliders": {**SLIDERS, name: {**SLIDERS[name], **options}}}


def test_a_function_and_its_arrays_give_the_same_output():
    output = draw()._repr_mimebundle_()
    assert output == draw(bond(*np.ix_(RATES, TERMS, SIZES)))._repr_mimebundle_()
    chart = json.loads(json.dumps(output[1][METADATA_KEY], allow_nan=False))
    assert [slider["name"] for slider in chart["sliders"]] == ["rate", "size", "term"]
    values = np.reshape(chart["curves"][0]["values"], (3, 4, 30))
    assert values[2, 1, 19] == pytest.approx(2 / np.e)


def test_the_still_is_the_starting_case():
    (axes,) = draw(styles={"Bond": ("grey", ":")}).axes
    np.testing.assert_allclose(axes.lines[0].get_ydata(), 4 * np.exp(-0.03 * TERMS))
    assert (axes.lines[0].get_color(), axes.lines[0].get_linestyle()) == ("#666666", ":")
    assert axes.get_title("left") == "Interest: 3%  ·  Size: 4"


def test_a_slider_may_hold_words():
    figure = draw(
        lambda rate, term, size: {"Length": len(size)},
        **changed("size", values=["small", "big"], start="big"),
    )
    assert set(figure.axes[0].lines[0].get_ydata()) == {3}


def test_the_snapshot_sees_any_one_setting_change_but_not_rounding_noise():
    values = bond(*np.ix_(RATES, TERMS, SIZES))["Bond"]
    summary = figure_data.describe(draw({"Bond": values}))
    noise = 1 + 1e-11 * np.random.default_rng(0).standard_normal(values.shape)
    assert figure_data.describe(draw({"Bond": values * noise})) == summary
    for rate, size in np.ndindex(3, 4):
        moved = values.copy()
        moved[rate, :, size] += 0.002
        assert figure_data.describe(draw({"Bond": moved})) != summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "age"}, "x must name one of the sliders"),
        ({"sliders": {"term": SLIDERS["term"]}}, "sliders must number from 2"),
        ({"format": "g"}, "format must be like"),
        ({"ylabel": "$A_0$"}, "ylabel must be plain text"),
        ({"ylim": (1, 0)}, "ylim must be a lower limit"),
        ({"yscale": "logit"}, "yscale must be"),
        ({"styles": {"Share": ("red", "-")}}, "styles must name curves"),
        ({"styles": {"Bond": ("pink", "-")}}, "the style of 'Bond'"),
        (changed("rate", step=1), "slider rate must have label"),
        (changed("rate", start=0.02), "start of rate must be one of its values"),
        (changed("rate", start=[0.01, 0.03, 0.05]), "start of rate must be a single number"),
        (changed("rate", values=[0.03]), "two or more"),
        (changed("rate", values=[0.03, np.nan]), "values of rate must be a finite"),
        (changed("rate", values=[0.03, 0.031]), "must differ in the format"),
        (changed("rate", format="d"), "format of rate must suit its values"),
        (changed("term", values=TERMS[::-1]), "must increase"),
        (changed("term", values=range(9000)), "at most 100,000 numbers"),
        ({"curves": {}}, "curves must number from 1"),
        ({"curves": np.ones((3, 30, 4))}, "curves must be a function or a dict"),
        ({"curves": {"Bond": np.ones(4)}}, r"of shape \(3, 30, 4\)"),
        ({"curves": {"Bond": 0}, "yscale": "log"}, "finite and positive"),
        ({"curves": lambda rate, **_: {str(rate): 1}}, "the same names"),
        (
            {"curves": lambda term, size, **_: {"Bond": np.where(term * size > 99, np.nan, 1)}},
            "got nan at rate = 1%, size = 4, term = 25",
        ),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        draw(**options)
