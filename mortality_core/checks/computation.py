"""Faults in the fit and the projection themselves. They are quick to find, so each fold of a backtest has them too."""

import numpy as np

from mortality_core._util.errors import listing
from mortality_core._util.findings import COMPARE_MODELS, Finding, FindingKind, Remedy, Severity
from mortality_core._util.messages import either, model_name
from mortality_core.checks.remedies import THE_AUTOMATIC_MODEL, USE_AUTO, Advice
from mortality_core.checks.subjects import THE_FIT
from mortality_core.fitting.fitted import Fitted
from mortality_core.forecasting.distribution import ModelForecast, RateDistribution


def computation_faults(distribution: RateDistribution) -> list[Finding]:
    """Return the faults of each of a forecast's members, each once."""
    faults = []
    for _, member in distribution.members:
        faults += [not_converged(member.estimate), _fell_back(member), _cancelling(member), _lost_refits(member)]
    return list(dict.fromkeys(fault for fault in faults if fault))


NOT_CONVERGED = FindingKind("not-converged", Severity.GRAVE, "Fit", "The fit did not converge.")


@THE_FIT
def not_converged(estimate: Fitted) -> Finding | None:
    if estimate.converged:
        return None
    unsettled = np.array(estimate.data.labels)[~estimate.converged_for]
    who = f" for {listing(unsettled)}" if estimate.converged_for.any() else ""
    return NOT_CONVERGED.found(
        model_name(estimate.model.name),
        f" did not converge{who}: its numbers are not the best fit, and can be off by any amount. "
        "Leave out the ages with few deaths, or use a simpler model.",
        models=[estimate.model.name],
        populations=unsettled,
        remedies=[COMPARE_MODELS],
    )


ARIMA_FELL_BACK = FindingKind(
    "arima-fell-back", Severity.GRAVE, "Forecast", "An ARIMA could not be estimated, and a random walk stands in."
)


def _fell_back(member: ModelForecast) -> Finding | None:
    if not member.fallen_indices:
        return None
    indices = listing(dict.fromkeys(member.fallen_indices), 4)
    return ARIMA_FELL_BACK.found(
        model_name(member.name),
        f": the ARIMA process could not be estimated for {indices}; a random walk with drift stands in. "
        "Choose a lower order, or fit more years.",
        models=[member.name],
    )


REFITS_LOST = FindingKind(
    "refits-lost", Severity.CAUTION, "Forecast", "Some of the bootstrap's refits did not converge, and are left out."
)


def _lost_refits(member: ModelForecast) -> Finding | None:
    if not member.lost_refits:
        return None
    return REFITS_LOST.found(
        model_name(member.name),
        f": {member.lost_refits} of {member.options.bootstrap} bootstrap refits did not converge and are left out, so "
        "the bands may be too narrow. Compare them with those ",
        either("of bootstrap=0.", "with no bootstrap."),
        models=[member.name],
        settings=["bootstrap"],
        remedies=[Remedy("Drop the bootstrap", {"forecast.bootstrap": 0})],
    )


_MOST_CANCELLATION = 2.5
TERMS_CANCEL = FindingKind(
    "terms-cancel",
    Severity.SERIOUS,
    "Forecast",
    f"One term moves {_MOST_CANCELLATION} times as far over the years as all the terms together.",
)


def _cancelling(member: ModelForecast) -> Finding | None:
    estimate = member.estimate
    times = estimate.cancellation
    tangled = np.array(estimate.data.labels)[times > _MOST_CANCELLATION]
    if not tangled.size:
        return None
    is_joint_li_lee = estimate.model.process == "coherent" and estimate.model.estimator == "newton"
    if is_joint_li_lee:
        in_two_stages = Remedy("Use Li-Lee in two stages", {"model": "li-lee-two-stage"})
        advice = Advice("Use " + model_name("li-lee-two-stage"), (in_two_stages,))
    else:
        advice = Advice("Backtest this forecast before you rely on it, or use " + THE_AUTOMATIC_MODEL, (USE_AUTO,))
    return TERMS_CANCEL.found(
        model_name(member.name),
        f": its terms move {times.max():.0f} times as far as mortality does, in opposite directions, and cancel in the "
        f"fit ({listing(tangled, 3)}). Projected one by one they no longer cancel. ",
        advice.words + ".",
        models=[member.name],
        populations=tangled,
        remedies=advice.remedies,
    )
