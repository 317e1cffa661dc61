"""Books that come from no file: a simulated one, and the survivors of an experience study."""

from dataclasses import replace
from functools import cache
from numbers import Integral

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.experience.lives import Lives
from mortality_core.pensions.book import OWN_COLUMNS, Policies, made_of
from mortality_core.rows.calendar import YEAR, date_text, day_of

SIMULATED_BOOK = FindingKind("simulated-book", Severity.NOTE, "Book", "The book is simulated.")
SAMPLE_BOOK_NOTICE = SIMULATED_BOOK.found("A simulated book, not real pensions.")
SURVIVORS_TERMS_ASSUMED = FindingKind(
    "survivors-terms-assumed",
    Severity.CAUTION,
    "Book",
    "The book is made of a portfolio's survivors, so the terms of their pensions are assumed.",
)
SURVIVORS_LEFT_OUT = FindingKind(
    "survivors-left-out", Severity.GRAVE, "Book", "A book of survivors leaves out those with no amount or no sex."
)


def simulate_policies(count: int, seed: int) -> Policies:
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
    return made_of("Sample book", columns, (SAMPLE_BOOK_NOTICE,), simulated=True)


@cache
def sample_policies() -> Policies:
    return simulate_policies(2000, seed=0)


def survivors_of(lives: Lives) -> Policies:
    """Return a book of the lives still observed on the records' last day, each with a level monthly pension."""
    if not lives.has_dates or "amount" not in lives.spells:
        raise MortalityError("To be valued, records need dates of birth and amounts. Upload a book instead.")
    spells = lives.spells
    alive = spells[~spells["died"] & ~(spells["exit"] < lives.last_day)]
    paid = alive[(alive["amount"] > 0) & alive["sex"].isin(["male", "female"])]
    if paid.empty:
        raise MortalityError("No life with a sex and an amount is still observed on the records' last day.")
    groups = [name for name in lives.groups if name not in OWN_COLUMNS]
    columns: dict[str, object] = {name: paid[name].array for name in ("sex", "birth", "amount", *groups)}
    book = made_of(f"Survivors of {lives.name}", columns | {"frequency": 12}, simulated=lives.simulated)
    warnings = [
        SURVIVORS_TERMS_ASSUMED.found(
            f"These are the lives still observed on {date_text(lives.last_day)}. Each amount is taken as a year's "
            "pension, level, monthly in advance, and with nothing for a spouse. They are numbered in the records' "
            "order. Upload a book to give other terms, or to keep your own ids."
        )
    ]
    unpaid = len(alive) - len(paid)
    if unpaid:
        warnings.append(
            SURVIVORS_LEFT_OUT.found(f"The total leaves out {unpaid:,} survivors with no amount or no sex.")
        )
    return replace(book, warnings=tuple(warnings))
