"""A hidden Markov model with known parameters."""

from dataclasses import InitVar, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pensionlab import _checks
from pensionlab._checks import Floats, Seed
from pensionlab._labels import Labels
from pensionlab._results import record
from pensionlab.numerics import stationary_distribution
from pensionlab.regimes._recursions import Posterior
from pensionlab.regimes._sample import Returns, read
from pensionlab.regimes._steps import Observations, Parameters, infer, join


@record
class Simulation(NamedTuple):
    """A simulated history.

    Attributes:
        returns: Shape (n,) for one series, and (n, d) for several.
        regimes: The regime at each step, numbered from 0.
    """

    returns: Floats
    regimes: NDArray[np.intp]


class Origin(NamedTuple):
    """What a model knows beside its numbers. ``dataclasses.replace`` carries it over."""

    labels: Any = ()
    #: The returns that it was fitted to.
    returns: Returns | None = None
    #: The very array ``initial``, if it is the estimate for those returns, or the stationary law.
    fitted: Floats | None = None
    derived: Floats | None = None


@record
@dataclass(frozen=True, eq=False, init=False)
class Model:
    r"""Normal returns whose mean and covariance follow a hidden Markov chain.

    .. math::

        \mathbb P(X_t = j \mid X_{t-1} = i) = p_{ij}, \qquad
        y_t \mid X_t = i \;\sim\; N(m_i, \Sigma_i).

    With one regime and log returns, this is geometric Brownian motion. The filter treats a
    probability of zero as 1e-50, so that no series is impossible. Pandas inputs are matched by
    their labels, and dated returns are taken oldest first.

    A fitted model uses ``initial`` only for returns that start where the fit's did. Dated returns
    that start later in the sample, or just after it, carry on from the filter, and ``loglik`` is
    then given the earlier returns. All others, and ``simulate``, start from the stationary law.

    Args:
        transition: The k × k matrix of probabilities for one step. Each row sums to one.
        means: Mean return per step, of shape (k,) for one series and (k, d) for several.
        volatilities: Standard deviation per step, in the shape of ``means``.
        correlations: One d × d matrix for all regimes, or one for each. The default is none.
        initial: The law of the first regime. The default is the stationary law, which
            ``dataclasses.replace`` derives again. A law that you give is always used.

    >>> model = Model([[0.99, 0.01], [0.02, 0.98]], means=[0, 0], volatilities=[0.01, 0.02])
    >>> model.durations.round().tolist()
    [100.0, 50.0]
    >>> model.filter([0.002, -0.05])[:, 1].round(3).tolist()
    [0.202, 0.999]
    """

    transition: Floats
    means: Floats
    volatilities: Floats
    correlations: Floats
    initial: Floats
    _origin: InitVar[Any] = None

    def __init__(
        self,
        transition: ArrayLike,
        means: ArrayLike,
        volatilities: ArrayLike,
        *,
        correlations: ArrayLike | None = None,
        initial: ArrayLike | None = None,
        _origin: Any = None,
    ) -> None:
        _origin = _origin or Origin()
        labels = Labels(_origin.labels)
        transition = Labels().align("transition", transition, "regime", "regime")
        transition = _aligned(labels, "transition", transition, "regime", "regime")
        matrix = _checks.probabilities("transition", transition)
        k = len(matrix)
        if matrix.shape != (k, k):
            raise ValueError(f"transition must be a square matrix, got shape {matrix.shape}")
        centres = _checks.numbers("means", _aligned(labels, "means", means, "regime", "series"))
        if centres.ndim not in (1, 2) or len(centres) != k or not centres.size:
            raise ValueError(f"means must have shape ({k},) or ({k}, d), got {centres.shape}")
        volatilities = _aligned(labels, "volatilities", volatilities, "regime", "series")
        spreads = _checks.numbers("volatilities", volatilities, above=1e-150, below=1e150)
        if spreads.shape != centres.shape:
            raise ValueError(
                f"volatilities must have the shape of means, {centres.shape}, got {spreads.shape}"
            )
        derive = initial is None or initial is _origin.derived
        law = (
            _long_run(matrix, initial) if derive else labels.by_regime("initial", initial, "regime")
        )
        law = _checks.probabilities("initial", law)
        if law.shape != (k,):
            raise ValueError(f"initial must have shape ({k},), got {law.shape}")
        links = _correlations(labels, correlations, k, d := centres.size // k)
        past = _origin.returns if _origin.returns and len(_origin.returns.values) == d else None
        fitted = law if not derive and initial is _origin.fitted else None
        vars(self).update(transition=matrix, means=centres, volatilities=spreads, initial=law)
        origin = Origin(labels, past, fitted, law if derive else None)
        vars(self).update(correlations=links, _origin=origin)

    @property
    def durations(self) -> Floats:
        """The expected length of a stay in each regime, which is 1 / (1 − pᵢᵢ) steps."""
        exits = (self.transition * (1 - np.eye(len(self.transition)))).sum(axis=1)
        return np.divide(1, exits, out=np.full(len(exits), np.inf), where=exits > 0)

    @property
    def stationary(self) -> Floats:
        """The long-run share of steps spent in each regime."""
        return stationary_distribution(self.transition)

    def loglik(self, returns: ArrayLike) -> float:
        """Return the log-likelihood of ``returns``, which has one row for each step.

        Returns:
            The natural logarithm of the density of all the returns together.

        >>> model = Model([[0.99, 0.01], [0.02, 0.98]], means=[0, 0], volatilities=[0.01, 0.02])
        >>> round(model.loglik([0.002, -0.05]), 2)
        1.78
        """
        return self._infer(read(returns), smooth=False).loglik

    def filter(self, returns: ArrayLike) -> Floats | pd.DataFrame:
        """Return each regime's probability at each step, given the returns up to that step.

        The shape is (n, k). A Series or DataFrame gives a DataFrame on the same index.

        Returns:
            The probabilities, with a row for each step and a column for each regime.

        >>> model = Model([[0.99, 0.01], [0.02, 0.98]], means=[0, 0], volatilities=[0.01, 0.02])
        >>> model.filter([0.002, -0.05])[:, 1].round(2).tolist()
        [0.2, 1.0]
        """
        data = read(returns)
        return data.label(self._infer(data, smooth=False).filtered)

    def smooth(self, returns: ArrayLike) -> Floats | pd.DataFrame:
        """Like :meth:`filter`, but given all the returns, later ones included.

        Returns:
            The probabilities, with a row for each step and a column for each regime.

        >>> model = Model([[0.99, 0.01], [0.02, 0.98]], means=[0, 0], volatilities=[0.01, 0.02])
        >>> model.smooth([0.002, -0.05])[:, 1].round(2).tolist()
        [0.96, 1.0]
        """
        data = read(returns)
        return data.label(self._infer(data, smooth=True).smoothed)

    def simulate(self, n: int, *, seed: Seed = 0) -> Simulation:
        """Draw ``n`` steps. ``seed`` is an integer, a SeedSequence, a Generator or None.

        Returns:
            A :class:`Simulation`, with the return and the regime of each step.

        >>> model = Model([[0.99, 0.01], [0.02, 0.98]], means=[0, 0], volatilities=[0.01, 0.02])
        >>> model.simulate(250, seed=1).regimes.shape
        (250,)
        """
        n, rng = _checks.count("n", n), _checks.generator(seed)
        initial, transition, means, covariances = parameters_for(self)
        draws = rng.random(n)
        # The first draw picks from the initial law, which is stored as one more row.
        edges = np.vstack([transition, initial]).cumsum(axis=1)[:, :-1]
        successors = [np.searchsorted(row, draws, side="right").tolist() for row in edges]
        regime = -1
        regimes = np.array([regime := successors[regime][t] for t in range(n)], dtype=np.intp)
        returns = rng.standard_normal((n, means.shape[1]))
        for i, factor in enumerate(np.linalg.cholesky(covariances)):
            returns[regimes == i] = means[i] + returns[regimes == i] @ factor.T
        return Simulation(returns.reshape(n, *self.means.shape[1:]), regimes)

    def _infer(self, returns: Returns, *, smooth: bool) -> Posterior:
        if len(returns.values) != (d := self.correlations.shape[1]):
            raise ValueError(
                f"returns must have one column for each of the model's {d} series, "
                f"got {len(returns.values)}"
            )
        parameters = parameters_for(self, returns)
        returns.check_scale(parameters)
        for note in returns.notes:
            _checks.warn(note)
        return infer(Observations(returns.values), parameters, smooth=smooth)


def parameters_for(model: Model, returns: Returns | None = None) -> Parameters:
    """Return the parameters in the order of these returns' columns, with the law of their start."""
    (k, d, _), (labels, past, fitted, _) = model.correlations.shape, vars(model)["_origin"]
    law, transition, means = model.initial, model.transition, model.means.reshape(k, d)
    covariances = join(model.volatilities.reshape(k, d), model.correlations)
    order = np.arange(d)
    if returns and returns.columns is not None:
        places = Labels(labels).align("returns", pd.Series(order, returns.columns), "series")
        order = np.argsort(places.to_numpy())
    step = past.steps_before(returns, order) if past and returns else None
    if law is fitted and step is None:
        law = _long_run(transition, law)
    elif law is fitted and step:
        earlier = Observations(past.values[:, :step])
        law = infer(earlier, Parameters(law, transition, means, covariances)).filtered[:, -1]
        law = law @ transition
    return Parameters(law, transition, means[:, order], covariances[:, order[:, None], order])


def _long_run(transition: Floats, previous: Any) -> Any:
    """Return the stationary law. A chain that has several keeps the previous law, if any."""
    try:
        return stationary_distribution(transition)
    except ValueError:
        if previous is None:
            raise
    _checks.warn("transition has no single stationary law, so initial is kept as it was")
    return previous


def _aligned(labels: Labels, name: str, value: Any, *axes: str) -> Any:
    """Align a Series or a frame, or each one in a list."""
    if axes and isinstance(value, list | tuple):
        return [_aligned(labels, name, row, *axes[1:]) for row in value]
    return labels.by_regime(name, value, *axes[: getattr(value, "ndim", 0)])


def _correlations(labels: Labels, value: Any, k: int, d: int) -> Floats:
    value = _aligned(labels, "correlations", np.eye(d) if value is None else value, *["series"] * 3)
    given = _checks.floats("correlations", value)
    if given.shape not in ((d, d), (k, d, d)):
        raise ValueError(f"correlations must have shape {(d, d)} or {(k, d, d)}, got {given.shape}")
    stack = given.reshape(-1, d, d)
    checked = [_checks.correlations("correlations", one, d, definite=True) for one in stack]
    return np.broadcast_to(checked, (k, d, d))
