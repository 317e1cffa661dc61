"""The year-end: why a book's value moved between two dates, and the capital behind it."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from mortality_core._util.findings import as_notes
from mortality_core.api.books import Book
from mortality_core.api.pensions import PresentValue, run_of
from mortality_core.checks.verdicts import issue
from mortality_core.pensions.capital import RULES
from mortality_core.pensions.sample import sample_policies
from mortality_core.reporting.exports.board import board_pages
from mortality_core.settings.base import sorted_among
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.keywords import BoardKeywords, RiskMarginKeywords
from mortality_core.settings.stresses import Stresses
from mortality_core.settings.year_end import BoardNames, RiskMargin, YearEnd
from mortality_core.study.experience_run import remarked
from mortality_core.study.pension_run import ValueRun
from mortality_core.study.year_end_run import YearEndRun
from mortality_core.year_end.reconciliation import bases_table, deaths_table, reconciliation
from mortality_core.year_end.sample import sample_opening_policies


class ValueChange:
    """Why a book's value moved between two dates. `value_change` makes it. Its tables have the warnings in `attrs`.

    Attributes
    ----------
    warnings : list of Finding
        Why it may be unsafe, with the warnings of both values.
    notes : list of Finding
        What was assumed.

    Examples
    --------
    >>> import mortality_core as mc
    >>> law, (before, after) = mc.Basis.makeham(0.00022, 4e-6, 1.124), mc.sample_books()
    >>> opening = mc.value_book(before, law, "2024-12-31", 0.03)
    >>> change = mc.value_change(opening, mc.value_book(after, law, "2025-12-31", 0.025))
    >>> change
    ValueChange(from 332,737,377 to 351,444,019)
    """

    def __init__(self, run: YearEndRun) -> None:
        self._run = run
        self.warnings = list(run.warnings)
        self.notes = run.notes

    def __repr__(self) -> str:
        return f"ValueChange(from {self._run.opening.value.total:,.0f} to {self._run.closing.value.total:,.0f})"

    def _remarked(self, table: pd.DataFrame) -> pd.DataFrame:
        return remarked(table, self.warnings, self.notes)

    def steps(self) -> pd.DataFrame:
        """Return the steps from the opening value to the closing one. Nothing is left over.

        Returns
        -------
        pandas.DataFrame
            step, amount, and the value after it. The steps are opening, payments, unwind, deaths, exits, changes,
            entrants, base_table, improvements, interest and closing.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law, (before, after) = mc.Basis.makeham(0.00022, 4e-6, 1.124), mc.sample_books()
        >>> opening = mc.value_book(before, law, "2024-12-31", 0.03)
        >>> change = mc.value_change(opening, mc.value_book(after, law, "2025-12-31", 0.025))
        >>> change.steps()["step"].tolist()[:4]
        ['opening', 'payments', 'unwind', 'deaths']
        """
        return self._remarked(self._run.movement.steps())

    def by(self, *groups: str) -> pd.DataFrame:
        """Return the steps of each group.

        Parameters
        ----------
        *groups : str
            sex, age_band, status, or columns that both books have. By default it is sex.

        Returns
        -------
        pandas.DataFrame
            The groups, their policies at both dates, and a column for each step. `moved` is the value of the policies
            that came from other groups, less those that went to them.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law, (before, after) = mc.Basis.makeham(0.00022, 4e-6, 1.124), mc.sample_books()
        >>> opening = mc.value_book(before, law, "2024-12-31", 0.03)
        >>> change = mc.value_change(opening, mc.value_book(after, law, "2025-12-31", 0.025))
        >>> change.by("status")["status"].tolist()
        ['deferred', 'in payment']
        """
        return self._remarked(self._run.movement.by(groups))

    def policies(self) -> pd.DataFrame:
        """Return the steps of each policy. These rows are personal data.

        Returns
        -------
        pandas.DataFrame
            id, fate, its row in each book, and a column for each step.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law, (before, after) = mc.Basis.makeham(0.00022, 4e-6, 1.124), mc.sample_books()
        >>> opening = mc.value_book(before, law, "2024-12-31", 0.03)
        >>> change = mc.value_change(opening, mc.value_book(after, law, "2025-12-31", 0.025))
        >>> change.policies()["fate"].value_counts()["new"].item()
        60
        """
        return self._remarked(self._run.movement.policies())

    def movers(self, count: int = 10) -> pd.DataFrame:
        """Return the policies whose death, exit, change or entry moved the value most. These rows are personal data.

        Parameters
        ----------
        count : int, default 10

        Returns
        -------
        pandas.DataFrame
            The columns of `policies`, and the sum of those four steps as `surprise`.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law, (before, after) = mc.Basis.makeham(0.00022, 4e-6, 1.124), mc.sample_books()
        >>> opening = mc.value_book(before, law, "2024-12-31", 0.03)
        >>> change = mc.value_change(opening, mc.value_book(after, law, "2025-12-31", 0.025))
        >>> len(change.movers(3))
        3
        """
        return self._remarked(self._run.movement.movers(count))

    def counts(self) -> pd.DataFrame:
        """Return the reconciliation of the policies and of their yearly amounts.

        Returns
        -------
        pandas.DataFrame
            line, policies and amount; and sum_insured, if there is insurance. The lines between opening and closing
            add up to the difference.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law, (before, after) = mc.Basis.makeham(0.00022, 4e-6, 1.124), mc.sample_books()
        >>> opening = mc.value_book(before, law, "2024-12-31", 0.03)
        >>> change = mc.value_change(opening, mc.value_book(after, law, "2025-12-31", 0.025))
        >>> change.counts().set_index("line")["policies"][["opening", "deaths", "closing"]].tolist()
        [1976, -44, 2000]
        """
        return self._remarked(reconciliation(self._run.movement))

    def deaths(self) -> pd.DataFrame:
        """Return the members' deaths in the period against those that the opening basis expected.

        Returns
        -------
        pandas.DataFrame
            by (lives or amounts), actual, expected, ratio, ratio_lower_95 and ratio_upper_95.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law, (before, after) = mc.Basis.makeham(0.00022, 4e-6, 1.124), mc.sample_books()
        >>> opening = mc.value_book(before, law, "2024-12-31", 0.03)
        >>> change = mc.value_change(opening, mc.value_book(after, law, "2025-12-31", 0.025))
        >>> change.deaths()["actual"][0].item()
        44.0
        """
        return self._remarked(deaths_table(self._run.movement))

    def bases(self) -> pd.DataFrame:
        """Return how the basis moved: cohort life expectancy at 65 in the closing year, and two spot rates.

        Returns
        -------
        pandas.DataFrame
            figure, at (an age or a maturity), opening and closing.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law, (before, after) = mc.Basis.makeham(0.00022, 4e-6, 1.124), mc.sample_books()
        >>> opening = mc.value_book(before, law, "2024-12-31", 0.03)
        >>> change = mc.value_change(opening, mc.value_book(after, law, "2025-12-31", 0.025))
        >>> change.bases()["closing"].round(3).tolist()[-1]
        0.025
        """
        return self._remarked(bases_table(self._run.movement))

    @takes_settings(BoardNames, RiskMargin)
    def to_html(self, path: str | Path, **settings: Unpack[BoardKeywords]) -> None:
        """Write two pages for the board, which need no network and print on A4.

        Parameters
        ----------
        path : str or Path
        **settings
            The names that the pages use, the risk margin's rules, and the scenarios' sizes as `stress` takes them.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law, (before, after) = mc.Basis.makeham(0.00022, 4e-6, 1.124), mc.sample_books()
        >>> opening = mc.value_book(before, law, "2024-12-31", 0.03)
        >>> change = mc.value_change(opening, mc.value_book(after, law, "2025-12-31", 0.025))
        >>> change.to_html("board.html", scheme_name="Staff pensions")
        """
        part = self._run.part(*sorted_among(settings, BoardNames, RiskMargin, Stresses))
        Path(path).write_text(board_pages(part), encoding="utf-8")


def value_change(opening: PresentValue, closing: PresentValue, *, missing: str | None = None) -> ValueChange:
    """Explain the change between the values of two books, which are matched by id.

    The closing book marks deaths and exits by a status or a date of death. With one book and one date, the steps are
    those of the basis alone.

    Parameters
    ----------
    opening, closing : PresentValue
        From `value_book`, each on its own date, basis and interest.
    missing : {"dead", "left"}, optional
        What became of the ids that the closing book lacks. If there are any and this is not given, it raises
        `NeedsAnswer`.

    Returns
    -------
    ValueChange

    Examples
    --------
    >>> import mortality_core as mc
    >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
    >>> header = b"id,sex,age,annual_amount,frequency,status\\n"
    >>> before = mc.read_book(("2024.csv", header + b"1,M,65,12000,1,in payment\\n2,F,88,6000,1,in payment\\n"))
    >>> after = mc.read_book(("2025.csv", header + b"1,M,66,12000,1,in payment\\n"))
    >>> opening, closing = mc.value_book(before, law, "2024-12-31", 0.03), mc.value_book(after, law, "2025-12-31", 0.03)
    >>> try:
    ...     mc.value_change(opening, closing)
    ... except mc.NeedsAnswer as asked:
    ...     print(asked.option, asked.choices)
    missing ['dead', 'left']
    """
    answer = YearEnd.of({"missing": missing}).missing
    run = YearEndRun.of(run_of(opening), run_of(closing), answer)
    issue(lambda: [warning for warning in run.warnings if warning not in closing.warnings])
    return ValueChange(run)


def sample_books() -> tuple[Book, Book]:
    """Return the simulated books of the sample year-end: one at the end of 2024, and the same a year later.

    Returns
    -------
    tuple of Book

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.sample_books()
    (Book(1,976 policies), Book(2,000 policies))
    """
    return Book(sample_opening_policies()), Book(sample_policies())


class Capital:
    """The capital behind a value, by Solvency II's standard formula. `capital` makes it.

    Attributes
    ----------
    best_estimate : float
    longevity_capital : float
        The loss from a lasting fall of 20% in q, on the policies whose value it raises.
    mortality_capital : float
        The same for a lasting rise of 15%.
    risk_margin : float
        That for the longevity capital alone, under the chosen rules.
    risk_margins : dict
        The same under the rules "2015" and "2027".
    warnings : list of Finding
        Why the value may be unsafe.
    notes : list of Finding
        What was assumed.

    Examples
    --------
    >>> import mortality_core as mc
    >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
    >>> mc.capital(mc.value_pension(law, age=65, year=2025, interest=0.03, amount=12_000))
    Capital(longevity 10,372, mortality 0; risk margin for longevity 10,124)
    """

    def __init__(self, run: ValueRun, settings: RiskMargin) -> None:
        self._run_off = run.capital
        self._rules = run.capital.rules(settings)
        self.best_estimate = run.value.total
        self.longevity_capital = float(run.capital.longevity[0])
        self.mortality_capital = float(run.capital.mortality[0])
        self.risk_margin = run.capital.risk_margin(self._rules)
        self.risk_margins = {name: run.capital.risk_margin(rules) for name, rules in RULES.items()}
        self.warnings = list(run.warnings)
        self.notes = as_notes([*run.capital.notes, *run.notes])

    def __repr__(self) -> str:
        capitals = f"longevity {self.longevity_capital:,.0f}, mortality {self.mortality_capital:,.0f}"
        return f"Capital({capitals}; risk margin for longevity {self.risk_margin:,.0f})"

    def table(self) -> pd.DataFrame:
        """Return each figure, with what it leaves out.

        Returns
        -------
        pandas.DataFrame
            figure, caption, amount, its share of the best estimate, and leaves_out.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> mc.capital(mc.value_pension(law, age=65)).table()["figure"].tolist()[:3]
        ['best_estimate', 'longevity_capital', 'mortality_capital']
        """
        return remarked(self._run_off.table(self._rules), self.warnings, self.notes)

    def by_year(self) -> pd.DataFrame:
        """Return the capital on the valuation date and on each anniversary, for the lives expected to be in force then.

        Returns
        -------
        pandas.DataFrame
            year, capital (for longevity), mortality_capital and time. Each is in the money of its own time.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> mc.capital(mc.value_pension(law, age=65, year=2025)).by_year()["year"].tolist()[:2]
        [2025, 2026]
        """
        return remarked(self._run_off.by_year(), self.warnings, self.notes)


@takes_settings(RiskMargin)
def capital(value: PresentValue, **settings: Unpack[RiskMarginKeywords]) -> Capital:
    """Return the capital for longevity and for mortality behind a value, its run-off, and the risk margin.

    Parameters
    ----------
    value : PresentValue
        From `value_book` or `value_pension`.
    **settings
        The risk margin's rules and constants.

    Returns
    -------
    Capital

    Examples
    --------
    >>> import mortality_core as mc
    >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
    >>> pension = mc.value_pension(law, age=65, year=2025, interest=0.03, amount=12_000)
    >>> mc.capital(pension, rules="2027").risk_margin < mc.capital(pension, rules="2015").risk_margin
    True
    """
    return Capital(run_of(value), RiskMargin.of(settings))
