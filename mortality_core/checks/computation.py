"""Faults in the fit and the projection themselves. They are quick to find, so each fold of a backtest has them too."""

import numpy as np

from mortality_core._util.errors import listing
from mortality_core.fitting.fitted import Fitted
from mortality_core.forecasting.distribution import ModelForecast, RateDistribution
from mortality_core.timeseries.processes import FELL_BACK

_CANCELLING = 2.5


def computation_faults(distribution: RateDistribution) -> list[str]:
    found = []
    for _, member in distribution.members:
        found += [not_converged(member.estimate), _fell_back(member), _cancelling(member), _lost_refits(member)]
    return list(dict.fromkeys(fault for fault in found if fault))


def not_converged(estimate: Fitted) -> str | None:
    if estimate.converged:
        return None
    unsettled = np.array(estimate.data.labels)[~estimate.converged_for]
    who = f" for {listing(unsettled)}" if estimate.converged_for.any() else ""
    return (
        f"{estimate.model.name} did not converge{who}: its numbers are not the best fit, and can be off by any "
        "amount. Leave out the ages with few deaths, or use a simpler model."
    )


def _fell_back(member: ModelForecast) -> str | None:
    fallen = dict.fromkeys(label for label, process in member.processes if FELL_BACK in process)
    if not fallen:
        return None
    return (
        f"{member.name}: the ARIMA process {FELL_BACK} for {listing(fallen, 4)}; a random walk with drift stands in. "
        "Choose a lower order, or fit more years."
    )


def _lost_refits(member: ModelForecast) -> str | None:
    if not member.lost_refits:
        return None
    return (
        f"{member.name}: {member.lost_refits} of {member.options.bootstrap} bootstrap refits did not converge and are "
        "left out, so the bands may be too narrow. Compare them with those of bootstrap=0."
    )


def _cancelling(member: ModelForecast) -> str | None:
    """Whether one term varies over the years far more than all of them together."""
    estimate = member.estimate
    times = estimate.cancellation
    tangled = times > _CANCELLING
    if not tangled.any():
        return None
    is_joint_li_lee = estimate.model.process == "coherent" and estimate.model.estimator == "newton"
    remedy = "Use li-lee-two-stage" if is_joint_li_lee else "Backtest this forecast before you rely on it, or use auto"
    return (
        f"{member.name}: its terms move {times.max():.0f} times as far as mortality does, in opposite directions, and "
        f"cancel in the fit ({listing(np.array(estimate.data.labels)[tangled], 3)}). "
        f"Projected one by one they no longer cancel. {remedy}."
    )
