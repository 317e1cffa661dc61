"""Books for tests, and their values by the definition: one payment at a time, in plain Python."""

import calendar
import math
from datetime import date

import numpy as np
import pandas as pd

import mortality_core as mc

SULT = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
HEADER = "id,sex,birth_date,annual_amount,start_age,indexation,frequency,spouse_birth_date,reversion"
PLAIN = [
    "A1,F,1950-03-17,10000,,0.01,12,1948-11-02,0.5",
    "A2,M,1970-08-30,20000,66,0.02,4,,",
    "A3,M,1940-01-25,5000,,0,1,,",
]


def book_file(*rows, header=HEADER, name="book.csv"):
    return name, "\n".join([header, *rows]).encode()


def random_book(count, seed):
    """Every term, in every combination that makes sense."""
    random = np.random.default_rng(seed)

    def some(values):
        return random.choice(np.array(values, dtype=object), count)

    def births():
        return (pd.Timestamp("1922-01-01") + pd.to_timedelta(random.integers(0, 20_000, count), "D")).strftime("%F")

    lives, is_annuity = some(["member", "member", "joint", "last-survivor"]), random.random(count) < 0.8
    columns = {"id": np.arange(count) + 1, "sex": some(["male", "female"]), "birth_date": births()}
    columns |= {"annual_amount": random.integers(1000, 50_000, count), "frequency": random.integers(1, 13, count)}
    columns |= {"timing": some(["advance", "arrears"]), "deferred": some([0, 0, 3, 7.3]), "term": some([None, 10, 25])}
    columns |= {"guarantee": some([0, 5, 10]) * is_annuity, "indexation": some([0, 0.03, -0.01]), "lives": lives}
    columns |= {"benefit": np.where(is_annuity, "annuity", "insurance"), "spouse_birth_date": births()}
    return pd.DataFrame(columns | {"reversion": some([0, 0.6, 1]) * (is_annuity & (lives == "member"))})


def _survival(q, sex, birth, day):
    born = date.fromisoformat(birth)
    age = (day - born).days / 365.25
    ages, edges = np.arange(int(age), 120), np.arange(int(age), 122)
    overhang = (born.month - 1 + (born.day - 1) / calendar.monthrange(born.year, born.month)[1]) / 12
    rates = (1 - overhang) * q(sex, ages, born.year + ages) + overhang * q(sex, ages, born.year + ages + 1)
    alive = [1, *np.cumprod(1 - rates), 0]
    return lambda t: np.interp(age + t, edges, alive) / np.interp(age, edges, alive)


def by_definition(policy, q, day, v):
    """`q(sex, ages, years)` gives the rates of a table that ends at 120, and `v(t)` discount factors."""
    day, f, start = date.fromisoformat(day), policy.frequency, policy.deferred
    member = _survival(q, policy.sex, policy.birth_date, day)
    spouse = _survival(q, "male" if policy.sex == "female" else "female", policy.spouse_birth_date, day)

    def due(t, since=None):
        """The share that is due at t. Within a guarantee, the lives count as they were at `since`."""
        m = member(t if since is None else since)
        s = spouse(t if since is None or policy.lives == "member" else since)
        return {"member": m + policy.reversion * (1 - m) * s, "joint": m * s}.get(policy.lives, 1 - (1 - m) * (1 - s))

    total = 0.0
    for k in range(f * (policy.term or 100)):
        opens, closes = start + k / f, start + (k + 1) / f
        amount = policy.annual_amount * (1 + policy.indexation) ** math.floor(opens + 1e-9)
        if policy.benefit == "insurance":
            total += amount * v(closes) * (due(opens) - due(closes))
        else:
            t = opens if policy.timing == "advance" else closes
            total += amount / f * v(t) * due(t, start if k < f * policy.guarantee else None)
    return total
