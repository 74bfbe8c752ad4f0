"""What :func:`fit` returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import cast

import numpy as np
import pandas as pd

from pensionlab._checks import Floats, Seed
from pensionlab.regimes._information import StandardErrors
from pensionlab.regimes._model import Model, Simulation
from pensionlab.regimes._summary import ByValue, Summary, printable


def _of_model(name: str, doc: str) -> Floats:
    return cast(Floats, property(lambda fit: getattr(fit.model, name), doc=doc))


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ByValue):
    """An estimated model with k regimes and d series. :func:`fit` makes these.

    Regimes are numbered from 0, by rising volatility of the first series that is not tied.

    Attributes:
        model: The estimates, as a :class:`Model` that can filter other returns.
        loglik: The log-likelihood of the returns, in the units they came in.
        n: The number of steps.
        names: The names of the series, or None if they came without.
        method: The estimator.
        converged: Whether the estimator met its tolerance.
        notes: Anything you should know before using the fit. Each is also issued as a warning.
        history: The log-likelihood reached after each E-step, from the start that won.
        filtered: Shape (n, k): each regime's probability given the returns up to each step. It
            is a DataFrame on the index of the returns, if they had one.
        smoothed: The same, given all the returns.
        tied: The positions of the series that have one law in every regime.
    """

    model: Model
    loglik: float
    n: int
    names: tuple[str, ...] | None
    method: str
    converged: bool
    notes: tuple[str, ...]
    history: Floats
    filtered: Floats | pd.DataFrame
    smoothed: Floats | pd.DataFrame
    _errors: Callable[[], StandardErrors] = field(repr=False, compare=False)
    tied: tuple[int, ...] = ()

    transition = _of_model(
        "transition",
        "The chance of moving from the row's regime to the column's, with shape (k, k).",
    )
    means = _of_model(
        "means", "The mean return per step, with shape (k,) for one series, and otherwise (k, d)."
    )
    volatilities = _of_model("volatilities", "Standard deviation per step, shaped as ``means``.")
    correlations = _of_model(
        "correlations", "The correlations between the series in each regime, with shape (k, d, d)."
    )
    initial = _of_model("initial", "The estimated law of the regime at the sample's first step.")
    stationary = _of_model("stationary", "The long-run share of steps spent in each regime.")
    durations = _of_model("durations", "The expected stay in each regime, in steps; ∞ if k is 1.")

    @property
    def n_parameters(self) -> int:
        """The number of free parameters, the k − 1 of the initial law included."""
        k, d, _ = self.correlations.shape
        s = len(self.tied)
        return k * k - 1 + (k * d * (d + 3) - (k - 1) * s * (s + 3)) // 2

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 × parameters − 2 × loglik. Lower is better."""
        return 2 * self.n_parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian criterion, log(n) × parameters − 2 × loglik. Lower is better."""
        return math.log(self.n) * self.n_parameters - 2 * self.loglik

    @cached_property
    def standard_errors(self) -> StandardErrors:
        """Standard errors from the observed information, computed when first asked for."""
        return self._errors()

    def simulate(self, n: int, *, seed: Seed = 0) -> Simulation:
        """Draw ``n`` steps from the fitted model, starting from its stationary law.

        Returns:
            A :class:`Simulation`, with the return and the regime of each step.

        >>> from pensionlab.regimes import Model, fit
        >>> truth = Model([[0.98, 0.02], [0.05, 0.95]], means=[0, 0], volatilities=[0.01, 0.03])
        >>> found = fit(truth.simulate(1000).returns)
        >>> found.simulate(250).returns.shape
        (250,)
        """
        return replace(self.model, initial=self.stationary).simulate(n, seed=seed)

    def summary(self) -> Summary:
        """Return the estimates and their standard errors, for a notebook or a terminal.

        Returns:
            A :class:`Summary`, whose ``estimates`` have a column for each regime.

        >>> from pensionlab.regimes import Model, fit
        >>> truth = Model([[0.98, 0.02], [0.05, 0.95]], means=[0, 0], volatilities=[0.01, 0.03])
        >>> found = fit(truth.simulate(1000).returns)
        >>> found.summary().estimates.shape[1]
        2
        """
        k, d, _ = self.correlations.shape
        errors = self.standard_errors
        names = self.names or tuple(f"series {i}" for i in range(d))
        rows: list[tuple[str, Floats, Floats]] = []
        for label, plural in (("mean", "means"), ("volatility", "volatilities")):
            titles = [f"{label}, {name}" for name in names] if d > 1 or self.names else [label]
            values, spreads = (getattr(source, plural).reshape(k, d).T for source in (self, errors))
            rows += zip(titles, values, spreads, strict=True)
        for i, j in combinations(range(d), 2):
            title = f"correlation, {names[i]} and {names[j]}"
            rows.append((title, self.correlations[:, i, j], errors.correlations[:, i, j]))
        if k > 1:
            for j in range(k):
                # Probabilities on the boundary would otherwise show as rounding noise.
                chances = self.transition[:, j].round(9)
                rows.append((f"chance of regime {j} next", chances, errors.transition[:, j]))
            rows.append(("expected stay, in steps", self.durations, np.full(k, np.nan)))
            rows.append(("long-run share", self.stationary, np.full(k, np.nan)))

        labels, *columns = zip(*rows, strict=True)
        regimes = [f"regime {i}" for i in range(k)]
        estimates, margins = (pd.DataFrame(np.array(c), list(labels), regimes) for c in columns)
        state = "converged" if self.converged else "DID NOT CONVERGE"
        size = f"{k} regime{'s' * (k > 1)}, {d} series, {self.n:,} observations"
        heading = [
            f"{size}: {state} ({self.method})",
            f"log-likelihood {self.loglik:,.2f}, AIC {self.aic:,.2f}, BIC {self.bic:,.2f}",
        ]
        if tied := ", ".join(names[i] for i in self.tied):
            heading.append(printable(f"tied across regimes: {tied}"))
        return Summary(tuple(heading), estimates, margins, self.notes + errors.notes)

    def __repr__(self) -> str:
        k, d, _ = self.correlations.shape
        return (
            f"Fit(n_regimes={k}, series={d}, n={self.n}, loglik={self.loglik:.2f}, "
            f"converged={self.converged})"
        )
