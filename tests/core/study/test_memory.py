"""The memory behind a Study's steps: its bound in bytes, and what it drops first."""

import numpy as np
import pandas as pd
import pytest

from mortality_core._util.memo import Memory
from mortality_core._util.sizes import footprint_of

MEGABYTE = 1_000_000


def megabytes(count):
    return np.zeros(count * MEGABYTE, dtype=np.int8)


def named(name, size):
    return lambda: {"name": name, "array": megabytes(size)}


def names(memory):
    return [result["name"] for result in memory.results()]


@pytest.fixture
def memory():
    return Memory(most_bytes=int(3.5 * MEGABYTE))


def test_the_least_recently_used_goes_first(memory):
    for name in "abcad":
        memory.get(name, named(name, 1))
    assert names(memory) == ["c", "a", "d"]


def test_a_result_beyond_the_bound_is_given_and_pushes_out_no_other(memory):
    memory.get("small", named("small", 1))
    assert memory.get("large", named("large", 4))["name"] == "large"
    assert names(memory) == ["small"]


def test_a_shared_array_counts_once_and_until_its_last_holder_goes(memory):
    shared = megabytes(3)
    for name in "ab":
        memory.get(name, lambda name=name: {"name": name, "view": shared[:10]})
    assert memory.bytes_held == pytest.approx(3 * MEGABYTE, rel=0.01)
    memory.get("c", named("c", 1))
    assert names(memory) == ["c"]
    assert memory.bytes_held == pytest.approx(MEGABYTE, rel=0.01)


def test_a_result_that_grows_in_use_is_measured_again(memory):
    memory.get("a", named("a", 1))
    with memory.in_use():
        memory.get("b", named("b", 1))["cached"] = megabytes(2)
    assert names(memory) == ["b"]


def test_an_error_is_not_remembered(memory):
    with pytest.raises(ZeroDivisionError):
        memory.get("a", lambda: 1 / 0)
    assert memory.get("a", lambda: 1) == 1


def test_a_footprint_has_tables_and_closures_but_no_code():
    array = megabytes(1)
    result = [pd.DataFrame({"column": megabytes(2)}), lambda: array, np, pd.DataFrame]
    assert footprint_of(result).size == pytest.approx(3 * MEGABYTE, rel=0.01)
