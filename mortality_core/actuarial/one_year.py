"""The one-year view: how far a value can move when one more year of deaths is known and the model is fitted again.

On each path, next year's true m is drawn from the forecast, and that year's deaths from it. The table takes the true m
for that year, and the refit's forecast for the later ones. Gaps are log m less the central forecast's, over
(path, cell).

See docs/methods.md#the-one-year-view.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, Ints, zeroed
from mortality_core._util.errors import ModelError, MortalityError
from mortality_core._util.findings import FindingKind, Severity
from mortality_core._util.messages import Message, model_name
from mortality_core._util.parallel import run_tasks
from mortality_core.actuarial.valuation import Valuer
from mortality_core.data.conversions import bounded_q, survivors
from mortality_core.data.mortality_data import CELL_ARRAYS, MortalityData
from mortality_core.forecasting.distribution import RateDistribution
from mortality_core.forecasting.error_sources import MAX_STORED

# The cells of the data in one task's paths.
_BATCH_CELLS = 250_000
# The quantile would lean to the calm paths if more of the refits than this were lost.
_MOST_LOST = 0.05
# NumPy's generators take no larger count.
_MOST_DEATHS = 1e15
_SLIGHT_MOVE = 0.005

REFIT_MOVES_VALUE = FindingKind(
    "refit-moves-value",
    Severity.NOTE,
    "Table",
    f"In the one-year view, a refit moves the value by over {_SLIGHT_MOVE:.1%} even in an ordinary year.",
)


class OneYear(NamedTuple):
    """Each population's values over (valuation year, path), and how many refits failed or did not converge."""

    values: list[dict[str, Floats]]
    lost: int


def one_year_view(valuer: Valuer, paths: int) -> OneYear:
    """Return the valuer's values after one more year and a refit, on this many paths."""
    cells = [valuer.cells(row) for row in range(len(valuer.tables))]
    refits = refitted_gaps(valuer.distribution, cells, paths)
    gaps = valuer.basis.gaps_on(lambda row, *_: np.array([path[row] for path in refits]))
    return OneYear(list(valuer.simulated(gaps)), paths - len(refits))


def refitted_gaps(distribution: RateDistribution, cells: list[tuple[Ints, Ints]], paths: int) -> list[list[Floats]]:
    """Return each population's gaps in its cells, for each path whose refit converged.

    `cells` has, for each population, positions among the forecast's years and among its ages.
    """
    populations, _, ages = distribution.m.shape
    cell_count = sum(len(year_positions) for year_positions, _ in cells)
    if paths * max(populations * ages, cell_count) > MAX_STORED / 4:
        raise MortalityError(f"{paths:,} re-estimations would not fit in memory; ask for fewer, or fewer populations.")
    sample = distribution.sampler(paths)
    every_age = np.arange(ages)
    gaps = np.stack([sample(row, np.zeros_like(every_age), every_age) for row in range(populations)], 1)
    true_m = distribution.m[:, 0] * np.exp(np.minimum(zeroed(gaps), 5))
    # With the model's own dispersion, which also gives a life table the scatter that it has had.
    one_death = np.maximum(zeroed(distribution.noise.sampling[:, 0]), true_m / _MOST_DEATHS)
    rng = np.random.default_rng([distribution.options.seed, 5])
    observed_m = one_death * rng.poisson(zeroed(true_m / one_death))

    size = max(_BATCH_CELLS // distribution.data.q.size, 1)
    batches = [
        (distribution, true_m[first : first + size], observed_m[first : first + size], cells)
        for first in range(0, paths, size)
    ]
    refits = [path for batch in run_tasks("One-year view", _refit_gaps, batches, len(batches)) for path in batch]
    lost = paths - len(refits)
    if lost > _MOST_LOST * paths:
        raise ModelError(
            Message(
                model_name(distribution.name),
                f" has no one-year view: {lost} of {paths} re-estimations failed or did not converge. "
                "Leave out the ages with few deaths, or use a simpler model.",
            )
        )
    return refits


def doubts_about_refits(lost: int, move: float, model: str, what: str, population: str = "") -> list[str]:
    """Return the notes on a one-year view. `move` is the median refit's change in `what`, as a fraction."""
    notes = []
    if lost:
        notes.append(f"The one-year view leaves out {lost} re-estimations that failed or did not converge.")
    if abs(move) > _SLIGHT_MOVE:
        whose = f" ({population})" if population else ""
        notes.append(
            REFIT_MOVES_VALUE.found(
                "Fitting ",
                model,
                f" again moves {what} by {move:+.1%} even in an ordinary year{whose}. "
                "That is part of the one-year figure, but it is no risk of mortality.",
                populations=[population] if population else [],
            )
        )
    return notes


def _refit_gaps(
    distribution: RateDistribution, true_m: Floats, observed_m: Floats, cells: list[tuple[Ints, Ints]]
) -> list[list[Floats]]:
    """Refit on each path of one batch, and return the gaps as `refitted_gaps` does."""
    years = distribution.years[1:] if len(distribution.years) > 1 else distribution.years + distribution.data.step
    populations = len(distribution.m)
    # Where populations are separate problems, the paths are solved at once, as so many more populations.
    together = len(true_m) if distribution.fits_each_alone else 1
    data = distribution.data.take(np.tile(np.arange(populations), together))
    gaps_by_path = []
    for first in range(0, len(true_m), together):
        paths = slice(first, first + together)
        try:
            refit = distribution.updated(with_next_year(data, np.vstack(list(observed_m[paths]))), years)
        except (MortalityError, np.linalg.LinAlgError):
            continue
        converged = np.all([member.estimate.converged_for for _, member in refit.members], axis=0)
        later_m = np.split(refit.m, together)
        for true, later, settled in zip(true_m[paths], later_m, np.split(converged, together), strict=True):
            if settled.all():
                m = np.hstack([true[:, None], later])
                ratios = [m[row][positions] / distribution.m[row][positions] for row, positions in enumerate(cells)]
                gaps_by_path.append([zeroed(np.log(to_central)) for to_central in ratios])
    return gaps_by_path


def with_next_year(data: MortalityData, m: Floats) -> MortalityData:
    """Return the data and one more step, with these rates on each population's latest exposure."""
    rows = np.arange(len(data.populations))
    latest = len(data.years) - 1 - data.usable[:, ::-1].any(2).argmax(1)
    known = data.usable[rows, latest] & (m >= 0)
    # A cell that was missing, or closed the table, stays as it was.
    added = {"m": np.where(known, m, data.m[rows, latest])}
    added["q"] = np.where(known, bounded_q(m, data.widths) * (m > 0), data.q[rows, latest])
    added["lx"] = survivors(added["q"])
    if data.exposure is not None:
        added["exposure"] = data.exposure[rows, latest]
        added["deaths"] = added["m"] * added["exposure"]
    arrays: dict[str, Any] = {
        name: np.hstack([getattr(data, name), added[name][:, None]]) for name in CELL_ARRAYS if name in added
    }
    return replace(data, years=np.append(data.years, data.years[-1] + data.step), **arrays)
