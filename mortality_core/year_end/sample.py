"""The sample book as it stood a year earlier."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from mortality_core.pensions.book import Policies
from mortality_core.pensions.sample import SAMPLE_DEATHS, SAMPLE_EXITS, SAMPLE_SIZE, sample_policies, simulate_policies

_ENTRANTS = 60
_WIDOWS = 14
# What indexed pensions really rose by, where 2% was assumed.
_RISE = 0.028


@cache
def sample_opening_policies() -> Policies:
    """Return the sample book less its entrants and its last increase, and with those who have since died or left."""
    random = np.random.default_rng(1)
    book = sample_policies()
    rows = book.rows.drop(book.rows.nlargest(4 * _ENTRANTS, "birth").sample(_ENTRANTS, random_state=random).index)
    rows["amount"] = (rows["amount"] / np.where(rows["indexation"] > 0, 1 + _RISE, 1)).round(2)

    # Some single women of the sample were the spouses of men who have died.
    is_single = (rows["sex"] == "female") & (rows["reversion"] == 0) & rows["start_age"].isna()
    widows = rows[is_single].nsmallest(8 * _WIDOWS, "birth").sample(_WIDOWS, random_state=random)
    husbands = widows.assign(spouse_birth=widows["birth"], birth=widows["birth"] - 900, reversion=0.5)
    rows.loc[widows.index] = husbands.assign(sex=widows["sex"].replace("female", "male"), amount=2 * widows["amount"])

    others = simulate_policies(SAMPLE_SIZE, seed=1, factors=True).rows
    singles = others[others["reversion"] == 0]
    # The odds of death double in seven years.
    dead = singles.sample(
        SAMPLE_DEATHS, weights=2 ** (-singles["birth"] / (7 * 365.25)), replace=True, random_state=random
    )
    gone = others[others["start_age"].notna()].head(SAMPLE_EXITS)
    ended = pd.concat([dead, gone]).assign(id=[int(name) for name in book.endings or ()])
    rows = pd.concat([rows, ended], ignore_index=True)
    return replace(book, name="Sample book, a year earlier", rows=rows.assign(row=rows.index + 1), endings={})
