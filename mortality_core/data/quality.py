"""What is odd about a data set, and what the product does about it.

A cell is an outlier if its log m is above both neighbouring years, or below both, by more than

    max(log 2, 6 × 1.4826 × the median of |yearly change of log m| at its age)

Flags run over (population, year, age), or over the populations alone.

See docs/methods.md#data-and-rates.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, known_mean, positive_log, zeroed
from mortality_core._util.errors import listing
from mortality_core._util.messages import Message, either, model_name
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import NORMAL_MAD, find_shocks

_OUTLIER_SDS = 6
_FEW_DEATHS_AT_AN_AGE = 100
ENOUGH_DEATHS = 5000


class Oddity(NamedTuple):
    """A row of the quality report: what was `found` in the data, and the `treatment` that it gets."""

    topic: str
    found: str
    treatment: str


def scarce(data: MortalityData) -> Bools:
    """Flag the populations with too few deaths to show their own trend."""
    if data.deaths is None:
        return np.zeros(len(data.populations), dtype=bool)
    deaths, _ = data.counts
    return deaths.sum((1, 2)) < ENOUGH_DEATHS


def outliers(data: MortalityData) -> Bools:
    """Flag the cells far from both neighbouring years, by the usual scatter at their age and by a factor of 2."""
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


def quality_report(data: MortalityData) -> list[Oddity]:
    """Return the notes of the reading, and then each odd thing in the data."""
    notes = [Oddity("Reading", note, "") for note in data.notes]
    return [*notes, *_odd_cells(data), *_gaps(data), *_thin_ages(data), *_shocks(data)]


def _odd_cells(data: MortalityData) -> Iterator[Oddity]:
    zeros = data.usable & (data.m == 0)
    if zeros.any():
        treatment = "Binomial and Poisson models use them; log-scale models and percentage errors leave them out."
        yield Oddity("Zeros", _count_and_example(data, zeros), treatment)
    if not data.usable.all():
        treatment = "They get weight 0, as does the q = 1 that closes a life table."
        yield Oddity("Missing", _count_and_example(data, ~data.usable), treatment)
    outlying = outliers(data)
    if outlying.any():
        treatment = "They are kept. If they are errors, correct the file; " + model_name("lc-median") + " resists them."
        yield Oddity("Outliers", _count_and_example(data, outlying), treatment)


def _count_and_example(data: MortalityData, flagged: Bools) -> str:
    row, year, age = np.argwhere(flagged)[0]
    example = f"{data.labels[row]}, {data.years[year]}, age {data.age_labels[age]}"
    return f"{flagged.sum():,} of {flagged.size:,} cells, such as {example}."


def _gaps(data: MortalityData) -> Iterator[Oddity]:
    gaps = np.flatnonzero(np.diff(data.years) > data.step)
    if len(gaps):
        spans = listing(f"{data.years[gap]} and {data.years[gap + 1]}" for gap in gaps)
        treatment = "Trends are per calendar year, so a gap counts by its length."
        yield Oddity("Gaps", f"No years between {spans}.", treatment)


def _thin_ages(data: MortalityData) -> Iterator[Oddity]:
    if data.deaths is None:
        return
    deaths, _ = data.counts
    is_thin = (deaths.sum(1) < _FEW_DEATHS_AT_AN_AGE) & data.usable.any(1)
    if is_thin.any():
        ages = listing(np.array(data.age_labels)[is_thin.any(0)])
        yield Oddity(
            "Few deaths",
            f"Fewer than {_FEW_DEATHS_AT_AN_AGE} deaths in all years together at age {ages}.",
            Message(
                "A rate from n deaths is good to about ±200/√n %. Prefer models that pool ages, such as ",
                model_name("cbd"),
                ", and read the bands.",
            ),
        )


def _shocks(data: MortalityData) -> list[Oddity]:
    treatment = Message(
        "It is kept unless you leave these years out; ",
        either("the model 'auto'", "the automatic model"),
        " takes it for an excess.",
    )
    return [Oddity("Shock", shock.description, treatment) for shock in find_shocks(data)]
