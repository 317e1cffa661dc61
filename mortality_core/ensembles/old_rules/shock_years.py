"""The years that the old rules leave out, and how they say so."""

import numpy as np

from mortality_core._util.errors import listing
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.shocks import Shock, find_shocks, shock_years
from mortality_core.fitting.suitability import MIN_YEARS
from mortality_core.forecasting.explanation import Explanation


def shocks_to_leave_out(data: MortalityData, kept: tuple[int, ...] = ()) -> list[Shock]:
    """Return the shocks that an old rule leaves out, less the years that are `kept`.

    One shock can hide another, so the search is repeated. None is left out at the cost of a population's last few
    years.
    """
    shocks: list[Shock] = []
    newest = find_shocks(data)
    while newest:
        calm = data.without_years(shock_years(newest))
        years_before = data.usable.any(2).sum(1)
        years_after = calm.usable.any(2).sum(1)
        if (years_after < np.minimum(years_before, MIN_YEARS)).any():
            break
        shocks += newest
        data = calm
        newest = find_shocks(data)
    remainders = [shock.without(kept) for shock in shocks]
    return [shock for shock in remainders if shock.years]


def left_out(shock: Shock) -> str:
    """Return the sentence that says which years a shock took out, and how far they stood from the trend."""
    side = "above" if shock.excess > 0 else "below"
    place = f" for {shock.who}" if shock.who else ""
    sizes = listing(f"{abs(excess):.0%}" for excess in shock.excesses)
    by_year = zip(shock.years, shock.excesses, strict=True)
    return Explanation(
        f"It leaves out {listing(shock.years)}, when mortality stood {sizes} {side} its trend{place}.",
        figures=[(f"Distance from the trend in {year}{place}", excess) for year, excess in by_year],
    )
