"""Plans and markets. Wherever the four processes share an axis, their order is A, F, V, D."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, InitVar, astuple, dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pensionlab import _checks
from pensionlab._checks import RATE, VOLATILITY, Floats
from pensionlab._labels import Labels
from pensionlab._results import record
from pensionlab.numerics import stationary_distribution

PROCESSES = ("accrued", "fund", "assets", "debt")
VOLATILITIES = ("accrued_volatility", "fund_volatility", "asset_volatility", "debt_volatility")
DEFICIT = np.array([1.0, -1.0, 0.0, 0.0])  # picks log(A/F) from the four logarithms
COVER = np.array([0.0, 0.0, 1.0, -1.0])  # picks log(V/D)
_PAIRS = np.triu_indices(4, 1)


@record
@dataclass(frozen=True)
class Plan:
    """A plan and its sponsor today, in any one currency unit. Arrays describe many plans.

    Series are matched by label, and results come in the order of the first.

    Attributes:
        accrued: A, the value of the benefits that members have earned.
        fund: F, the value of the plan's investments.
        assets: V, the value of the sponsor's assets.
        debt: D, the value of the sponsor's liabilities.
    """

    accrued: ArrayLike
    fund: ArrayLike
    assets: ArrayLike
    debt: ArrayLike
    _labels: InitVar[Any] = field(default=(), kw_only=True)  # ``replace`` hands these on

    def __post_init__(self, _labels: Any) -> None:
        labels = vars(self)["_labels"] = Labels(_labels)
        amounts = {name: labels.numbers(name, getattr(self, name), above=0) for name in PROCESSES}
        labels.broadcast({name: amount.shape for name, amount in amounts.items()})
        for name, amount in amounts.items():
            object.__setattr__(self, name, amount if amount.ndim else float(amount))


@dataclass(frozen=True, kw_only=True)
class Correlations:
    """The correlations between the shocks to A, F, V and D. Each is zero unless given."""

    accrued_fund: float = 0.0
    accrued_assets: float = 0.0
    accrued_debt: float = 0.0
    fund_assets: float = 0.0
    fund_debt: float = 0.0
    assets_debt: float = 0.0

    def __post_init__(self) -> None:
        _checks.store_number(self, *(item.name for item in fields(self)), at_least=-1, at_most=1)
        _checks.correlations(f"the correlations {astuple(self)}", self.matrix, 4)

    @property
    def matrix(self) -> Floats:
        """The 4 × 4 correlation matrix, in the order A, F, V, D."""
        return matrix_of(astuple(self))


@dataclass(frozen=True, kw_only=True)
class Regime:
    """The dynamics of a plan and its sponsor while one regime lasts. Time is in years.

    Under the risk-neutral measure each amount Z follows dZ/Z = (r + C) dt + σ dW.

    Attributes:
        accrued_volatility: σ of the accrued benefits.
        fund_volatility: σ of the fund.
        asset_volatility: σ of the sponsor's assets.
        debt_volatility: σ of the sponsor's liabilities.
        accrual_rate: C of the accrued benefits: new benefits earned, less benefits paid.
        contribution_rate: C of the fund: contributions, less benefits paid.
        correlations: A :class:`Correlations`, or a 4 × 4 matrix in the order A, F, V, D. A
            frame may be in any order, labelled with those letters or a plan's field names.
    """

    accrued_volatility: float
    fund_volatility: float
    asset_volatility: float
    debt_volatility: float
    accrual_rate: float = 0.0
    contribution_rate: float = 0.0
    correlations: Correlations = field(default_factory=Correlations)

    def __post_init__(self) -> None:
        _checks.store_number(self, *VOLATILITIES, at_least=0, percent_from=VOLATILITY)
        _checks.store_number(self, "accrual_rate", "contribution_rate", percent_from=RATE)
        if not isinstance(self.correlations, Correlations):
            ordered = _by_process("correlations", self.correlations, "process", "process")
            pairs = _checks.correlations("correlations", ordered, 4)[_PAIRS]
            named = {item.name: rho for item, rho in zip(fields(Correlations), pairs, strict=True)}
            object.__setattr__(self, "correlations", Correlations(**named))


@dataclass(frozen=True, kw_only=True)
class VasicekRate:
    """A risk-neutral short rate with dr = speed (level − r) dt + volatility dW.

    Attributes:
        initial: The rate today, per year.
        speed: The speed of mean reversion, per year.
        level: The long-run rate.
        volatility: The rate's absolute volatility.
        correlations: The correlations of its shock with those of A, F, V and D.
    """

    initial: float
    speed: float
    level: float
    volatility: float
    correlations: Sequence[float] = (0.0, 0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        _checks.store_number(self, "initial", "level", percent_from=RATE)
        _checks.store_number(self, "speed", at_least=0)
        _checks.store_number(self, "volatility", at_least=0, percent_from=RATE)
        links = links_from("correlations", self.correlations, (4,))
        object.__setattr__(self, "correlations", tuple(links.tolist()))


@dataclass(frozen=True)
class Market:
    """Regimes, their probabilities and, for prices with switching, the chain that links them.

    Attributes:
        regimes: One :class:`Regime` or more.
        probabilities: The probability of each regime in the first step, or for the whole horizon
            when the regime is held. The default is the chain's stationary distribution.
        transition: The matrix whose row i holds the probabilities of the next step's regime,
            given regime i now.
        steps_per_year: How many steps the chain takes in a year.
        short_rate: A constant, or a :class:`VasicekRate`. It cancels out of the price, so only
            :func:`simulate_value` uses it.
    """

    regimes: Sequence[Regime]
    probabilities: ArrayLike | None = None
    _: KW_ONLY
    transition: ArrayLike | None = None
    steps_per_year: float = 252
    short_rate: float | VasicekRate = 0.0
    _labels: InitVar[Any] = ()

    def __post_init__(self, _labels: Any) -> None:
        regimes = tuple(self.regimes) if isinstance(self.regimes, Sequence) else (self.regimes,)
        if not regimes or not all(isinstance(regime, Regime) for regime in regimes):
            raise ValueError(f"regimes must be one Regime or more, got {self.regimes!r:.80}")
        object.__setattr__(self, "regimes", regimes)
        _checks.store_number(self, "steps_per_year", above=0)
        self._set_chain(len(regimes), Labels(_labels))
        if isinstance(self.short_rate, VasicekRate):
            joint_correlations(self, "short_rate", self.short_rate.correlations)
        else:
            _checks.store_number(self, "short_rate", percent_from=RATE)

    @property
    def start(self) -> Floats:
        """The probabilities that were given, or else the stationary distribution."""
        if self.probabilities is not None:
            return np.asarray(self.probabilities, dtype=float)
        return stationary_distribution(transition_of(self))

    def _set_chain(self, size: int, labels: Labels) -> None:
        if self.transition is not None:
            matrix = labels.by_regime("transition", self.transition, "regime", "regime")
            matrix = _checks.probabilities("transition", matrix)
            if matrix.shape != (size, size):
                raise ValueError(
                    f"transition must be {size} × {size} for {size} regimes, got {matrix.shape}"
                )
            object.__setattr__(self, "transition", tuple(map(tuple, matrix.tolist())))
        if self.probabilities is not None:
            law = labels.by_regime("probabilities", self.probabilities, "regime")
            law = _checks.probabilities("probabilities", law)
            object.__setattr__(self, "probabilities", tuple(law.tolist()))
        elif self.transition is None and size > 1:
            raise ValueError(f"a market with {size} regimes needs probabilities or a transition")
        if self.start.shape != (size,):
            raise ValueError(
                f"probabilities must have one entry for each of the {size} regimes, "
                f"got {self.probabilities}"
            )
        vars(self)["_labels"] = labels


class Terms(NamedTuple):
    """Contracts, as arrays of one shape. Each pays (A − F)⁺ if lowest ≤ V/D < highest."""

    accrued: Floats
    fund: Floats
    assets: Floats
    debt: Floats
    horizon: Floats
    lowest: Floats
    highest: Floats


def contract(plan: Plan, market: Market, horizon: ArrayLike, threshold: ArrayLike | None) -> Terms:
    """Check a request for a price. No threshold means distress termination."""
    _checks.require_type("plan", plan, Plan)
    _checks.require_type("market", market, Market)
    labels = Labels(vars(plan).get("_labels", ()))
    amounts = np.broadcast_arrays(*(getattr(plan, name) for name in PROCESSES))
    years = labels.numbers("horizon", horizon, at_least=0)
    band: tuple[float, ArrayLike] = 0.0, 1.0
    if threshold is not None:
        band = 1.0, labels.numbers("threshold", threshold, at_least=1, infinite=True)
    shapes = {"plan": amounts[0].shape, "horizon": years.shape, "threshold": np.shape(band[1])}
    shape = labels.broadcast(shapes)
    return Terms(*(np.broadcast_to(term, shape) for term in (*amounts, years, *band)))


def transition_of(market: Market) -> Floats:
    """Return the transition matrix that switching needs."""
    if market.transition is None and len(market.regimes) > 1:
        raise ValueError("switching needs a market with a transition matrix, got transition=None")
    return np.asarray(market.transition or [[1.0]])


def volatilities_of(market: Market) -> Floats:
    """Return the volatilities, with a row for each regime."""
    return np.array([[getattr(regime, name) for name in VOLATILITIES] for regime in market.regimes])


def growth_of(market: Market) -> Floats:
    """Return the growth rates in excess of the short rate, with a row for each regime."""
    return np.array([[r.accrual_rate, r.contribution_rate, 0, 0] for r in market.regimes])


def matrix_of(pairs: ArrayLike) -> Floats:
    """Return the 4 × 4 matrix of six correlations, unchecked."""
    matrix = np.eye(4)
    matrix[_PAIRS] = matrix.T[_PAIRS] = pairs
    return matrix


def joint_correlations(market: Market, name: str, links: ArrayLike) -> Floats:
    """Return each regime's correlations of A, F, V, D and a fifth shock with these links."""
    joint = np.ones((len(market.regimes), 5, 5))
    joint[:, :4, :4] = [regime.correlations.matrix for regime in market.regimes]
    joint[:, 4, :4] = joint[:, :4, 4] = links
    for index, matrix in enumerate(joint):
        _checks.correlations(f"the correlations of {name} with those of regime {index}", matrix, 5)
    return joint


def links_from(name: str, value: Any, *shapes: tuple[int, ...]) -> Floats:
    """Read the correlations of a fifth shock with A, F, V and D, in one of these shapes."""
    links = _checks.numbers(name, _by_process(name, value, "process"), at_least=-1, at_most=1)
    if links.shape not in shapes:
        raise ValueError(
            f"{name} must have one entry for each of A, F, V and D, in the shape "
            f"{' or '.join(map(str, shapes))}, got {links.tolist()}"
        )
    return links


def _by_process(name: str, value: Any, *axes: str) -> Any:
    """Sort labelled axes into A, F, V, D. With other labels the columns still follow the rows."""
    own = Labels()
    value = own.align(name, value, *axes)
    known = "AFVD" if "A" in own.get("process", ()) else PROCESSES
    return Labels(process=list(known)).align(name, value, *axes)
