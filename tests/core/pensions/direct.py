"""Books that are made with no reader, and a life's survival in plain Python."""

import math

import numpy as np
import pandas as pd

import mortality_core as mc
from mortality_core.pensions.book import made_of
from mortality_core.rows.calendar import day_named

_USUAL = {"sex": "male", "amount": 1.0, "frequency": 1}


def book_of(*policies):
    """Return a book of these policies, each given as its columns. Dates are written as '2020-01-01'."""
    rows = pd.DataFrame([_USUAL | policy for policy in policies])
    for name in rows:
        if name.endswith(("birth", "date")):
            rows[name] = rows[name].map(day_named, na_action="ignore")
    usual = {"phase": "unknown", "timing": "advance", "spacing": "calendar", "guarantee": 0.0, "indexation": 0.0}
    return mc.Book(made_of("book", dict(rows.fillna(usual | {"reversion": 0.0, "deferred": 0.0}))))


def makeham_q(age):
    """The q of SULT, from its law."""
    return 1.0 if age >= 130 else 1 - math.exp(-0.00022 - 2.7e-6 * 1.124**age * 0.124 / math.log(1.124))


def survival(age, q=makeham_q):
    """Return the probability that a life of this exact age lasts t years, as a function of t."""
    ages = range(int(age), 132)
    alive = [1.0]
    for x in ages[:-1]:
        alive.append(alive[-1] * (1 - q(x)))
    return lambda t: np.interp(age + t, ages, alive) / np.interp(age, ages, alive)
