"""A standard table beside a forecast: its q in the forecast's cells, and whether that lies within the 95% band."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import MortalityError
from mortality_core._util.messages import Message
from mortality_core.actuarial.bases.basis import RateBasis
from mortality_core.data.mortality_data import MortalityData


def group_q(basis: RateBasis, data: MortalityData, years: Ints) -> Floats:
    """Return the basis's q over the data's populations, these years and the data's age groups, as 1 - Π (1 - q)."""
    ages = np.arange(data.ages[0], data.ages[-1] + data.widths[-1])
    q = np.full((len(data.populations), len(years), len(data.ages)), np.nan)
    for position, (name, sex, _) in enumerate(data.populations):
        row = basis.row_for(sex, name)
        if row is None:
            continue
        surviving = 1 - basis.q(row, ages, years[:, None])
        for group, (start, width) in enumerate(zip(data.ages - ages[0], data.widths, strict=True)):
            q[position, :, group] = 1 - surviving[:, start : start + width].prod(1)
    if data.open_ended:
        q[..., -1] = np.nan
    if np.isnan(q).all():
        raise MortalityError(Message(basis.name, " has no rates for the forecast's sexes, ages and years."))
    return np.where(q < 1, q, np.nan)


def overlay(basis: RateBasis, data: MortalityData, rates: pd.DataFrame) -> pd.DataFrame:
    """Add the basis's q to `rates`, which is the forecast's table with its 95% bands."""
    q = group_q(basis, data, rates["year"].unique()).ravel()
    table = rates[["population", "sex", "year", "age", "qx", "qx_lower_95", "qx_upper_95"]]
    position = np.select([q < rates["qx_lower_95"], q > rates["qx_upper_95"], q > 0], ["below", "above", "within"], "")
    return table.assign(qx_standard=q, ratio=q / rates["qx"], band=position)
