"""Simulated schemes, and the sample's factor model, for the tests of rating factors and saved bases."""

from functools import cache

import pandas as pd

import mortality_core as mc
from benchmarks import schemes
from benchmarks.schemes import reference

DATE = "2025-12-31"
SCHEME = schemes.Scheme("in a line, to nothing at 100")


@cache
def _records(count, seed):
    return schemes.records_of(SCHEME.lives(count, seed))


def records_frame(count=20_000, seed=0):
    """Records with three real factors and two idle ones. About two in nine die."""
    return _records(count, seed).copy()


def rated(frame, basis=None, **settings):
    keep = [name for name in frame if not name.endswith("date") and name not in ("sex", "died", "amount")]
    return mc.rating_factors(mc.read_records(frame, keep=keep), basis or reference(), **settings)


@cache
def model():
    return rated(records_frame(), by=["health", "trade", "amount", "region"], include="trade")


@cache
def forecast():
    return mc.forecast("lc-poisson", mc.load("usa").select(ages=(50, 99), years=(1980, 2019)))


@cache
def model_on_a_forecast():
    return rated(records_frame(), forecast(), by=["health", "amount"])


def book(*policies, keep=("health", "trade"), **usual):
    """A book of men aged 65, in normal health, but for what each policy says."""
    terms = {"sex": "M", "age": 65, "annual_amount": 10_000, "frequency": 1, "health": "normal", "trade": "manual"}
    return mc.read_book(pd.DataFrame([terms | usual | policy for policy in policies]), keep=keep)


def values(policies, basis, **settings):
    return mc.value_book(policies, basis, DATE, 0.03, **settings).policies()["value"].to_numpy()
