"""A simulated book."""

from dataclasses import replace
from functools import cache
from numbers import Integral

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.experience.sample import health_of, ill_share, regions
from mortality_core.pensions.book import Policies, made_of
from mortality_core.rows.calendar import YEAR, day_of

SIMULATED_BOOK = FindingKind("simulated-book", Severity.NOTE, "Book", "The book is simulated.")
SAMPLE_BOOK_NOTICE = SIMULATED_BOOK.found("A simulated book, not real pensions.")
SAMPLE_SIZE, SAMPLE_DEATHS, SAMPLE_EXITS = 2000, 30, 6


def simulate_policies(count: int, seed: int, *, factors: bool = False) -> Policies:
    """Simulate a book at the end of 2025. A fifth are deferred to 65, and three in five have a spouse."""
    if not isinstance(count, Integral) or not 1 <= count <= 10_000_000:
        raise MortalityError("Give 1 to 10,000,000 policies.")
    random = np.random.default_rng(seed)
    is_deferred = random.random(count) < 0.2
    is_female = random.random(count) < 0.45
    is_married = random.random(count) < 0.6
    is_office = random.random(count) < 0.4
    age = np.where(is_deferred, random.uniform(50, 65, count), 62 + 36 * random.beta(1.3, 2.6, count))
    spouse_age = np.clip(age + np.where(is_female, 2.5, -2.5) + random.normal(0, 4, count), 50, 99)
    today = float(day_of(2025, 12, 31))
    columns: dict[str, object] = {
        "sex": pd.Categorical.from_codes(is_female.astype(np.int8), pd.Index(["male", "female"])),
        "birth": today - np.ceil(age * YEAR),
        "amount": np.round(9000 * np.exp(random.normal(0, 0.6, count) + 0.4 * is_office)),
        "start_age": np.where(is_deferred, 65.0, np.nan),
        "indexation": random.choice([0, 0.02], count),
        "frequency": 12,
        "spouse_birth": np.where(is_married, today - np.ceil(spouse_age * YEAR), np.nan),
        "reversion": np.where(is_married, random.choice([0.5, 0.6], count), 0.0),
        "staff": pd.Categorical.from_codes(is_office.astype(np.int8), pd.Index(["works", "office"])),
    }
    if factors:
        columns["region"] = regions(random, count)
        columns["health"] = health_of((random.random(count) < ill_share(age)) & ~is_deferred)
    return made_of("Sample book", columns, (SAMPLE_BOOK_NOTICE,), simulated=True)


@cache
def sample_policies() -> Policies:
    """Return the sample book. It knows of those who died or left in its last year, for the sample year-end."""
    endings = ["death"] * SAMPLE_DEATHS + ["gone"] * SAMPLE_EXITS
    ids = (str(SAMPLE_SIZE + 1 + number) for number in range(len(endings)))
    return replace(simulate_policies(SAMPLE_SIZE, seed=0, factors=True), endings=dict(zip(ids, endings, strict=True)))
