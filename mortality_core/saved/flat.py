"""A basis as one flat table, for a valuation system.

    a life's q = 1 - (1 - q of its sex)^(the base ratio of its sex × the ratio of each of its levels)

A row's code is made from its names alone, so it is the same in every version of a basis that has those names.
"""

import hashlib
import re
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Ints
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.data.archive import FLAT_COLUMNS
from mortality_core.data.names import plain
from mortality_core.experience.relations import AGES
from mortality_core.rating.factors import Categories, Curve, Factor
from mortality_core.rating.rates import FactorRates
from mortality_core.settings.rating import Label

_YEARS_BACK, _YEARS_AHEAD = 10, 110
_POINTS_OF_A_CURVE = 101
_SEXES = {"male": "M", "female": "F"}


def code_of(name: str) -> str:
    """Return a name in ASCII, with _ for a space. If that loses anything, a hash of the name tells it from others."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 -]{0,39}", name):
        return name.replace(" ", "_")
    letters = re.sub(r"[^a-z0-9]+", "_", plain(name)).strip("_")[:40]
    return f"{letters}~{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def _code_of_population(basis: RateBasis, row: int) -> str:
    name, sex, _ = basis.populations[row]
    is_one_of_several = basis.named_by or len({population.name for population in basis.populations}) > 1
    return ".".join([code_of(name)] * bool(is_one_of_several) + [_SEXES.get(sex, "U")])


def _rates(basis: RateBasis, label: Label, kind: str) -> Iterator[pd.DataFrame]:
    """Yield each population's q by year, age and policy year. Rates that hold in all years have no year."""
    years = np.zeros(1, dtype=np.int64)
    if basis.usual_year:
        saved_in = date.fromisoformat(label.date).year
        years = np.arange(
            min(saved_in, basis.usual_year) - _YEARS_BACK, max(saved_in, basis.usual_year) + _YEARS_AHEAD + 1
        )
    for row, (name, sex, _) in enumerate(basis.populations):
        first, last = basis.age_span(row)
        axes = np.meshgrid(np.arange(basis.select_years + 1), years, np.arange(first, last + 1), indexing="ij")
        durations, at_years, ages = (axis.ravel() for axis in axes)
        q = basis.q(row, ages, at_years, durations)
        rows = pd.DataFrame({"year": at_years, "age": ages, "duration": durations})
        rows = rows.assign(value=np.where((ages == last) & np.isfinite(q), 1.0, q)).dropna()
        code = _code_of_population(basis, row) if kind == "q" else f"spouse.{_code_of_population(basis, row)}"
        yield rows.assign(code=code, kind=kind, population=name, sex=sex)


def _levels(factor: Factor) -> dict[str, float]:
    """Return every label with its value. A curve has enough points to be joined by straight lines."""
    if isinstance(factor, Categories):
        return {label: float(position) for label, position in factor.level_of.items()}
    if not isinstance(factor, Curve):
        return factor.shown
    points = (np.geomspace if factor.is_log else np.linspace)(*factor.span, _POINTS_OF_A_CURVE)
    empty = {label: value for label, value in factor.shown.items() if not np.isfinite(value)}
    return {f"{point:.6g}": float(f"{point:.6g}") for point in points} | empty


def _ratios(rates: FactorRates, ages: Ints, older: int) -> Iterator[pd.DataFrame]:
    """Yield the ratio of each sex's base life to that sex as a whole, and each level's ratio to its factor's base."""
    model = rates.model
    on_the_model = np.clip(ages + older, 0, AGES[-1])
    base_life = rates.of_life({})
    for row, (name, sex, _) in enumerate(rates.populations):
        ratios = np.exp(base_life.log_ratio(row, on_the_model) - rates.log_ratio(row, on_the_model))
        labels = {"code": f"base.{_code_of_population(rates, row)}", "kind": "base", "population": name, "sex": sex}
        yield pd.DataFrame({"age": ages, "value": ratios} | labels)
    for factor in model.factors:
        for level, value in _levels(factor).items():
            is_a_number = isinstance(factor, Curve) and np.isfinite(value)
            code = f"{code_of(factor.name)}.{level if is_a_number else code_of(level)}"
            ratios = np.exp(model.relativity(factor.name, value, on_the_model)[0])
            yield pd.DataFrame(
                {"age": ages, "value": ratios, "code": code, "kind": "ratio", "factor": factor.name, "level": level}
            )


def flat_table(basis: RateBasis, label: Label) -> pd.DataFrame:
    """Return the rows of the flat file. A year or a duration is empty where the row holds in all."""
    parts = list(_rates(basis, label, "q"))
    if basis.for_spouses is not basis:
        parts += _rates(basis.for_spouses, label, "spouse q")
    rates, older = basis.unadjusted
    if isinstance(rates, FactorRates) and rates.rated_by:
        parts += _ratios(rates, np.unique(np.concatenate([part["age"] for part in parts])), older)
    table = pd.concat(parts, ignore_index=True).assign(basis=label.name, version=label.version)
    table = table.reindex(columns=list(FLAT_COLUMNS))
    return table.assign(**{name: table[name].replace(0, np.nan).astype("Int64") for name in ("year", "duration")})
