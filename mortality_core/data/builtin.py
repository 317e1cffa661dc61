"""The built-in data sets."""

import bz2
import gzip
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from mortality_core._util.errors import DataError, unknown
from mortality_core.data import spain
from mortality_core.data.build import from_arrays
from mortality_core.data.bundled import BUNDLED
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.formats.r_data import r_objects
from mortality_core.data.simulation import Simulated, simulate_data

BUILTIN = {
    "spain": "Spain and its regions, 1991-2020 (INE)",
    "spain-simulated": "Spain's regions, simulated",
    "usa": "United States, 1933-2022 (Human Mortality Database)",
}
_SPAIN_YEARS = range(1991, 2021)
_SPAIN_AGES = (0, 1, *range(5, 95, 5))
_SEXES = ("male", "female")
# The file's spellings serve as codes, so that scripts written for the R package find their regions.
_SPAIN_POPULATIONS = [(name, sex, spelling) for sex in _SEXES for name, spelling, _ in spain.REGIONS]


def load(name: str) -> MortalityData:
    """Load a built-in data set. Each holds males and females.

    Parameters
    ----------
    name : {"spain", "spain-simulated", "usa"}
        "spain" is the INE's life tables for Spain and 17 regions, 1991-2020, in age groups; `mortality download`
        fetches it. "spain-simulated" is simulated deaths and exposures for the same cells. "usa" is the Human Mortality
        Database's life tables, 1933-2022, at single ages.

    Returns
    -------
    MortalityData

    Raises
    ------
    DataError
        If the name is unknown, or "spain" has not been downloaded.

    Examples
    --------
    >>> import mortality_core as mc
    >>> data = mc.load("usa")
    >>> data.labels
    ('United States (male)', 'United States (female)')
    >>> data.select(sex="female", ages=(65, 99), years=(2000, 2019)).shape
    (1, 20, 35)
    """
    if name == "spain":
        path = spain.find_spain()
        if path is None:
            raise DataError(
                "The Spain data are not on this machine. Run `mortality download`, or use 'spain-simulated'."
            )
        return _spain(path)
    if name not in BUILTIN:
        raise DataError(unknown("data set", name, BUILTIN))
    return _usa() if name == "usa" else _spain_simulated()


@cache
def _spain(path: Path) -> MortalityData:
    table = r_objects(path.name, bz2.decompress(path.read_bytes()))["SpainRegions"]
    shape = (-1, len(_SPAIN_YEARS), len(_SPAIN_AGES))
    q = np.concatenate([table[f"qx_{sex}"] for sex in _SEXES]).reshape(shape)
    lx = np.concatenate([table[f"lx_{sex}"] for sex in _SEXES]).reshape(shape)
    return from_arrays(
        years=_SPAIN_YEARS, ages=_SPAIN_AGES, populations=_SPAIN_POPULATIONS, q=q, lx=lx, name="spain", total="Spain"
    )


def simulated_spain(sex: str) -> Simulated:
    """Return one sex of 'spain-simulated', with its true parameters."""
    names = [name for name, *_ in spain.REGIONS]
    births = [6000 * millions for *_, millions in spain.REGIONS]
    return simulate_data(names, _SPAIN_YEARS, _SPAIN_AGES, lives=births, sex=sex, seed=1991 + _SEXES.index(sex))


@cache
def _spain_simulated() -> MortalityData:
    deaths, exposure = np.concatenate([simulated_spain(sex).data.counts for sex in _SEXES], axis=1)
    data = from_arrays(
        years=_SPAIN_YEARS,
        ages=_SPAIN_AGES,
        populations=_SPAIN_POPULATIONS,
        deaths=deaths,
        exposure=exposure,
        total="Spain",
    )
    return replace(data, name="spain-simulated", simulated=True)


@cache
def _usa() -> MortalityData:
    with gzip.open(BUNDLED / "usa.csv.gz", "rt", encoding="utf-8") as stream:
        year, age, *rates = np.loadtxt(stream, delimiter=",", skiprows=1).T
    years = np.unique(year)
    ages = np.unique(age)
    m, q = np.reshape(rates, (2, len(_SEXES), len(years), len(ages)))
    people = [("United States", sex, "USA") for sex in _SEXES]
    return from_arrays(years=years, ages=ages, populations=people, q=q, m=m, open_ended=True, name="usa")
