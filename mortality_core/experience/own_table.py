"""A portfolio's own table: the reference, moved by δ at each age, and projected with the reference's trend.

    own hazard(x, t) = exp(δ(x)) × the reference's hazard(x, t)
    variance of its log = level(x)² + trend(x, t)²

level² is δ's mean squared error under the credibility posterior, so it holds a method's wrong shape as well as chance.
trend² is the reference's variance in year t, less that in the study's middle year, which δ has absorbed.
A method is scored on cells that it has not seen, in five folds.

See docs/methods.md#own-table.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints, ratio
from mortality_core._util.errors import ModelError, MortalityError, listing
from mortality_core.actuarial.bases.basis import Gaps, RateBasis, hazard, scaled_q
from mortality_core.data.mortality_data import Population
from mortality_core.experience.expected import Expected, people
from mortality_core.experience.relations import AGES, RELATIONS, Counts, log_ratio, posterior
from mortality_core.experience.whittaker import poisson_deviance
from mortality_core.settings.portfolio import METHODS, Graduating

FALLBACK = "credibility"
_FOLDS = 5
# Another method is recommended if it leads by this many standard errors.
_CLEAR_LEAD = 2
_FEW_DEATHS = 100
_SEED = 15


class _Line(NamedTuple):
    """One population: its reference's row, δ by age, and a root of the covariance of δ's error."""

    reference_row: int
    middle_year: int
    log_ratio: Floats
    error_root: Floats


@dataclass(frozen=True, eq=False)
class _OfOneSex:
    """Arrays over the cells."""

    sex: str
    row: int
    middle_year: int
    group: Ints
    age: Ints
    fold: Ints
    deaths: Floats
    expected: Floats
    hazard: Floats
    groups: pd.DataFrame

    def counts(self, chosen: np.ndarray | slice = slice(None)) -> Counts:
        sums = np.zeros((2, len(self.groups), len(AGES)))
        for total, values in zip(sums, (self.deaths, self.expected), strict=True):
            np.add.at(total, (self.group[chosen], self.age[chosen]), values[chosen])
        return Counts(sums[0], sums[1], self.hazard, self.groups)

    @cached_property
    def splits(self) -> list[tuple[Counts, Counts]]:
        """The training and test counts of each fold, which all methods share."""
        return [(self.counts(self.fold != fold), self.counts(self.fold == fold)) for fold in np.unique(self.fold)]

    def held_out(self, method: str) -> Floats:
        """The deviance of each group and age, in each fold."""
        scores = []
        for train, test in self.splits:
            if not train.expected.any():
                raise ModelError("there are too few cells to hold some out")
            deviance = poisson_deviance(test.deaths, test.expected * np.exp(log_ratio(method, train)))
            scores.append(deviance[test.expected > 0])
        return np.concatenate(scores)


def _by_sex(study: Expected, amounts: bool) -> list[_OfOneSex]:
    if amounts and not study.cells.has_amounts:
        raise MortalityError("The records have no amounts, so the table cannot be weighted by them.")
    parts = []
    for sex, own in study.frame.groupby("sex", sort=False):
        deaths, exposure = own["deaths"], own["exposure"]
        if amounts:
            if not (due := own["exposure_amount"] @ own["hazard"]):
                raise MortalityError(f"The amounts of the {people(str(sex))} are all 0.")
            unit = own["exposure_amount_squared"] @ own["hazard"] / due
            deaths, exposure = own["deaths_amount"] / unit, own["exposure_amount"] / unit
        expected = (exposure * own["hazard"]).to_numpy()
        if not expected.any():
            continue
        years = own["year"].to_numpy() if "year" in own else np.full(len(own), study.basis.usual_year or 0)
        middle = int(years[np.abs(years - years @ expected / expected.sum()).argmin()])
        row, age = int(own["row"].iloc[0]), np.minimum(own["age"].to_numpy(), AGES[-1])
        # A select table's young ages have no ultimate rate.
        curve = pd.Series(hazard(study.basis.q(row, AGES, middle))).where(lambda rate: rate > 0).bfill().to_numpy()
        if keys := study.cells.groups:
            group, labels = pd.MultiIndex.from_frame(own[keys]).factorize(sort=True)
            groups = labels.to_frame(index=False, name=keys)
        else:
            group, groups = np.zeros(len(own), dtype=np.int64), pd.DataFrame(index=[0])
        # Like a knight's moves, so that each fold has every age and every year.
        fold = (age + 2 * years) % _FOLDS
        arrays = group, age, fold, deaths.to_numpy(dtype=float), expected, curve
        parts.append(_OfOneSex(str(sex), row, middle, *arrays, groups))
    return parts


def _league(parts: list[_OfOneSex]) -> pd.DataFrame:
    """method, deviance, its lead over the fallback with that lead's standard error, and why a method has none."""
    scores, failures = {}, {}
    for method in RELATIONS:
        try:
            scores[method] = np.concatenate([part.held_out(method) for part in parts])
        except ModelError as error:
            failures[method] = str(error)
    rows = []
    for method in RELATIONS:
        row = {"method": method, "deviance": np.nan, "lead": np.nan, "standard_error": np.nan}
        if method in scores:
            lead = scores[FALLBACK] - scores[method]
            row |= {
                "deviance": scores[method].sum(),
                "lead": lead.sum(),
                "standard_error": lead.std() * len(lead) ** 0.5,
            }
        rows.append(row | {"failure": failures.get(method, "")})
    league = pd.DataFrame(rows).sort_values("deviance", kind="stable", ignore_index=True)
    is_clear = (league["lead"] > _CLEAR_LEAD * league["standard_error"]) & (league["lead"] > _CLEAR_LEAD)
    best = league["method"][is_clear].iloc[0] if is_clear.any() else FALLBACK
    return league.assign(recommended=league["method"] == best)


def _lines(part: _OfOneSex, method: str) -> dict[Population, _Line]:
    counts = part.counts()
    try:
        delta = log_ratio(method, counts)
    except ModelError as error:
        reason = str(error).rstrip(".")
        raise ModelError(f"There is no table by {method} for the {people(part.sex)}: {reason}. Try auto.") from None
    by_group = method == "glm" and len(part.groups) > 1
    fitted = counts.expected * np.exp(delta)
    # Each group's distance from the whole, which does not depend on age.
    apart = delta[:, 0] - fitted.sum(1) @ delta[:, 0] / fitted.sum()
    mode, root = posterior(counts.pooled[0], np.exp(apart) @ counts.expected)
    lines = {}
    for group in range(len(part.groups) if by_group else 1):
        name = ", ".join(part.groups.iloc[group].astype("str")) if by_group else "Portfolio"
        own_error = np.sqrt(max(ratio(1, fitted[group].sum(), 1.0) - 1 / fitted.sum(), 0)) if by_group else 0.0
        errors = np.column_stack([root, mode + apart[group] - delta[group], np.full(len(AGES), min(own_error, 1))])
        lines[Population(name, part.sex)] = _Line(part.row, part.middle_year, delta[group], errors)
    return lines


class OwnRates(RateBasis):
    def __init__(self, study: Expected, settings: Graduating) -> None:
        self.study, self.settings, self.reference = study, settings, study.basis
        self._parts = _by_sex(study, settings.amounts)
        self.method = self.recommended if settings.method == "auto" else settings.method
        lines = {key: line for part in self._parts for key, line in _lines(part, self.method).items()}
        self.populations, self._lines = tuple(lines), list(lines.values())
        self.name = f"own table on {self.reference.name}"
        self.named_by = tuple(study.cells.groups) if self.populations[0].name != "Portfolio" else ()
        self.select_years = self.reference.select_years
        self.usual_year = self.reference.usual_year
        if "year" in study.frame and not self.reference.is_uncertain:
            self.usual_year = int(study.frame["year"].max())
        self.notes = (*study.notes, self._on_bands)

    @cached_property
    def league(self) -> pd.DataFrame:
        return _league(self._parts)

    @property
    def recommended(self) -> str:
        return str(self.league["method"][self.league["recommended"]].iloc[0])

    @property
    def explanation(self) -> str:
        title, meaning = METHODS[self.method]
        weighted = " It is weighted by amounts." if self.settings.amounts else ""
        if self.settings.method != "auto":
            why = "You chose it."
        elif self.method == FALLBACK:
            why = "No other method predicts held-out deaths clearly better."
        else:
            why = "It predicts held-out deaths best, and clearly better than credibility."
        return f"Own table: {title}. {meaning} {why}{weighted}"

    @property
    def _on_bands(self) -> str:
        if self.reference.is_uncertain:
            return (
                "The own table's bands hold the level's uncertainty and the reference's trend's. They take the "
                "portfolio to follow that trend."
            )
        return f"The own table's bands hold the level's uncertainty only: {self.reference.name} states none of its own."

    @property
    def warnings(self) -> tuple[str, ...]:
        study, found = self.study, []
        deaths = {part.sex: part.deaths.sum() for part in self._parts}
        if few := [f"the {people(sex)} ({count:.0f})" for sex, count in deaths.items() if count < _FEW_DEATHS]:
            advice = "The table leans on the reference" if self.method == FALLBACK else "Prefer the method credibility"
            found.append(f"There are few deaths for {listing(few)}. {advice}, and mind its bands.")
        return (*study.cells.warnings, *study.warnings, *found, *self.reference.warnings)

    def age_span(self, row: int) -> tuple[int, int]:
        return self.reference.age_span(self._lines[row].reference_row)

    def reference_row(self, row: int) -> int:
        return self._lines[row].reference_row

    def followed(self, row: int) -> tuple[RateBasis, int, int]:
        return self.reference.followed(self.reference_row(row))

    def middle_year(self, row: int) -> int:
        return self._lines[row].middle_year

    def log_ratio(self, row: int, ages: Ints) -> Floats:
        return self._lines[row].log_ratio[np.minimum(ages, AGES[-1])]

    def reference_q(self, row: int, ages: Ints, years: Ints, durations: Ints | int = 0) -> Floats:
        return self.reference.q(self._lines[row].reference_row, ages, years, durations)

    def _q(self, row: int, ages: Ints, years: Ints, durations: Ints) -> Floats:
        return scaled_q(self.reference_q(row, ages, years, durations), self.log_ratio(row, ages))

    @property
    def is_uncertain(self) -> bool:
        return True

    def error_root(self, row: int, ages: Ints) -> Floats:
        return self._lines[row].error_root[np.minimum(ages, AGES[-1])]

    def _trend_share(self, row: int, ages: Ints, years: Ints) -> tuple[Floats, Floats]:
        """The reference's spread, and the share of it that δ has not absorbed."""
        line = self._lines[row]
        then = self.reference.spread(line.reference_row, ages, np.full(len(ages), line.middle_year))
        now = self.reference.spread(line.reference_row, ages, years)
        return now, np.sqrt(np.maximum(1 - ratio(then, now, 1.0) ** 2, 0))

    def spread(self, row: int, ages: Ints, years: Ints) -> Floats:
        trend, share = self._trend_share(row, ages, years)
        return np.sqrt((self.error_root(row, ages) ** 2).sum(1) + (share * trend) ** 2)

    def gaps(self, paths: int) -> Gaps:
        of_trend = self.reference.gaps(paths) if self.reference.is_uncertain else None

        def gaps(row: int, ages: Ints, years: Ints) -> np.ndarray:
            root = self.error_root(row, ages).astype(np.float32)
            # The groups of one sex share their draws, all but that of the group's own term.
            sex = [part.sex for part in self._parts].index(self.populations[row].sex)
            draws = np.random.default_rng([_SEED, sex]).standard_normal((paths, root.shape[1]), dtype=np.float32)
            draws[:, -1] = np.random.default_rng([_SEED, sex, row + 1]).standard_normal(paths)
            gap = draws @ root.T
            if of_trend:
                gap += of_trend(self._lines[row].reference_row, ages, years) * self._trend_share(row, ages, years)[1]
            return gap

        return gaps

    def row_of(self, cells: pd.DataFrame) -> Ints:
        """Each cell's population; -1 where there is none."""
        names = pd.Series("Portfolio", cells.index)
        if keys := list(self.named_by):
            names = cells[keys].astype("str").agg(", ".join, axis=1)
        rows = {population[:2]: row for row, population in enumerate(self.populations)}
        return np.array([rows.get(key, -1) for key in zip(names, cells["sex"], strict=True)])
