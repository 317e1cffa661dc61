"""A book of policies."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import as_notes
from mortality_core.checks.verdicts import issue
from mortality_core.data.readers.read import Source
from mortality_core.inputs.kinds import BOOK
from mortality_core.pensions.book import TRANCHE_COLUMN, Policies
from mortality_core.pensions.reading.answers import BookAnswers
from mortality_core.pensions.sample import simulate_policies
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.keywords import BookKeywords

_DATES = ("birth", "spouse_birth", "start_date", "purchase_date", "end_date", "guarantee_end_date")
_HEADERS = {"birth": "birth_date", "spouse_birth": "spouse_birth_date", "amount": "annual_amount", "phase": "status"}


class Book:
    """A book, with a row for each policy and no names.

    `read_book` or `simulate_book` makes one, and `value_book` values it. It is personal data, so only `to_frame` and
    `faults` show a row.

    Attributes
    ----------
    notes : list of Finding
        Any warnings, and how the files were understood.
    faults : pandas.DataFrame
        The rows that could not be read: file, row, id, fault and amount.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.simulate_book()
    Book(2,000 policies)
    """

    def __init__(self, policies: Policies) -> None:
        self._policies = policies
        self.notes = as_notes([*policies.all_warnings, *policies.notes])
        self.faults = policies.faults.reset_index(drop=True)

    def __repr__(self) -> str:
        return f"Book({self._policies.describe()})"

    def __len__(self) -> int:
        return len(self._policies.rows)

    @property
    def totals(self) -> dict[str, float]:
        """The sums to tick off against the source: rows, policies, lives, yearly amount, and what is left out.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.simulate_book().totals["Policies"]
        2000
        """
        return self._policies.totals

    def to_frame(self) -> pd.DataFrame:
        """Return the policies as they were understood. `read_book` takes this table back.

        Returns
        -------
        pandas.DataFrame
            id, sex, birth_date, annual_amount, frequency, and the terms and groups that the book has. The parts of
            annual_amount that have increases of their own are of_which_2 with indexation_2, and so on.

        Examples
        --------
        >>> import mortality_core as mc
        >>> list(mc.simulate_book().to_frame())[:4]
        ['id', 'sex', 'birth_date', 'annual_amount']
        """
        rows = self._policies.rows
        written = {name: pd.to_datetime(rows[name], unit="D") for name in _DATES if name in rows}
        for name, unsaid in (("spouse_sex", "other"), ("phase", "unknown")):
            if name in rows:
                written[name] = rows[name].astype("str").replace(unsaid, np.nan)
        if (rows["frequency"] == 13).any():
            written["spacing"] = self._policies.column("spacing")
        rows = rows.assign(**written)
        columns = ["id", "sex", *(name for name in rows if name not in ("id", "sex", "file", "row"))]
        parts = {name: name.replace("amount", "of_which") for name in rows if TRANCHE_COLUMN.fullmatch(name)}
        return rows[columns].rename(columns=_HEADERS | parts)


def policies_of(book: Any) -> Policies:
    """Return the policies inside a user's argument, which must be a `Book`."""
    if not isinstance(book, Book):
        raise MortalityError(f"Expected a book from read_book or simulate_book, not a {type(book).__name__}.")
    return book._policies


@takes_settings(BookAnswers)
def read_book(*sources: Source, **answers: Unpack[BookKeywords]) -> Book:
    """Read a row for each policy: a sex, a date of birth, an amount, and any of the terms in docs/books.md.

    Parameters
    ----------
    *sources : str, Path, tuple or DataFrame
        As for `read`, in any of its formats.
    **answers
        What the files do not say themselves.

    Returns
    -------
    Book
        A row with a fault is left out. It is in `faults`, and every value of the book warns of it.

    Raises
    ------
    NeedsAnswer
        If the file leaves open a column, a label, a unit, the period of its amounts or the order of day and month.
        Where one reading is the likeliest and no column's role depends on it, a warning names the answer instead.

    Examples
    --------
    >>> import mortality_core as mc
    >>> lines = ["Name;Sex;Born;Annual pension;Increase %", "Ana;F;29/02/1944;12000;2"]
    >>> mc.read_book(("book.csv", "\\n".join(lines).encode()), frequency=12).to_frame()["indexation"].item()
    0.02
    """
    policies = BOOK.read(sources, BookAnswers.of(answers))
    issue(lambda: policies.all_warnings)
    return Book(policies)


def simulate_book(policies: int = 2000, *, seed: int = 0, factors: bool = False) -> Book:
    """Make up monthly pensions of lives aged 50 and over at the end of 2025. The defaults give the sample book.

    Parameters
    ----------
    policies : int, default 2000
        How many. A fifth are deferred, and three in five have a spouse.
    seed : int, default 0
        The same seed gives the same book.
    factors : bool, default False
        Give the same policies a `region` and a `health`, as `simulate_records` does.

    Returns
    -------
    Book

    Examples
    --------
    >>> import mortality_core as mc
    >>> len(mc.simulate_book(500, seed=1))
    500
    """
    return Book(simulate_policies(policies, seed, factors=factors))
