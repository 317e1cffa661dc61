"""Books of monthly pensions, each with a reversion: their value, their paths, and other libraries on the same."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd

import mortality_core as mc
from benchmarks.common import duration, header, peak_megabytes, row, sized, timed
from mortality_core.pensions.paths import TREND, _moving_cells, rate_paths

_DAY = "2025-12-31"
_INTEREST = 0.03
_PATHS = 1000


def married(count: int) -> pd.DataFrame:
    """Return a simulated book in which every policy has a spouse and a reversion."""
    frame = mc.simulate_book(count).to_frame()
    return frame.assign(spouse_birth_date=frame["spouse_birth_date"].fillna(frame["birth_date"]), reversion=0.6)


def grouping_error(present_value: mc.PresentValue, paths: int, checked: int) -> float:
    """Return the largest relative error on the lowest and highest paths, against valuing every policy on them."""
    value = present_value._value
    lines = value.lines
    grouped = rate_paths(value, paths)[TREND].values
    gaps = lines.basis.gaps(paths)
    moves = [
        (cells, gaps(basis_row, lines.ages[cells], lines.years[cells]))
        for basis_row, cells in _moving_cells(lines).items()
    ]
    errors = []
    for path in np.roll(np.argsort(grouped), checked // 2)[:checked]:
        m = lines.q / (1 - lines.q / 2)
        for cells, gap in moves:
            m[cells] *= np.exp(gap[path])
        errors.append(abs(grouped[path] / value.with_q(m / (1 + m / 2)).total - 1))
    return max(errors)


def _in_its_own_process(count: int) -> None:
    """Print the row for a book of this size. It runs in a process of its own, for its peak of memory."""
    forecast = mc.forecast("auto", mc.load("usa").select(ages=(40, 99), years=(1980, 2019)))
    mc.value_book(mc.simulate_book(10), forecast, _DAY, _INTEREST).simulate(200)
    reading, book = timed(partial(mc.read_book, married(count)))
    valuing, present_value = timed(partial(mc.value_book, book, forecast, _DAY, _INTEREST), 3)
    simulating, _ = timed(partial(present_value.simulate, _PATHS))
    peak = peak_megabytes()
    error = grouping_error(present_value, _PATHS, 4)
    row([f"{count:,}", *map(duration, (reading, valuing, simulating)), f"{peak:,.0f}", f"{error:.5%}"])


def _life_actuary(q: list[float], ages: np.ndarray) -> list[float]:
    """Value the pensions with lifeActuary. `ages` has a row of the member's and the spouse's age for each."""
    from lifeActuary import annuities, life_2heads, mortality_table

    table = mortality_table.MortalityTable(mt=[0, *q])
    terms = {"i": 100 * _INTEREST, "m": 12}
    return [
        annuities.aax(table, x, **terms)
        + 0.6 * (annuities.aax(table, y, **terms) - life_2heads.aaxy(table, table, x, y, **terms))
        for x, y in ages.tolist()
    ]


def _pyliferisk(q: list[float], ages: np.ndarray) -> list[float]:
    """Value the pensions with pyliferisk, which has one life, whole ages and Woolhouse's formula.

    Each gap in age gets a joint table of its own.
    """
    import pyliferisk

    def table(rates: np.ndarray) -> object:
        return pyliferisk.Actuarial(nt=[0, *(1000 * rates).tolist()], i=_INTEREST)

    rates = np.array(q)
    single = table(rates)
    pairs = ages.round().astype(int).tolist()
    gaps = {abs(x - y) for x, y in pairs}
    joint = {gap: table(1 - (1 - rates[: len(rates) - gap]) * (1 - rates[gap:])) for gap in gaps}
    return [
        pyliferisk.aax(single, x, 12)
        + 0.6 * (pyliferisk.aax(single, y, 12) - pyliferisk.aax(joint[abs(x - y)], min(x, y), 12))
        for x, y in pairs
    ]


def _beside_others(count: int) -> Iterator[list[str]]:
    """Yield each library's row for level pensions in payment on one table, which is all that the others can value."""
    law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
    frame = married(count).drop(columns=["start_age", "indexation"])
    births = frame[["birth_date", "spouse_birth_date"]].to_numpy()
    ages = (np.datetime64(_DAY) - births) / np.timedelta64(1, "D") / 365.25
    book = mc.read_book(frame.assign(annual_amount=1))
    seconds, present_value = timed(partial(mc.value_book, book, law, _DAY, _INTEREST), 3)
    ours = present_value.policies()["value"].to_numpy()
    yield ["Mortality Lab", f"{count:,}", duration(seconds), ""]
    others: dict[str, tuple[Callable[..., list[float]], int]] = {
        "lifeActuary": (_life_actuary, min(count, 500)),
        "pyliferisk": (_pyliferisk, count),
    }
    for name, (value, tried) in others.items():
        if not find_spec(name):
            yield [name, "", "not installed", ""]
            continue
        seconds, theirs = timed(partial(value, np.asarray(law.q("male", range(131))).tolist(), ages[:tried]))
        yield [name, f"{tried:,}", duration(seconds * count / tried), f"{np.abs(theirs / ours[:tried] - 1).max():.2g}"]


def main() -> None:
    header("policies", "reading", "value", f"{_PATHS:,} paths", "peak MB", "grouping error")
    for count in sized((10_000, 100_000, 1_000_000), (500,)):
        print(subprocess.check_output([sys.executable, "-m", "benchmarks.pensions", str(count)], text=True), end="")
    print()
    count = sized(100_000, 100)
    header("library", "policies run", f"time for {count:,}", "largest relative difference")
    for cells in _beside_others(count):
        row(cells)


if __name__ == "__main__":
    _in_its_own_process(int(sys.argv[1]))
