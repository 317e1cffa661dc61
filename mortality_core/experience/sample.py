"""Simulated records: pensioners who join at about 65, and die at the rates of a basis."""

from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats, Ints, expit, logit
from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import RateBasis, hazard
from mortality_core.actuarial.bases.standard import StandardTable
from mortality_core.experience.lives import Lives
from mortality_core.rows.calendar import YEAR, day_of, parts_of

SAMPLE = "sample"
SIMULATED_RECORDS = FindingKind("simulated-records", Severity.NOTE, "Records", "The records are simulated.")
SAMPLE_NOTICE = SIMULATED_RECORDS.found("Simulated records, not real lives.")
_SEXES = ("male", "female")
_OLDEST = 119
_REGIONS = ("north", "south", "east", "west")
# The share of the living at 60 who retired in ill health, and what that adds to their hazard at any age.
_ILL_AT_60 = 0.14
_EXCESS_OF_THE_ILL = 0.016


@cache
def _made_up_basis() -> RateBasis:
    """Return Makeham's law, at about the level of pensioners in western Europe, improving by 1.8% a year."""
    ages = np.arange(40, _OLDEST + 2)
    parts = []
    for sex, at_80, slope in (("male", 0.043, 0.108), ("female", 0.024, 0.128)):
        force = 0.001 + np.minimum(at_80 * np.exp(slope * (ages - 80)), 0.8)
        for kind, values in (("ultimate", -np.expm1(-force)), ("improvement", 0.018)):
            parts.append(pd.DataFrame({"sex": sex, "kind": kind, "age": ages, "step": 0, "value": values}))
    return StandardTable("made-up", pd.concat(parts, ignore_index=True), 2015, "exponential")


def simulate_lives(
    count: int, basis: RateBasis | None, years: tuple[int, int], seed: int, *, factors: bool = False
) -> Lives:
    """Simulate the records of these years. Without a basis, mortality depends on amount and staff.

    `factors` adds a region to the same lives, and without a basis their health.
    """
    if not isinstance(count, Integral) or not 1 <= count <= 20_000_000 or not 1900 <= years[0] <= years[1] <= 2150:
        raise MortalityError("Give 1 to 20,000,000 lives, and a first and a last year between 1900 and 2150.")
    random = np.random.default_rng(seed)
    start = float(day_of(years[0], 1, 1))
    stop = float(day_of(years[1] + 1, 1, 1))
    is_late = random.random(count) < 0.4
    entry = np.where(is_late, np.floor(random.uniform(start, stop, count)), start)
    age = np.where(is_late, random.uniform(60, 68, count), 60 + 38 * random.beta(1.3, 2.6, count))
    birth = entry - np.floor(age * YEAR)
    sex = (random.random(count) < 0.45).astype(np.int8)
    is_office = random.random(count) < 0.4
    log_size = random.normal(0, 0.6, count) + 0.4 * is_office
    frailty = np.exp(-0.15 * log_size - 0.15 * is_office + 0.08) if basis is None else np.ones(count)
    hazard_to_die = random.exponential(size=count) / frailty
    death = _days_of_death(basis or _made_up_basis(), sex, birth, entry, stop, hazard_to_die)
    spells: dict[str, Any] = {
        "birth": birth,
        "entry": entry,
        "exit": np.minimum(death, stop - 1),
        "died": death < stop,
        "sex": pd.Categorical.from_codes(sex, pd.Index(_SEXES)),
        "amount": np.round(9000 * np.exp(log_size)),
        "staff": pd.Categorical.from_codes(is_office.astype(np.int8), pd.Index(["works", "office"])),
    }
    if factors:
        spells["region"] = regions(random, count)
    if factors and basis is None:
        spells["health"] = _health_in_hindsight(random, spells, frailty)
    faults = pd.DataFrame({"file": "", "row": 0, "fault": "", "treatment": ""}, index=[])
    return Lives("Sample portfolio", pd.DataFrame(spells), faults, (SAMPLE_NOTICE,), simulated=True)


def regions(random: np.random.Generator, count: int) -> pd.Categorical:
    """Return each life's region, which has no effect on its mortality."""
    return pd.Categorical.from_codes(random.integers(0, len(_REGIONS), count), pd.Index(_REGIONS))


def ill_share(ages: Floats) -> Floats:
    """Return the share of the living who retired in ill health. It falls with age, as they die sooner."""
    return expit(logit(np.array(_ILL_AT_60)) - _EXCESS_OF_THE_ILL * (ages - 60))


def health_of(is_ill: Bools) -> pd.Categorical:
    return pd.Categorical.from_codes(is_ill.astype(np.int8), pd.Index(["normal", "ill health"]))


def _health_in_hindsight(random: np.random.Generator, spells: dict[str, Any], frailty: Floats) -> pd.Categorical:
    """Return each life's health, given its fate, such that the ill have an excess hazard and all together have none.

    With π the ill share and ε their excess, a death at the hazard μ is of an ill life with the chance π + π(1 - π) ε/μ.
    """
    ages = (spells["exit"] - spells["birth"]) / YEAR
    years = parts_of(spells["exit"])[0]
    q = np.choose(spells["sex"].codes, [_made_up_basis().q(row, ages, years) for row in range(len(_SEXES))])
    share = ill_share(ages)
    chance = share + spells["died"] * share * (1 - share) * _EXCESS_OF_THE_ILL / (hazard(q) * frailty)
    return health_of(random.random(len(ages)) < chance)


def _days_of_death(
    basis: RateBasis, sex: Ints, birth: Floats, entry: Floats, stop: float, hazard_left: Floats
) -> Floats:
    """Return the day on which each life has used up its `hazard_left`, or infinity if it outlives the study.

    Each pass takes the lives to their next birthday or new year.
    """
    first_year, last_year = parts_of([entry.min(), stop - 1])[0]
    rows = [basis.row_for(name) for name in _SEXES]
    ages, years = np.mgrid[60 : _OLDEST + 1, first_year : last_year + 1]
    forces = np.array([hazard(basis.q(row, ages, years)) for row in rows if row is not None])
    if None in rows or np.isnan(forces).any():
        raise MortalityError(
            Message(basis.name, f" needs rates for both sexes from age 60, in {first_year}-{last_year}.")
        )
    death = np.full(len(entry), np.inf)
    now = entry.copy()
    alive = np.arange(len(entry))
    while len(alive):
        age = ((now[alive] - birth[alive]) // YEAR).astype(np.int64)
        year = parts_of(now[alive])[0]
        edge = np.minimum(birth[alive] + (age + 1) * YEAR, day_of(year + 1, 1, 1))
        force = forces[sex[alive], np.clip(age - 60, 0, _OLDEST - 60), year - first_year] / YEAR
        wait = hazard_left[alive] / force
        dies = now[alive] + wait < edge
        death[alive[dies]] = np.floor(now[alive] + wait)[dies]
        hazard_left[alive] -= force * (edge - now[alive])
        now[alive] = edge
        alive = alive[~dies & (edge < stop)]
    return death


@cache
def sample_lives() -> Lives:
    return simulate_lives(12_000, None, (2010, 2019), seed=0, factors=True)
