"""What a person about to price with a forecast should be told, from comparing it with the data."""

import numpy as np

from mortality_core.arrays import Floats, positive_log, ratio, zeroed
from mortality_core.data.quality import scarcity
from mortality_core.errors import listing
from mortality_core.forecasting.outlook import ModelOutlook, Outlook

_RECENT_YEARS, _TOLERATED_GAP = 3, 0.08
_OLD_AGES, _PAST_YEARS, _LEAST_HORIZON = (80, 100), 20, 10
# Long-run falls at these ages have mostly been 1% to 2% a year.
_FASTEST_FALL = 0.03


def cautions(outlook: Outlook) -> list[str]:
    return list(
        filter(
            None, [scarcity(outlook.data), _ends_early(outlook), _starts_elsewhere(outlook), _falls_too_fast(outlook)]
        )
    )


def _ends_early(outlook: Outlook) -> str | None:
    data = outlook.members[0][1].data
    last = (data.usable.any(2) * data.years).max(1)
    if not (early := np.flatnonzero(last < last.max())).size:
        return None
    who = listing((f"{data.labels[row]} in {last[row]}" for row in early), 4)
    return (
        f"The data end early for {who}. "
        f"The years up to {last.max()} are filled in by the model, from the others if it shares an index."
    )


def _recent_gap(member: ModelOutlook) -> tuple[Floats, Floats]:
    """For each population, the log of expected over actual deaths in its last years, and the actual deaths."""
    data = member.data
    seen = np.asarray(data.usable.any(2))
    recent = (seen & (seen[:, ::-1].cumsum(1)[:, ::-1] <= _RECENT_YEARS))[..., None] & np.isfinite(member.start)
    actual, expected = (
        (cells * recent).sum((1, 2)) for cells in (data.counts[0], data.counts[1] * zeroed(member.start))
    )
    return zeroed(positive_log(ratio(expected, actual))), actual


def _starts_elsewhere(outlook: Outlook) -> str | None:
    if any(len(member.surface.base_years) for _, member in outlook.members) and len(outlook.members) == 1:
        return None
    found = [(weight, *_recent_gap(member)) for weight, member in outlook.members]
    gaps = np.sum([weight * gap for weight, gap, _ in found], axis=0)
    chance = ratio(3.0, np.sqrt(found[0][2]), np.inf) if outlook.data.deaths is not None else 0.0
    if not (far := np.flatnonzero(np.abs(gaps) > np.maximum(_TOLERATED_GAP, chance))).size:
        return None
    who = listing(
        (f"{outlook.data.labels[row]} {np.expm1(gaps[row]):+.0%}" for row in far[np.argsort(-np.abs(gaps[far]))]), 4
    )
    return (
        f"{outlook.name} starts from rates far from those of the last {_RECENT_YEARS} years: {who}. "
        "Start the forecast from the mean of the last years (jump-off mean:3), fit fewer years, or use another model."
    )


def _falls_too_fast(outlook: Outlook) -> str | None:
    data = outlook.data
    old, ahead = (data.ages >= _OLD_AGES[0]) & (data.ages < _OLD_AGES[1]), outlook.years[-1] - outlook.years[0]
    if not old.any() or ahead < _LEAST_HORIZON:
        return None
    weight = data.counts[0][:, -_PAST_YEARS:].sum(1) * old
    fall = ratio((zeroed(np.log(outlook.m[:, 0] / outlook.m[:, -1])) * weight).sum(1), weight.sum(1), 0.0) / ahead
    if not (fast := fall > _FASTEST_FALL).any():
        return None
    return (
        f"{outlook.name} has mortality over {_OLD_AGES[0]} falling by {-np.expm1(-fall.max()):.1%} a year until "
        f"{outlook.years[-1]} "
        f"({listing(np.array(data.labels)[fast], 3)}). That is implausibly fast, and inflates annuities: "
        "compare other models."
    )
