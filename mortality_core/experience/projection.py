"""An own table as tidy tables, and its backtest.

The backtest makes the table again from the first two thirds of the study's years, with the reference as it could have
been then, and sets the deaths that it predicts for the rest beside those that came. Their band holds chance, the
level's error and the trend's.

See docs/methods.md#own-table.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Ints
from mortality_core._util.errors import MortalityError
from mortality_core.actuarial.bases.basis import RateBasis, scaled_q
from mortality_core.experience.expected import expected_on
from mortality_core.experience.own_table import OwnRates
from mortality_core.settings.portfolio import Comparing

_Z = 1.959964
_FEWEST_YEARS = 3
_PATHS = 2000


def rate_table(basis: RateBasis, years: Ints, *, rows: Iterable[int] | None = None, bands: bool = True) -> pd.DataFrame:
    """population, sex, year, age and qx, where the basis has a rate; with 95% bands if it has a spread."""
    parts = []
    for row in range(len(basis.populations)) if rows is None else rows:
        name, sex, _ = basis.populations[row]
        first, last = basis.age_span(row)
        year, age = (grid.ravel() for grid in np.meshgrid(years, np.arange(first, last + 1), indexing="ij"))
        q = basis.q(row, age, year)
        q = np.where((age == last) & np.isfinite(q), 1.0, q)
        part = pd.DataFrame({"population": name, "sex": sex, "year": year, "age": age, "qx": q})
        if bands and basis.is_uncertain:
            spread = basis.spread(row, age, year)
            part["qx_lower_95"], part["qx_upper_95"] = scaled_q(q, -_Z * spread), scaled_q(q, _Z * spread)
        if isinstance(basis, OwnRates):
            part["qx_reference"] = np.where(age == last, 1.0, basis.reference_q(row, age, year))
        parts.append(part[np.isfinite(q)])
    return pd.concat(parts, ignore_index=True)


def backtest_table(own: OwnRates) -> pd.DataFrame:
    """A row for each population. It raises the reason if there can be no backtest."""
    study = own.study
    years = sorted(set(study.frame.get("year", ())))
    if len(years) < _FEWEST_YEARS:
        raise MortalityError(f"it needs dates, and {_FEWEST_YEARS} calendar years")
    cut = int(years[-1 - len(years) // 3])
    reference = study.basis.known_in(cut)
    cells = study.frame[study.cells.frame.columns]
    # A policy year that starts in the cut's year ends in the next.
    train = cells[cells["year"] <= cut - ("duration" in cells)]
    earlier = OwnRates(expected_on(replace(study.cells, frame=train), reference, Comparing()), own.settings)
    test = expected_on(replace(study.cells, frame=cells[cells["year"] > cut]), reference, Comparing()).frame
    gaps, random, rows = earlier.gaps(_PATHS), np.random.default_rng(0), []
    for row, later in test.groupby(earlier.row_of(test)):
        if row == -1:
            continue
        position = int(str(row))
        deaths, exposure, unit = later["deaths"].sum(), later["exposure"].to_numpy(), 1.0
        if own.settings.amounts:
            unit = later["exposure_amount_squared"] @ later["hazard"] / (later["exposure_amount"] @ later["hazard"])
            deaths, exposure = later["deaths_amount"].sum(), later["exposure_amount"].to_numpy()
        expected = later.assign(due=exposure * later["hazard"]).groupby(["age", "year"])["due"].sum()
        ages, calendar = (expected.index.get_level_values(axis).to_numpy() for axis in ("age", "year"))
        predicted = expected.to_numpy() * np.exp(earlier.log_ratio(position, ages))
        draws = unit * random.poisson(np.exp(gaps(position, ages, calendar)) @ predicted / unit)
        name, sex, _ = earlier.populations[position]
        rows.append(
            {"population": name, "sex": sex, "method": earlier.method, "last_year_seen": int(train["year"].max())}
            | {"first_year": int(calendar.min()), "last_year": int(calendar.max()), "actual": float(deaths)}
            | {"predicted": predicted.sum(), "lower_95": np.quantile(draws, 0.025)}
            | {"upper_95": np.quantile(draws, 0.975), "reference": expected.sum()}
        )
    if not rows:
        raise MortalityError("the later years have none of the earlier years' groups")
    return pd.DataFrame(rows)


class BacktestedRates(OwnRates):
    """An own table that warns if it would have missed the study's last years."""

    @cached_property
    def backtest(self) -> pd.DataFrame | str:
        """Or why there is none."""
        try:
            return backtest_table(self)
        except MortalityError as error:
            return f"The own table has no backtest: {str(error).rstrip('.')}."

    @property
    def warnings(self) -> tuple[str, ...]:
        if isinstance(past := self.backtest, str):
            return super().warnings
        misses = [
            f"Made with the years to {miss['last_year_seen']}, the table would have missed "
            f"{miss['first_year']}-{miss['last_year']} for {miss['population']} ({miss['sex'] or 'all'}): deaths came "
            f"in at {miss['actual'] / miss['predicted']:.0%} of its prediction, outside the 95% band. "
            "The level drifts, or the last deaths are not reported yet. Try a later start, or an earlier end."
            for miss in past[~past["actual"].between(past["lower_95"], past["upper_95"])].to_dict("records")
        ]
        return (*super().warnings, *misses)


def by_age_table(own: OwnRates) -> pd.DataFrame:
    """Crude, own and reference q by age. The reference's trend brings the crude rate to the middle year."""
    frame, parts = own.study.frame, []
    frame = frame.assign(due=frame["exposure"] * frame["hazard"])
    for row, cells in frame.groupby(own.row_of(frame)):
        if (position := int(str(row))) == -1:
            continue
        sums = cells.groupby("age")[["deaths", "exposure", "due"]].sum().query("due > 0")
        ages, year = sums.index.to_numpy(), np.full(len(sums), own.middle_year(position))
        reference, q, spread = (
            own.reference_q(position, ages, year),
            own.q(position, ages, year),
            own.spread(position, ages, year),
        )
        name, sex, _ = own.populations[position]
        columns = {
            "qx_crude": 1 - (1 - reference) ** (sums["deaths"] / sums["due"]).to_numpy(),
            "qx_reference": reference,
            "qx": q,
            "qx_lower_95": scaled_q(q, -_Z * spread),
            "qx_upper_95": scaled_q(q, _Z * spread),
        }
        labels = {"population": name, "sex": sex, "year": year, "age": ages}
        parts.append(pd.DataFrame(labels | {c: sums[c].to_numpy() for c in ("deaths", "exposure")} | columns))
    table = pd.concat(parts, ignore_index=True)
    return table if table["year"].any() else table.drop(columns="year")
