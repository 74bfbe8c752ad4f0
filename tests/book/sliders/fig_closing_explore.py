from dataclasses import replace
from functools import cache

import numpy as np

from pensionlab import data, guarantee, programme, regimes
from pensionlab.papers import chen2022

PLANS = programme.portfolio(2003, split=1)
MULTIPLES = [0.1, 0.2, 0.25, 0.5, 1, 2]  # of the deficit
MIXES = [(0.6, 0.3, 0.07, 0.03), (0.4, 0.35, 0.15, 0.1), (0.2, 0.3, 0.25, 0.25)]


@cache
def simulation():
    fit = regimes.fit(np.log(data.sp500()).diff().dropna(), n_regimes=2)
    daily = guarantee.market_from_fit(fit, chen2022.MARKET)
    chain = np.linalg.matrix_power(daily.transition, 63)
    heads = PLANS["heads"].to_numpy()
    rules = [
        lambda A, F, multiple=multiple: (
            111 * heads + np.clip(0.052 * multiple * (A - F), 0, 751 * heads)
        )
        for multiple in MULTIPLES
    ]
    market = replace(daily, steps_per_year=4, transition=chain)
    return programme.simulate(PLANS, market, paths=10_000, premium=[*rules, lambda A, F: heads])


def expected(weak, share, benefits, years):
    mix = [np.interp(weak, [0.1, 0.25, 0.5], shares) for shares in np.transpose(MIXES)]
    sizes = (programme.portfolio(2003, mix, 1)["heads"] / PLANS["heads"]).to_numpy()
    run, years = simulation(), int(years)
    *schedules, heads = run.plan_premiums[..., :years].sum(axis=2) @ sizes
    return {
        "Fair premium": benefits * run.plan_claims[:, :years].sum(axis=1) @ sizes / heads,
        "Schedule of 2026": schedules[MULTIPLES.index(share * benefits)] / heads,
    }
