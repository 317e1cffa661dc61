"""What is odd about a data set, and what the product does about it.

A cell is an outlier if its log m is above both neighbouring years, or below both, by more than

    max(log 2, 6 × 1.4826 × the median of |yearly change of log m| at its age)

Flags run over (population, year, age), or over the populations alone.

See docs/methods.md#data-and-rates.
"""

from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, known_mean, positive_log, zeroed
from mortality_core._util.errors import listing
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import NORMAL_MAD, find_shocks

_OUTLIER_SDS = 6
ENOUGH_DEATHS = 5000


class Finding(NamedTuple):
    topic: str
    found: str
    treatment: str


def scarce(data: MortalityData) -> Bools:
    """The populations with too few deaths to show their own trend."""
    if data.deaths is None:
        return np.zeros(len(data.populations), dtype=bool)
    deaths, _ = data.counts
    return deaths.sum((1, 2)) < ENOUGH_DEATHS


def outliers(data: MortalityData) -> Bools:
    """Cells far from both neighbouring years, by the usual scatter at their age, and by a factor of 2 at least."""
    flagged = np.zeros(data.shape, dtype=bool)
    if len(data.years) < 5:
        return flagged
    change = np.diff(positive_log(np.where(data.usable, data.m, np.nan)), axis=1)
    into, out_of = change[:, :-1], change[:, 1:]
    spike = zeroed(np.where(into * out_of < 0, np.minimum(np.abs(into), np.abs(out_of)), 0.0))
    usual = zeroed(known_mean(np.abs(change), 1, keepdims=True))
    scatter = NORMAL_MAD * np.median(np.where(np.isfinite(change), np.abs(change), usual), axis=1, keepdims=True)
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
        deaths, _ = data.counts
        by_age = deaths.sum(1)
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
    treatment = "It is kept unless you leave these years out; the model 'auto' takes it for an excess."
    return findings + [Finding("Shock", shock.finding, treatment) for shock in find_shocks(data)]
