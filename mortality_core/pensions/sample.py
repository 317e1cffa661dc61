"""Books that come from no file: a simulated one, and the survivors of an experience study."""

from functools import cache
from numbers import Integral

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.experience.calendar import YEAR, date_text, day_of
from mortality_core.experience.lives import Lives
from mortality_core.pensions.book import OWN_COLUMNS, Policies, made_of

SIMULATED_BOOK = FindingKind("simulated-book", Severity.NOTE, "Book", "The book is simulated.")
SAMPLE_BOOK_NOTICE = SIMULATED_BOOK.found("A simulated book, not real pensions.")


def simulate_policies(count: int, seed: int) -> Policies:
    """At the end of 2025, a fifth are deferred to 65, and three in five have a spouse."""
    if not isinstance(count, Integral) or not 1 <= count <= 10_000_000:
        raise MortalityError("Give 1 to 10,000,000 policies.")
    random = np.random.default_rng(seed)
    is_deferred, is_female, is_married, is_office = random.random((4, count)) < [[0.2], [0.45], [0.6], [0.4]]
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
    """Those who are alive and still observed on the records' last day, each with a level monthly pension."""
    if not lives.has_dates or "amount" not in lives.spells:
        raise MortalityError("To be valued, records need dates of birth and amounts. Upload a book instead.")
    spells = lives.spells
    alive = spells[~spells["died"] & ~(spells["exit"] < lives.last_day)]
    paid = alive[(alive["amount"] > 0) & alive["sex"].isin(["male", "female"])]
    if paid.empty:
        raise MortalityError("No life with a sex and an amount is still observed on the records' last day.")
    kept = ["sex", "birth", "amount", *(name for name in lives.groups if name not in OWN_COLUMNS)]
    columns: dict[str, object] = {name: paid[name].array for name in kept}
    book = made_of(f"Survivors of {lives.name}", columns | {"frequency": 12}, simulated=lives.simulated)
    assumed = (
        f"These are the lives still observed on {date_text(lives.last_day)}. Each amount is taken as a year's pension, "
        "level, monthly in advance, and with nothing for a spouse. They are numbered in the records' order. Upload a "
        "book to give other terms, or to keep your own ids."
    )
    lacking = len(alive) - len(paid)
    unpaid = [f"The total leaves out {lacking:,} survivors with no amount or no sex."] if lacking else []
    return Policies(book.name, book.rows, book.faults, (), (assumed, *unpaid), lives.simulated)
