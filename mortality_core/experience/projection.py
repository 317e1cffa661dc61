"""An own table as tidy tables, and its backtest.

The backtest makes the table again from the first two thirds of the study's years, with the reference as it could have
been then, and sets the deaths that it predicts for the rest beside those that came. Their band holds chance, the
level's error and the trend's.

See docs/methods.md#own-table.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError, message_of
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import RateBasis, scaled_q
from mortality_core.experience.expected import expected_on, people
from mortality_core.experience.own_table import NO_POPULATION, OwnRates
from mortality_core.experience.related import RelatedRates
from mortality_core.settings.portfolio import Comparing

# The normal quantile of a 95% band.
_Z = 1.959964
_FEWEST_YEARS = 3
_PATHS = 2000
# A miss is a warning if chance gives one as large less often than this, and if it is not of a handful of deaths.
RARE_MISS = 0.005
_FEWEST_DEATHS_MISSED = 10

OWN_TABLE_MISSED = FindingKind(
    "own-table-missed",
    Severity.SERIOUS,
    "Portfolio",
    "An own table that is made from the study's first two thirds misses one sex's deaths in the rest, by more than "
    f"chance does once in {1 / RARE_MISS:.0f} times.",
)


def rate_table(basis: RateBasis, years: Ints, *, rows: Iterable[int] | None = None, bands: bool = True) -> pd.DataFrame:
    """Return population, sex, year, age and qx wherever the basis has a rate, with 95% bands if it has a spread."""
    if rows is None:
        rows = range(len(basis.populations))
    parts = []
    for row in rows:
        name, sex, _ = basis.populations[row]
        first_age, last_age = basis.age_span(row)
        year, age = (grid.ravel() for grid in np.meshgrid(years, np.arange(first_age, last_age + 1), indexing="ij"))
        q = basis.q(row, age, year)
        q = np.where((age == last_age) & np.isfinite(q), 1.0, q)
        part = pd.DataFrame({"population": name, "sex": sex, "year": year, "age": age, "qx": q})
        if bands and basis.is_uncertain:
            spread = basis.spread(row, age, year)
            part["qx_lower_95"] = scaled_q(q, -_Z * spread)
            part["qx_upper_95"] = scaled_q(q, _Z * spread)
        if isinstance(basis, RelatedRates):
            part["qx_reference"] = np.where(age == last_age, 1.0, basis.reference_q(row, age, year))
        parts.append(part[np.isfinite(q)])
    return pd.concat(parts, ignore_index=True)


def _by_population(own_table: OwnRates, cells: pd.DataFrame) -> Iterator[tuple[int, pd.DataFrame]]:
    """Yield the row of each of the table's populations that has some of these cells, with those cells."""
    rows = own_table.row_of(cells)
    for row in np.unique(rows[rows != NO_POPULATION]).tolist():
        yield row, cells[rows == row]


class Backtest(NamedTuple):
    """A backtest's table, with a row for each population, and the warnings on it."""

    table: pd.DataFrame
    warnings: list[Finding]


def cut_year_of(years: Iterable[int]) -> int | None:
    """Return the last year of a study's first two thirds, or None if it is too short to be cut."""
    ordered = sorted(set(years))
    return int(ordered[-1 - len(ordered) // 3]) if len(ordered) >= _FEWEST_YEARS else None


def backtest_of(own_table: OwnRates) -> Backtest:
    """Return the backtest. If there can be none, raise an error with the reason."""
    study = own_table.study
    cut_year = cut_year_of(study.frame.get("year", ()))
    if cut_year is None:
        raise MortalityError(f"it needs dates, and {_FEWEST_YEARS} calendar years")
    reference = study.basis.known_in(cut_year)
    cells = study.frame[study.cells.frame.columns]
    # A policy year that starts in the cut's year ends in the next.
    last_training_year = cut_year - 1 if "duration" in cells else cut_year
    train = expected_on(replace(study.cells, frame=cells[cells["year"] <= last_training_year]), reference, Comparing())
    earlier_table = OwnRates(train, own_table.settings)
    test = expected_on(replace(study.cells, frame=cells[cells["year"] > cut_year]), reference, Comparing())

    gaps = earlier_table.gaps(_PATHS)
    random = np.random.default_rng(0)
    rows = []
    draws_by_sex: dict[str, Floats] = {}
    for row, later in _by_population(earlier_table, test.frame):
        if own_table.settings.amounts:
            deaths = later["deaths_amount"].sum()
            exposure = later["exposure_amount"].to_numpy()
            unit = later["exposure_amount_squared"] @ later["hazard"] / (later["exposure_amount"] @ later["hazard"])
        else:
            deaths = later["deaths"].sum()
            exposure = later["exposure"].to_numpy()
            unit = 1.0
        on_reference = later.assign(due=exposure * later["hazard"]).groupby(["age", "year"])["due"].sum()
        ages = on_reference.index.get_level_values("age").to_numpy()
        test_years = on_reference.index.get_level_values("year").to_numpy()
        predicted = on_reference.to_numpy() * np.exp(earlier_table.log_ratio(row, ages))
        draws = unit * random.poisson(np.exp(gaps(row, ages, test_years)) @ predicted / unit)
        name, sex, _ = earlier_table.populations[row]
        draws_by_sex[sex] = draws_by_sex.get(sex, 0) + draws
        rows.append(
            {
                "population": name,
                "sex": sex,
                "method": earlier_table.method,
                "last_year_seen": int(train.cells.frame["year"].max()),
                "first_year": int(test_years.min()),
                "last_year": int(test_years.max()),
                "actual": float(deaths),
                "predicted": predicted.sum(),
                "lower_95": np.quantile(draws, 0.025),
                "upper_95": np.quantile(draws, 0.975),
                "reference": on_reference.sum(),
            }
        )
    if not rows:
        raise MortalityError("the later years have none of the earlier years' groups")
    table = pd.DataFrame(rows)
    return Backtest(table, [miss for sex, draws in draws_by_sex.items() for miss in _check_miss(table, sex, draws)])


def _check_miss(table: pd.DataFrame, sex: str, draws: Floats) -> list[Finding]:
    """Warn if one sex's deaths lie far out among the predicted ones. Of many groups, some always miss by chance."""
    rows = table[table["sex"] == sex]
    actual, predicted = rows["actual"].sum(), rows["predicted"].sum()
    lowest, highest = np.quantile(draws, [RARE_MISS / 2, 1 - RARE_MISS / 2])
    if lowest <= actual <= highest or max(actual, predicted) < _FEWEST_DEATHS_MISSED:
        return []
    first_year, last_year = rows["first_year"].min(), rows["last_year"].max()
    return [
        OWN_TABLE_MISSED.found(
            f"Made with the years to {rows['last_year_seen'].max()}, the table would have missed {first_year}-"
            f"{last_year} for the {people(sex)}: deaths came in at {actual / predicted:.0%} of its prediction, far "
            "outside its band. The level drifts, or the last deaths are not reported yet. Try a later start, or an "
            "earlier end.",
            populations=[f"{name} ({sex})" if sex else name for name in rows["population"]],
            years=range(first_year, last_year + 1),
        )
    ]


class BacktestedRates(OwnRates):
    """An own table that warns if it would have missed the study's last years."""

    @cached_property
    def _backtest(self) -> Backtest | Message:
        try:
            return backtest_of(self)
        except MortalityError as error:
            return Message("The own table has no backtest: ", _with_full_stop(message_of(error)))

    @property
    def backtest(self) -> pd.DataFrame | Message:
        """A copy of the backtest's table, or else a sentence that says why there is none."""
        return self._backtest if isinstance(self._backtest, Message) else self._backtest.table.copy()

    @property
    def warnings(self) -> tuple[Finding, ...]:
        misses = [] if isinstance(self._backtest, Message) else self._backtest.warnings
        return (*super().warnings, *misses)


def _with_full_stop(reason: Message) -> Message:
    """End a reason with one full stop, whether it is a clause or a whole sentence."""
    return reason if reason[-1:] == "." else reason + "."


def by_age_table(own_table: OwnRates) -> pd.DataFrame:
    """Return the crude q, the own table's and the reference's, by age.

    The reference's trend brings the crude rate to the middle year.
    """
    frame = own_table.study.frame
    frame = frame.assign(due=frame["exposure"] * frame["hazard"])
    parts = []
    for row, cells in _by_population(own_table, frame):
        sums = cells.groupby("age")[["deaths", "exposure", "due"]].sum().query("due > 0")
        ages = sums.index.to_numpy()
        years = np.full(len(sums), own_table.middle_year(row))
        reference_q = own_table.reference_q(row, ages, years)
        q = own_table.q(row, ages, years)
        spread = own_table.spread(row, ages, years)
        name, sex, _ = own_table.populations[row]
        columns = {
            "population": name,
            "sex": sex,
            "year": years,
            "age": ages,
            "deaths": sums["deaths"].to_numpy(),
            "exposure": sums["exposure"].to_numpy(),
            "qx_crude": 1 - (1 - reference_q) ** (sums["deaths"] / sums["due"]).to_numpy(),
            "qx_reference": reference_q,
            "qx": q,
            "qx_lower_95": scaled_q(q, -_Z * spread),
            "qx_upper_95": scaled_q(q, _Z * spread),
        }
        parts.append(pd.DataFrame(columns))
    table = pd.concat(parts, ignore_index=True)
    return table if table["year"].any() else table.drop(columns="year")
