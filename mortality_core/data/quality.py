"""What is odd about a data set, and what the product does about it."""

from typing import NamedTuple

import numpy as np

from mortality_core.arrays import Bools, Floats, known_mean, positive_log, ratio, zeroed
from mortality_core.data.table import MortalityData
from mortality_core.errors import listing

_NORMAL_MAD = 1.4826
_SHOCK_SDS, _SHOCK_SIZE, _SHOCK_HISTORY = 3.5, 0.06, 8
_OUTLIER_SDS = 6
_ENOUGH_DEATHS = 5000


class Finding(NamedTuple):
    topic: str
    found: str
    treatment: str


class Shock(NamedTuple):
    """The final years that stand far above the trend, and the first one's excess as a fraction."""

    years: tuple[int, ...]
    excess: float

    @property
    def finding(self) -> str:
        later = f", and stays high in {listing(self.years[1:])}" * (len(self.years) > 1)
        return f"Mortality in {self.years[0]} is {self.excess:.0%} above its trend{later}."

    @property
    def warning(self) -> str:
        return f"{self.finding} This forecast takes that as part of the trend."


def mortality_level(data: MortalityData) -> Floats:
    """For each year, the log of deaths over those expected at the last ten years' rates."""
    deaths, exposure = data.counts
    usual = zeroed(ratio(deaths[:, -10:].sum(1, keepdims=True), exposure[:, -10:].sum(1, keepdims=True)))
    return positive_log(ratio((deaths * (usual > 0)).sum((0, 2)), (exposure * usual).sum((0, 2))))


def final_shock(data: MortalityData) -> Shock | None:
    """The last one to three years, if all lie over 6% and 3.5 standard deviations above the trend before them."""
    level = mortality_level(data)
    years, level = data.years[np.isfinite(level)], level[np.isfinite(level)]
    for count in (3, 2, 1):
        past, when = level[:-count][-20:], years[:-count][-20:]
        if len(past) < _SHOCK_HISTORY:
            continue
        changes = np.diff(past) / np.diff(when)
        ahead = years[-count:] - when[-1]
        excess = level[-count:] - past[-1] - changes.mean() * ahead
        noise = changes.std(ddof=1)
        if (excess > _SHOCK_SIZE).all() and excess[0] > _SHOCK_SDS * noise * np.sqrt(ahead[0]):
            return Shock(tuple(years[-count:].tolist()), float(np.expm1(excess[0])))
    return None


def scarcity(data: MortalityData) -> str | None:
    """A warning for populations with too few deaths to show their own trend."""
    deaths = data.counts[0].sum(2)
    totals = deaths.sum(1)
    if data.deaths is None or not (thin := totals < _ENOUGH_DEATHS).any():
        return None
    row = int(totals.argmin())
    years = data.years - np.average(data.years, weights=deaths[row] + 1e-9)
    level, trend = (1.96 / np.sqrt(max(value, 1.0)) for value in (totals[row], deaths[row] @ years**2))
    others = f" {thin.sum() - 1} more populations have under {_ENOUGH_DEATHS:,}." * bool(thin.sum() > 1)
    return (
        "How far to trust this: "
        f"{data.labels[row]} has {totals[row]:,.0f} deaths in all, which fix its level of mortality "
        f"to about ±{level:.0%} and its yearly improvement to ±{trend:.1%}. "
        "Its bands and quantiles are rough, since chance "
        f"passes for changes of trend. Fit it together with a large population if you can.{others}"
    )


def outliers(data: MortalityData) -> Bools:
    """Cells far from both neighbouring years, by the usual scatter at their age, and by a factor of 2 at least."""
    flagged = np.zeros(data.shape, dtype=bool)
    if len(data.years) < 5:
        return flagged
    change = np.diff(positive_log(np.where(data.usable, data.m, np.nan)), axis=1)
    spike = zeroed(
        np.where(change[:, :-1] * change[:, 1:] < 0, np.minimum(np.abs(change[:, :-1]), np.abs(change[:, 1:])), 0.0)
    )
    usual = zeroed(known_mean(np.abs(change), 1, keepdims=True))
    scatter = _NORMAL_MAD * np.median(np.where(np.isfinite(change), np.abs(change), usual), axis=1, keepdims=True)
    flagged[:, 1:-1] = (spike > _OUTLIER_SDS * scatter) & (spike > np.log(2))
    return flagged


def quality_report(data: MortalityData) -> list[Finding]:
    findings = [Finding("Reading", note, "") for note in data.notes]

    def cells(topic: str, flagged: Bools, treatment: str) -> None:
        if flagged.any():
            i, t, x = np.argwhere(flagged)[0]
            share = f"{flagged.sum():,} of {flagged.size:,} cells"
            findings.append(
                Finding(
                    topic, f"{share}, such as {data.labels[i]}, {data.years[t]}, age {data.age_labels[x]}.", treatment
                )
            )

    cells(
        "Zeros",
        data.usable & (data.m == 0),
        "Binomial and Poisson models use them; log-scale models and percentage errors leave them out.",
    )
    cells("Missing", ~data.usable, "They get weight 0, as does the q = 1 that closes a life table.")
    cells("Outliers", outliers(data), "They are kept. If they are errors, correct the file; lc-median resists them.")
    if len(gaps := np.flatnonzero(np.diff(data.years) > data.step)):
        spans = listing(f"{data.years[g]} and {data.years[g + 1]}" for g in gaps)
        findings.append(
            Finding(
                "Gaps", f"No years between {spans}.", "Trends are per calendar year, so a gap counts by its length."
            )
        )
    if data.deaths is not None:
        by_age = data.counts[0].sum(1)
        if (thin := (by_age < 100) & data.usable.any(1)).any():
            found = (
                f"Fewer than 100 deaths in all years together at age {listing(np.array(data.age_labels)[thin.any(0)])}."
            )
            findings.append(
                Finding(
                    "Few deaths",
                    found,
                    "A rate from n deaths is good to about ±200/√n %. "
                    "Prefer models that pool ages, such as cbd, and read the bands.",
                )
            )
    if shock := final_shock(data):
        findings.append(
            Finding(
                "Shock", shock.finding, "It is kept unless you leave these years out; the model 'auto' leaves them out."
            )
        )
    return findings
