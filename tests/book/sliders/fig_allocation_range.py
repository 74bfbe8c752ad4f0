"""The page combines three members linearly. Here the chosen member is simulated directly."""

from pensionlab import allocation
from pensionlab.papers import luo2023


def expected(wealth, first, gamma):
    member = luo2023.MODEL.replace(wealth=wealth, contribution={"initial": first}, gamma=gamma)
    run = allocation.simulate(
        member, luo2023.printed_strategy, paths=2000, steps_per_year=26, levels=()
    )
    return {"Printed, C₀ as set": run.shortfall_probability}
