"""Policy records, and their exposure."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import Finding, as_notes
from mortality_core.api.bases import Basis, rates_of
from mortality_core.api.forecasting import Forecast
from mortality_core.checks.verdicts import issue
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.readers.read import Source
from mortality_core.experience.cells import Cells
from mortality_core.experience.exposure import count_exposure
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.experience.sample import simulate_lives
from mortality_core.inputs.kinds import RECORDS
from mortality_core.rows.calendar import YEAR
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.keywords import CountingKeywords, RecordKeywords
from mortality_core.settings.portfolio import Counting
from mortality_core.study.experience_run import remarked


class Records:
    """A portfolio's records, with a row for each life or spell and no names or ids.

    `read_records` or `simulate_records` makes them. They are personal data, so only `to_frame` shows a row.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.simulate_records()
    Records(12,000 records, 2,342 ending in death, years 2010-2019)
    """

    def __init__(self, lives: Lives) -> None:
        self._lives = lives

    def __repr__(self) -> str:
        return f"Records({self._lives.describe()})"

    def __len__(self) -> int:
        return len(self._lives.spells)

    @property
    def notes(self) -> list[Finding]:
        """The warnings, and the notes on how the columns, statuses, dates and faults were understood.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.simulate_records().notes
        ['Simulated records, not real lives.']
        """
        return as_notes([*self._lives.warnings, *self._lives.notes])

    @property
    def totals(self) -> dict[str, float]:
        """The sums to tick off against the source, by their captions.

        The file's rows are the records and the rows left out. A life may have several records. Deaths and amounts
        that are left out are given if there are any.

        Examples
        --------
        >>> import mortality_core as mc
        >>> lines = ["sex,entry_age,exit_age,died", "F,65.5,70.25,1", "M,71.5,70.5,0"]
        >>> mc.read_records(("lives.csv", "\\n".join(lines).encode())).totals
        {'Rows': 2, 'Records': 1, 'Rows left out': 1, 'Lives': 1, 'Deaths': 1}
        """
        return self._lives.totals

    @property
    def faults(self) -> pd.DataFrame:
        """The rows that were left out, changed or in doubt, with their file, row, fault and treatment.

        Examples
        --------
        >>> import mortality_core as mc
        >>> lines = ["sex,entry_age,exit_age,died", "F,65.5,70.25,1", "M,71.5,70.5,0"]
        >>> records = mc.read_records(("lives.csv", "\\n".join(lines).encode()))
        >>> records.faults
                file  row              fault treatment
        0  lives.csv    3  exit before entry  left out
        """
        return self._lives.faults.copy()

    def to_frame(self) -> pd.DataFrame:
        """Return the rows that are used, as they were understood.

        Returns
        -------
        pandas.DataFrame
            sex; birth_date, entry_date and exit_date, or entry_age and exit_age; died; and any amount and groups.

        Examples
        --------
        >>> import mortality_core as mc
        >>> list(mc.simulate_records().to_frame())
        ['sex', 'birth_date', 'entry_date', 'exit_date', 'died', 'amount', 'staff']
        """
        spells = self._lives.spells
        columns = {}
        for name in ("birth", "issue", "entry", "exit"):
            if name in spells and self._lives.has_dates:
                days = spells[name].to_numpy()
                dates = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]")
                columns[f"{name}_date"] = np.where(np.isnan(days), np.datetime64("NaT", "D"), dates)
            elif name in ("entry", "exit"):
                columns[f"{name}_age"] = spells[name].to_numpy() / YEAR
        rest = [name for name in ("died", "amount", *self._lives.groups, *self._lives.numbers) if name in spells]
        return pd.concat([spells[["sex"]], pd.DataFrame(columns), spells[rest]], axis=1)


def lives_of(records: Any) -> Lives:
    """Return the lives inside a user's argument, which must be `Records`."""
    if not isinstance(records, Records):
        raise MortalityError(f"Expected records from read_records or simulate_records, not a {type(records).__name__}.")
    return records._lives


@takes_settings(RecordAnswers)
def read_records(*sources: Source, **answers: Unpack[RecordKeywords]) -> Records:
    """Read a row for each life or spell. Names and other unused columns are dropped.

    Records have dates of birth, entry and exit, or ages at entry and exit, and a status. They may have a sex, an
    amount and an id. docs/records.md has the rules.

    Parameters
    ----------
    *sources : str, Path, tuple or DataFrame
        As for `read`, in any of its formats.
    **answers
        What the files do not say themselves, and in `keep`, the columns to group by.

    Returns
    -------
    Records
        Its `notes` say how they were understood, and its `faults` list the rows that were not.

    Raises
    ------
    NeedsAnswer
        If a column, a status, a sex or the order of day and month is in doubt.

    Examples
    --------
    >>> import mortality_core as mc
    >>> lines = ["Name;Born;Joined;Left;Status", "Ana;29/02/1944;01/03/2010;15/08/2019;Deceased"]
    >>> records = mc.read_records(("members.csv", "\\n".join(lines).encode()))
    >>> records.notes[1:3]
    ['Dropped on reading: Name.', "A death: 'Deceased' (1)."]
    """
    lives = RECORDS.read(sources, RecordAnswers.of(answers))
    issue(lambda: lives.warnings)
    return Records(lives)


def simulate_records(
    lives: int = 12_000,
    basis: Basis | Forecast | MortalityData | None = None,
    *,
    years: tuple[int, int] = (2010, 2019),
    seed: int = 0,
    factors: bool = False,
) -> Records:
    """Make up pensioners aged 60 and over, with an amount and a group, `staff`. The defaults give the sample.

    Parameters
    ----------
    lives : int, default 12000
        How many. About one in five dies in ten years.
    basis : Basis, Forecast or MortalityData, optional
        Their true mortality. By default it is a Makeham law that improves, and is lighter for large amounts.
    years : (int, int), default (2010, 2019)
        The first and last year observed.
    seed : int, default 0
        The same seed gives the same records.
    factors : bool, default False
        Give the same lives a `region`, which has no effect; and without a basis their `health`, which has a large one.

    Returns
    -------
    Records

    Examples
    --------
    >>> import mortality_core as mc
    >>> len(mc.simulate_records(500, mc.load("usa"), seed=1))
    500
    """
    return Records(simulate_lives(lives, None if basis is None else rates_of(basis), years, seed, factors=factors))


def _counted(records: Records, settings: Any) -> Cells:
    """Count the exposure, and issue the warnings that reading the records has not issued already."""
    cells = count_exposure(lives_of(records), Counting.of(settings))
    issue(lambda: [warning for warning in cells.warnings if warning not in records._lives.warnings])
    return cells


@takes_settings(Counting)
def exposure(
    records: Records, *, amounts: bool = False, year: int | None = None, **settings: Unpack[CountingKeywords]
) -> MortalityData:
    """Count deaths and central exposure by age and calendar year, as data that every model takes.

    Parameters
    ----------
    records : Records
        From `read_records`.
    amounts : bool, default False
        Weight by amounts, in units of the mean amount.
    year : int, optional
        For records with no dates: the year that they stand for.
    **settings
        The study's window, and `by`, the columns whose groups become populations.

    Returns
    -------
    MortalityData

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.exposure(mc.simulate_records(), start="2015-01-01", by="staff").labels
    ('office (female)', 'works (female)', 'office (male)', 'works (male)')
    """
    return _counted(records, settings).to_data(amounts=amounts, year=year)


@takes_settings(Counting)
def exposure_table(records: Records, **settings: Unpack[CountingKeywords]) -> pd.DataFrame:
    """Count deaths with central and initial exposure, by lives and by amounts, in each cell that anyone lived in.

    Parameters
    ----------
    records : Records
        From `read_records`.
    **settings
        The study's window, the groups, and whether to split by calendar or by policy year.

    Returns
    -------
    pandas.DataFrame
        sex, the groups, year, age, and by policy year duration; deaths, exposure, initial_exposure and lives; and the
        first three by amounts. `attrs` has the warnings and notes.

    Examples
    --------
    >>> import mortality_core as mc
    >>> lines = ["sex,birth_date,entry_date,exit_date,died", "F,1950-07-01,2020-01-01,2020-10-01,1"]
    >>> table = mc.exposure_table(mc.read_records(("lives.csv", "\\n".join(lines).encode())))
    >>> table[["year", "age", "deaths", "exposure", "initial_exposure"]].round(3)
       year  age  deaths  exposure  initial_exposure
    0  2020   69       0     0.498             0.498
    1  2020   70       1     0.252             0.999
    """
    cells = _counted(records, settings)
    return remarked(cells.table, cells.warnings, cells.notes)
