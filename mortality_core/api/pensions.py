"""Real pensions: a book, a curve, and their value."""

from collections.abc import Mapping
from datetime import date as Date
from typing import Any, Unpack

import numpy as np
import pandas as pd

from mortality_core._util.errors import MortalityError
from mortality_core._util.findings import as_notes
from mortality_core._util.messages import Message
from mortality_core.api.bases import Basis, rates_of, source_of
from mortality_core.api.books import Book, policies_of
from mortality_core.api.curves import Curve
from mortality_core.api.forecasting import Forecast
from mortality_core.checks.verdicts import issue
from mortality_core.data.mortality_data import MortalityData
from mortality_core.pensions import changes, risk
from mortality_core.pensions.book import counted_policies
from mortality_core.pensions.contracts import contracts_on, one_contract
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.one_policy import one_policy, terms_in_words
from mortality_core.settings.documenting import takes_settings
from mortality_core.settings.keywords import PensionKeywords, ScenarioKeywords
from mortality_core.settings.pensions import Pension, Pricing
from mortality_core.settings.stresses import Stresses
from mortality_core.settings.valuation import Valuation
from mortality_core.settings.year_end import YearEnd
from mortality_core.study.experience_run import remarked
from mortality_core.study.pension_run import ValueRun, member_of, run_value
from mortality_core.study.year_end_run import YearEndRun

AnyBasis = MortalityData | Forecast | Basis


class Policy:
    """One policy of a book, as it was understood and valued. `PresentValue.policy` makes it. It is personal data.

    Attributes
    ----------
    id, file : str
    row : int
        Its id and its place.
    terms : str
        Its terms on the valuation date, in a sentence.
    value, duration : float
    cash_flows : pandas.DataFrame
        year, amount and present_value, with the book's warnings and notes in `attrs`.

    Examples
    --------
    >>> import mortality_core as mc
    >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
    >>> mc.value_pension(law, age=65, interest=0.05, amount=12_000).policy().terms
    'A life aged 65 gets 12,000 a year, paid in advance, yearly; from now, for life; level; with nothing for a spouse.'
    """

    def __init__(self, run: ValueRun, wanted: str | int | None) -> None:
        value = one_policy(run.value, wanted)
        (place,) = value.policies().to_dict("records")
        self.id = str(place["id"])
        self.file = str(place["file"])
        self.row = int(place["row"])
        self.terms = terms_in_words(value)
        self.value = value.total
        self.duration = value.duration
        self.cash_flows = remarked(value.cash_flows(), run.warnings, run.notes)

    def __repr__(self) -> str:
        return f"Policy(row {self.row}, worth {self.value:,.2f}: {self.terms})"

    def _as_json(self) -> dict[str, Any]:
        return vars(self) | {"cash_flows": self.cash_flows.to_dict("records")}


class PresentValue:
    """The value of a pension or a book, on one basis. Made by `value_pension` or `value_book`.

    Its tables have the warnings and notes in `attrs`.

    Attributes
    ----------
    total : float
        The expected present value.
    duration : float
        Macaulay's, in years.
    warnings : list of Finding
        Why it may be unsafe, with any rows that it leaves out.
    notes : list of Finding
        What was assumed.

    Examples
    --------
    >>> import mortality_core as mc
    >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
    >>> mc.value_pension(law, age=65, interest=0.05, amount=12_000, frequency=12)
    PresentValue(157,031.42 for 1 policy on Makeham(0.00022, 2.7e-06, 1.124) at 5%)
    """

    def __init__(self, run: ValueRun) -> None:
        self._run = run
        self._value = run.value
        self.total = run.value.total
        self.duration = run.value.duration
        self.warnings = list(run.warnings)
        self.notes = as_notes(run.notes)

    def __repr__(self) -> str:
        value = self._value
        policies = counted_policies(len(value.chosen))
        if len(value.left_out):
            policies += f", leaving out {len(value.left_out):,}"
        return f"PresentValue({self.total:,.2f} for {policies} on {value.lines.basis.name} at {value.discount.name})"

    def _remarked(self, table: pd.DataFrame, *others: "PresentValue") -> pd.DataFrame:
        """Put this value's notes into the table's `attrs`, with the warnings of this value and of the others."""
        warnings = [warning for value in (self, *others) for warning in value.warnings]
        return remarked(table, warnings, [*self.notes, *table.attrs.get("notes", [])])

    def policies(self) -> pd.DataFrame:
        """Return each policy's value. These rows are personal data.

        Returns
        -------
        pandas.DataFrame
            id, file, row, value and duration.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> mc.value_book(mc.simulate_book(3), law, "2025-12-31", 0.03).policies()["id"].tolist()
        [1, 2, 3]
        """
        return self._remarked(self._value.policies())

    def policy(self, policy: str | int | None = None) -> Policy:
        """Return one policy's terms as they were understood, in a sentence, with its value and its cash flows.

        Parameters
        ----------
        policy : str or int, optional
            Its id; or its row, as "row 12" or "row 12 of book.csv". By default it is the one with the largest amount.

        Returns
        -------
        Policy
            It is personal data.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> book = mc.read_book(("book.csv", b"id,sex,age,annual_amount,frequency\\nA1,F,65,12000,12\\n"))
        >>> round(mc.value_book(book, law, "2025-12-31", 0.05).policy("A1").value, 2)
        157031.42
        """
        return Policy(self._run, policy)

    def left_out(self) -> pd.DataFrame:
        """Return the rows that the total leaves out, as they could not be read or the basis has no rates for them.

        Returns
        -------
        pandas.DataFrame
            file, row, id, fault and amount.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> len(mc.value_book(mc.simulate_book(), law, "2025-12-31", 0.03).left_out())
        0
        """
        return self._value.left_out

    def by(self, *groups: str) -> pd.DataFrame:
        """Return the value of each group.

        Parameters
        ----------
        *groups : str
            sex, age_band, status (in payment or deferred), or the book's own columns.

        Returns
        -------
        pandas.DataFrame
            The groups, policies, amount, value and duration.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> mc.value_book(mc.simulate_book(), law, "2025-12-31", 0.03).by("status")["status"].tolist()
        ['in payment', 'deferred']
        """
        return self._remarked(self._value.by(groups))

    def factor_effects(self) -> pd.DataFrame:
        """Return what each rating factor is worth: the value with it, less that on the model fitted without it.

        Returns
        -------
        pandas.DataFrame
            factor, kept, value_with, value_without, and their change; `raised` and `lowered` are the sums of the
            policies' rises and falls. A factor that is left out has a row if the book has its column.

        Examples
        --------
        >>> import mortality_core as mc
        >>> forecast = mc.forecast("auto", mc.load("usa").select(ages=(50, 99), years=(1980, 2019)))
        >>> model = mc.rating_factors(mc.simulate_records(), forecast, by="amount")
        >>> valued = mc.value_book(mc.simulate_book(), model, "2025-12-31", 0.03)
        >>> valued.factor_effects()["change_share"].round(2).item()
        0.02
        """
        return self._remarked(changes.factor_effects(self._value))

    def cash_flows(self) -> pd.DataFrame:
        """Return the expected payments of each calendar year. A valuation on 31 December starts with the next year.

        Returns
        -------
        pandas.DataFrame
            year, amount and present_value.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> mc.value_pension(law, age=65, year=2026, interest=0.05).cash_flows().head(2).round(4)
           year  amount  present_value
        0  2026  1.0000         1.0000
        1  2027  0.9941         0.9467
        """
        return self._remarked(self._value.cash_flows())

    def simulate(self, paths: int = 2000) -> pd.DataFrame:
        """Return the value on simulated paths. They follow the forecast's seed.

        Parameters
        ----------
        paths : int, default 2000
            From 200 to 20,000.

        Returns
        -------
        pandas.DataFrame
            chance, where the rates are known and only the deaths are random. On a forecast or an own table also
            trend, where the rates are random and the book is as if infinite; and both. On rating factors also
            mis-estimation, where the coefficients are random; and all.

        Examples
        --------
        >>> import mortality_core as mc
        >>> forecast = mc.forecast("auto", mc.load("usa").select(ages=(50, 99), years=(1980, 2019)))
        >>> list(mc.value_book(mc.simulate_book(), forecast, "2025-12-31", 0.03).simulate(500))
        ['trend', 'chance', 'both']
        """
        return self._remarked(self._simulation(paths).paths())

    def _simulation(self, paths: int) -> risk.Simulation:
        return risk.Simulation.of(self._value, Pricing.of({"paths": paths}).paths, self._run.seed)

    def risk(self, paths: int = 2000, one_year: int = 0) -> pd.DataFrame:
        """Return the 99.5% run-off quantiles of `simulate`, the one-year view, and Solvency II's shocks.

        The quantiles are estimated from the paths of `simulate`, with far less noise than their plain quantiles have.
        The fall of 20% in q is applied to the policies whose value it raises. If a rise of 15% raises any, that has a
        row too.

        Parameters
        ----------
        paths : int, default 2000
            From 200 to 20,000.
        one_year : int, default 0
            Re-estimations for the one-year view, such as 1000; 0 leaves it out. It needs a forecast.

        Returns
        -------
        pandas.DataFrame
            source, mean, standard_deviation, lower_95, upper_95, quantile_99_5, and that less the total as margin and
            margin_share. Each quantile's standard error is in a column of its name and `_error`.

        Examples
        --------
        >>> import mortality_core as mc
        >>> forecast = mc.forecast("auto", mc.load("usa").select(ages=(50, 99), years=(1980, 2019)))
        >>> mc.value_book(mc.simulate_book(), forecast, "2025-12-31", 0.03).risk()["source"].tolist()
        ['trend', 'chance', 'both', '20% shock']
        """
        refits = Stresses.of({"one_year": one_year}).one_year
        table = risk.risk_table(self._simulation(paths), self._run.capital, refits)
        return remarked(table, self.warnings, [*self.notes, *table.attrs["notes"]])

    @takes_settings(Stresses, only=("level_shock", "long_term_shift", "pandemic_excess", "pandemic_years"))
    def stress(self, **sizes: Unpack[ScenarioKeywords]) -> pd.DataFrame:
        """Return the value after a level shock, a higher long-term rate, and a pandemic from the valuation date.

        Parameters
        ----------
        **sizes
            The scenarios' sizes, as `stress` takes them.

        Returns
        -------
        pandas.DataFrame
            scenario, value, change and change_share.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> mc.value_pension(law, age=65, interest=0.05).stress(level_shock=-0.1)["change_share"].round(3)[1].item()
        0.02
        """
        if "one_year" in sizes:
            raise MortalityError("The one-year view is in risk(one_year=...).")
        return self._remarked(changes.stress_table(self._value, Stresses.of(sizes)))

    def beside(self, bases: Mapping[str, AnyBasis]) -> pd.DataFrame:
        """Value the same policies, at the same interest, on other bases.

        Parameters
        ----------
        bases : dict
            Forecasts, standard tables or any other bases, each under a name.

        Returns
        -------
        pandas.DataFrame
            basis, value, duration, policies, change and change_share. This value is the first row. A basis that
            values other policies has no change.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> pension = mc.value_pension(law, age=65, interest=0.05)
        >>> pension.beside({"lighter": law.adjusted(0.9)})["value"].round(2).tolist()
        [13.55, 13.82]
        """
        others = {name: PresentValue(self._run.on(source_of(basis))) for name, basis in bases.items()}
        values = [(self._value.lines.basis.name, self._value)]
        values += [(name, other._value) for name, other in others.items()]
        table = self._remarked(changes.side_by_side(values), *others.values())
        issue(lambda: [warning for warning in table.attrs["warnings"] if warning not in self.warnings])
        return table

    def change_from(self, earlier: "PresentValue", *, missing: str | None = None) -> pd.DataFrame:
        """Return the waterfall from another value: base table, improvements, interest.

        From another date or another book, those follow the further steps of `value_change`.

        Parameters
        ----------
        earlier : PresentValue
            On another basis, at another interest, or of an earlier book.
        missing : {"dead", "left"}, optional
            What became of the ids that only the earlier book has.

        Returns
        -------
        pandas.DataFrame
            step, change, and the value after it.

        Examples
        --------
        >>> import mortality_core as mc
        >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
        >>> old, new = mc.value_pension(law, age=65, interest=0.05), mc.value_pension(law.adjusted(0.9), age=65)
        >>> new.change_from(old)["step"].tolist()
        ['start', 'base table', 'improvements', 'interest', 'end']
        """
        if changes.is_of_the_same_policies(run_of(earlier).value, self._value):
            return self._remarked(changes.waterfall(earlier._value, self._value), earlier)
        run = YearEndRun.of(earlier._run, self._run, YearEnd.of({"missing": missing}).missing)
        issue(lambda: [warning for warning in run.warnings if warning not in self.warnings])
        steps = run.movement.steps()
        names = steps["step"].replace({"opening": "start", "closing": "end"}).str.replace("_", " ")
        table = pd.DataFrame(
            {"step": names, "change": steps["amount"].mask(names.isin(["start", "end"]), 0.0), "value": steps["value"]}
        )
        return remarked(table, run.warnings, run.notes)


def run_of(value: Any) -> ValueRun:
    """Return the run inside a user's argument, which must be a `PresentValue`."""
    if not isinstance(value, PresentValue):
        raise MortalityError(f"Expected a value from value_book or value_pension, not a {type(value).__name__}.")
    return value._run


def _discount(interest: Any) -> Discount:
    if isinstance(interest, Curve):
        return interest._discount
    if isinstance(interest, int | float) and interest >= 1:
        raise MortalityError(f"The interest is a fraction: write {interest:g}% as {interest / 100:g}.")
    return Discount.flat(Valuation.of({"interest": interest}).interest)


def _present_value(run: ValueRun) -> PresentValue:
    """Issue the run's warnings, and return it as users hold it."""
    issue(lambda: run.warnings)
    return PresentValue(run)


def value_book(
    book: Book,
    basis: AnyBasis,
    date: str | Date,
    interest: float | Curve,
    *,
    population: str | None = None,
    spouse_basis: AnyBasis | None = None,
    calendar: str | None = None,
) -> PresentValue:
    """Value each policy of a book. Each life takes the rates of its own sex, in the years in which it has each age.

    On a basis with rating factors, each member is valued on his or her own.

    Parameters
    ----------
    book : Book
        From `read_book`.
    basis : Forecast, Basis or MortalityData
        A forecast is extended as far as the lives need. Of observed rates, the last year's hold, with a warning.
    date : str or datetime.date
        The valuation date, as "2024-12-31".
    interest : float or Curve
        A flat yearly rate as a fraction, or a curve from `read_curve`.
    population : str, optional
        Its name, if the basis has several. By default the book's column `population` says, or else it is their total.
    spouse_basis : Forecast, Basis or MortalityData, optional
        By default a spouse takes the members' basis, for her or his sex as a whole.
    calendar : {"exact", "birth-year"}, optional
        "exact" goes by the day of birth. With "birth-year", all who are born in the year B take q(x, B + x) at age x,
        as in release 1.1. By default it is exact, except on a table by year of birth.

    Returns
    -------
    PresentValue

    Examples
    --------
    >>> import mortality_core as mc
    >>> book = mc.read_book(("book.csv", b"id,sex,birth_date,annual_amount,frequency\\n1,M,1959-12-31,12000,1\\n"))
    >>> round(mc.value_book(book, mc.Basis.makeham(0.00022, 2.7e-6, 1.124), "2024-12-31", 0.05).total, 2)
    162590.28
    """
    pricing = Pricing.of({"date": date, "calendar": calendar})
    if pricing.date is None:
        raise MortalityError("Give the valuation date, such as 2024-12-31.")
    contracts = contracts_on(policies_of(book), pricing.date, calendar=pricing.calendar)
    spouses = None if spouse_basis is None else source_of(spouse_basis)
    run = run_value(contracts, source_of(basis), _discount(interest), population, spouse_source=spouses)
    return _present_value(run)


@takes_settings(Pension)
def value_pension(
    basis: AnyBasis,
    *,
    age: float,
    year: int | None = None,
    interest: float | Curve = 0.02,
    term: float | None = None,
    deferred: float = 0,
    cohort: bool = True,
    calendar: str | None = None,
    **terms: Unpack[PensionKeywords],
) -> PresentValue:
    """Value one pension or insurance, on one life or two. It is a book of one, on 1 January.

    Parameters
    ----------
    basis : Forecast, Basis or MortalityData
        As for `value_book`.
    age : float
        The member's exact age.
    year : int, optional
        The valuation year; by default the basis's own.
    interest : float or Curve, default 0.02
        A flat yearly rate as a fraction, or a curve from `read_curve`.
    term : float, optional
        The most years that it runs for, from its start; by default for life.
    deferred : float, default 0
        Years before it starts.
    cohort : bool, default True
        Follow the lives through later years. False takes the valuation year's rates throughout.
    calendar : {"exact", "birth-year"}, optional
        As for `value_book`. At a whole age the two are the same.
    **terms
        The contract. If the basis has both sexes, `member` says whose life it is: "male", "female", or a label.

    Returns
    -------
    PresentValue

    Examples
    --------
    >>> import mortality_core as mc
    >>> law = mc.Basis.makeham(0.00022, 2.7e-6, 1.124)
    >>> round(mc.value_pension(law, age=65, interest=0.05, frequency=12, spouse_age=62, reversion=0.6).total, 6)
    14.441788
    """
    pension = Pension.of(terms)
    rates = rates_of(basis)
    for name, number in {"age": age, "deferred": deferred, "term": 1 if term is None else term}.items():
        if not isinstance(number, int | float | np.number) or not 0 <= number <= 131:
            raise MortalityError(f"{name}: give a number of years from 0 to 131; got {number!r}.")
    if pension.member is None and len({population.sex for population in rates.populations}) > 1:
        raise MortalityError(Message(rates.name, " has several sexes. Say whose life it is, as member='female'."))
    member = member_of(rates, pension.member)
    valuation_year = Valuation.of({"year": year}).year or rates.usual_year or Date.today().year
    calendar = Pricing.of({"calendar": calendar}).calendar
    contract = one_contract(pension, member.sex, age, valuation_year, term, deferred, cohort=cohort, calendar=calendar)
    return _present_value(run_value(contract, source_of(basis), _discount(interest), member.name))
