"""The one data object: mortality over population x year x age."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, ratio
from mortality_core._util.drawing import theme
from mortality_core._util.drawing.traces import highlighted
from mortality_core._util.errors import DataError, counted, listing, unknown
from mortality_core._util.findings import Finding, FindingKind, Severity, as_notes
from mortality_core._util.notebook import summary_html
from mortality_core.data import conversions
from mortality_core.data.evidence import Evidence
from mortality_core.data.names import name_keys
from mortality_core.data.origin import Origin

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

    from mortality_core.data.boundaries import Boundaries

SIMULATED_DATA = FindingKind("simulated-data", Severity.NOTE, "Data", "The data are simulated.")
SIMULATED_NOTICE = SIMULATED_DATA.found("Simulated data, not real mortality.")
SEXES = ("male", "female", "total")
CELL_ARRAYS = ("q", "m", "lx", "deaths", "exposure")
Span = tuple[int, int]


class Population(NamedTuple):
    """A place or group, and a sex: 'male', 'female', 'total', or '' when the source does not say."""

    name: str
    sex: str = ""
    code: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class MortalityData:
    """Immutable arrays of shape (population, year, age), with NaN for missing cells.

    Make one with `load`, `read`, `fetch` or `from_arrays`.

    Attributes
    ----------
    populations : tuple of Population
        Each has a name, a sex and a code.
    years : numpy.ndarray
        The calendar years.
    ages, widths : numpy.ndarray
        Each age group's first age, and its width. An open last group has the width of the group before it.
    q, m, lx : numpy.ndarray
        The probability of dying within the group, the central death rate, and the survivors at its start.
    deaths, exposure : numpy.ndarray or None
        Deaths and central exposure, if the source has them.
    given : {"counts", "rates", "life table"}
        What the source had; the rest is derived.
    open_ended : bool
        Whether the last group holds all older ages.
    step : int
        The calendar years in a forecast step.
    name : str
        The data set's name.
    total : str or None
        The population that is the sum of the others, if there is one.
    simulated : bool
        Whether the numbers are made up.
    notes : tuple of Finding
        What was assumed or left out in reading them. Each is a `str` that also has a `code`.
    evidence : tuple
        For each population that was read from a file: its name, sex, year, age, q, a rough e65 and the cells.
    boundaries : Boundaries or None
        The outlines of the populations' areas, if they came with the data. Maps use them unless others are given.
    source : tuple or None
        For data from `fetch`: their `publisher`, `tables`, `addresses`, and the day on which they were `fetched`.
        As text it is a citation.

    Examples
    --------
    >>> import mortality_core as mc
    >>> mc.load("usa")
    MortalityData(usa: 2 populations, years 1933-2022, ages 0-110+, given as life table)
    """

    populations: tuple[Population, ...]
    years: Ints
    ages: Ints
    widths: Ints
    q: Floats
    m: Floats
    lx: Floats
    deaths: Floats | None
    exposure: Floats | None
    given: Literal["counts", "rates", "life table"]
    open_ended: bool = False
    step: int = 1
    name: str = "data"
    total: str | None = None
    simulated: bool = False
    notes: tuple[Finding, ...] = ()
    evidence: tuple[Evidence, ...] = ()
    boundaries: Boundaries | None = None
    source: Origin | None = None

    def __post_init__(self) -> None:
        for field, values in self._all_arrays().items():
            frozen = np.ascontiguousarray(values)
            frozen.flags.writeable = False
            object.__setattr__(self, field, frozen)
        object.__setattr__(self, "notes", tuple(as_notes(self.notes)))

    def _cell_arrays(self) -> dict[str, Any]:
        """Return those of the arrays over the cells that the data have, by name."""
        return {field: getattr(self, field) for field in CELL_ARRAYS if getattr(self, field) is not None}

    def _all_arrays(self) -> dict[str, Any]:
        return {"years": self.years, "ages": self.ages, "widths": self.widths, **self._cell_arrays()}

    def __repr__(self) -> str:
        return f"MortalityData({self.name}: {self.describe()})"

    def _repr_html_(self) -> str:
        facts = {
            "Populations": listing(self.labels),
            "Age groups": listing(self.age_labels) if (self.widths > 1).any() else "single ages",
            "Cells": f"{self.q.size:,}, of which {(~self.usable).sum():,} are missing or cannot be used",
        }
        if self.source:
            facts["Source"] = str(self.source)
        return summary_html(self._caption, facts, self.notes)

    @property
    def _caption(self) -> str:
        return f"{self.name}: {self.describe()}. {SIMULATED_NOTICE if self.simulated else ''}".strip()

    def describe(self) -> str:
        """Describe the data in one line.

        Returns
        -------
        str

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.load("spain-simulated").describe()
        '36 populations, years 1991-2020, ages 0-94, given as counts'
        """
        last_age = f"{self.ages[-1]}+" if self.open_ended else f"{self.ages[-1] + self.widths[-1] - 1}"
        return (
            f"{counted(len(self.populations), 'population')}, years {self.years[0]}-{self.years[-1]}, "
            f"ages {self.ages[0]}-{last_age}, given as {self.given}"
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of populations, years and ages.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.load("usa").shape
        (2, 90, 111)
        """
        return len(self.populations), len(self.years), len(self.ages)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """One distinct label for each population; the sex is shown when there are several.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.load("usa").labels
        ('United States (male)', 'United States (female)')
        """
        has_several_sexes = len({population.sex for population in self.populations}) > 1
        return tuple(
            f"{population.name} ({population.sex})" if has_several_sexes and population.sex else population.name
            for population in self.populations
        )

    @cached_property
    def age_labels(self) -> tuple[str, ...]:
        """Each age group as it is written.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.load("spain-simulated").age_labels[:3]
        ('0', '1-4', '5-9')
        """
        labels = [
            f"{age}" if width == 1 else f"{age}-{age + width - 1}"
            for age, width in zip(self.ages, self.widths, strict=True)
        ]
        return (*labels[:-1], f"{self.ages[-1]}+" if self.open_ended else labels[-1])

    @cached_property
    def usable(self) -> Bools:
        """Cells that carry information: not missing, and not the certain death that closes a life table."""
        usable = np.isfinite(self.q) & np.isfinite(self.m)
        if self.deaths is None:
            usable &= self.lx > 0
            usable[..., -1] &= self.q[..., -1] < 1
        return usable

    @cached_property
    def counts(self) -> tuple[Floats, Floats]:
        """Deaths and central exposure, or a life table's own dx and person-years. Both are 0 in unusable cells."""
        if self.deaths is not None and self.exposure is not None:
            deaths, exposure = self.deaths, self.exposure
        else:
            deaths = np.where(self.m > 0, self.lx * self.q, 0.0)
            exposure = ratio(deaths, np.where(deaths > 0, self.m, 0.0), self.lx * self.widths)
        return np.where(self.usable, deaths, 0.0), np.where(self.usable, exposure, 0.0)

    @cached_property
    def lives(self) -> Floats:
        """Lives at the start of each age group: the initial exposure, or lx. It is 0 in unusable cells."""
        lives = self.lx if self.deaths is None else conversions.initial_exposure(*self.counts, self.q, self.widths)
        return np.where(self.usable, lives, 0.0)

    @property
    def pooled_rate(self) -> Floats:
        """The m of all years together for each population and age, with half a death if there were none."""
        deaths, exposure = self.counts
        return ratio(np.maximum(deaths.sum(1), 0.5), exposure.sum(1))

    @cached_property
    def fingerprint(self) -> str:
        """The SHA-256 of the labels and the numbers, by which a Study knows its data.

        Examples
        --------
        >>> import mortality_core as mc
        >>> data = mc.load("usa")
        >>> data.fingerprint == data.select(sex="male").fingerprint
        False
        """
        header = ([tuple(population) for population in self.populations], self.open_ended, int(self.step), self.total)
        digest = hashlib.sha256(repr(header).encode())
        for values in self._all_arrays().values():
            digest.update(np.nan_to_num(values, nan=-1.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def find(self, name: str) -> list[int]:
        """Return the positions of the populations with this label, name or code, whatever the accents and case."""
        exact = [
            row
            for row, population in enumerate(self.populations)
            if name in (self.labels[row], population.name, population.code)
        ]
        if exact:
            return exact
        for key in name_keys(name):
            alike = [
                row
                for row, population in enumerate(self.populations)
                if key in name_keys(population.name) + name_keys(population.code)
            ]
            if alike:
                return alike
        raise DataError(unknown("population", name, self.labels))

    def position(self, name: str) -> int:
        """Return the position of the one population with this label."""
        rows = self.find(name)
        if len(rows) > 1:
            raise DataError(f"'{name}' names several populations: {listing(self.labels[row] for row in rows)}.")
        return rows[0]

    def select(
        self,
        *,
        sex: str | Sequence[str] | None = None,
        populations: str | Sequence[str] | None = None,
        ages: Span | None = None,
        years: Span | None = None,
    ) -> MortalityData:
        """Return a part of the data.

        Parameters
        ----------
        sex : str or list of str, optional
            "male", "female" or "total". Data that name no sex are given this one.
        populations : str or list of str, optional
            Labels, names or codes, whatever the accents and case.
        ages, years : (int, int), optional
            The first and the last, both included.

        Returns
        -------
        MortalityData

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.load("usa").select(sex="female", ages=(60, 89), years=(1980, 2019)).shape
        (1, 40, 30)
        """
        data = self
        rows = list(range(len(self.populations)))
        if populations:
            names = [populations] if isinstance(populations, str) else populations
            rows = list(dict.fromkeys(row for name in names for row in self.find(name)))
        if sex:
            sexes = [sex] if isinstance(sex, str) else list(sex)
            for wanted in sexes:
                if wanted not in SEXES:
                    raise DataError(unknown("sex", wanted, SEXES))
            present = sorted({self.populations[row].sex for row in rows})
            absent = [wanted for wanted in sexes if wanted not in present]
            if present == [""] and len(sexes) == 1:
                data = replace(
                    self, populations=tuple(population._replace(sex=sexes[0]) for population in self.populations)
                )
            elif absent:
                choices = listing(stated or "unstated" for stated in present)
                raise DataError(f"The data have no sex '{absent[0]}', only: {choices}.")
            rows = [row for row in rows if data.populations[row].sex in sexes]
        part = data.take(rows, _within(self.years, years, "years"), _within(self.ages, ages, "ages"))
        return part._trimmed()

    def _trimmed(self) -> MortalityData:
        """Return the data without the populations, and the first and last years, that hold nothing."""
        known = np.isfinite(self.q) | np.isfinite(self.m)
        has_data = known.any((1, 2))
        if not has_data.any():
            raise DataError("The selection holds only missing cells. Widen the ages or the years.")
        years = np.flatnonzero(known.any((0, 2)))
        part = self.take(np.flatnonzero(has_data), np.arange(years[0], years[-1] + 1))
        if has_data.all():
            return part
        empty = listing(np.array(self.labels)[~has_data])
        note = Finding(f"Left out, with no data in the chosen years and ages: {empty}.")
        return replace(part, notes=(*part.notes, note))

    def take(self, rows: Any = slice(None), years: Any = slice(None), ages: Any = slice(None)) -> MortalityData:
        """Return a part of the data, by position on each axis."""
        arrays = {field: values[rows][:, years][:, :, ages] for field, values in self._cell_arrays().items()}
        populations = tuple(self.populations[row] for row in np.arange(len(self.populations))[rows])
        return replace(
            self,
            populations=populations,
            evidence=self._evidence_for(populations),
            years=self.years[years],
            ages=self.ages[ages],
            widths=self.widths[ages],
            open_ended=bool(self.open_ended and self.ages[ages][-1] == self.ages[-1]),
            **arrays,
        )

    def _evidence_for(self, populations: tuple[Population, ...]) -> tuple[Evidence, ...]:
        """Return the evidence of these populations, some of which may have been given a sex since they were read."""
        if not self.evidence:
            return ()
        wanted = {(population.name, sex) for population in populations for sex in (population.sex, "")}
        return tuple(evidence for evidence in self.evidence if (evidence.population, evidence.sex) in wanted)

    def _years_with_data(self, excluded: Iterable[int]) -> Ints:
        return np.setdiff1d(self.years[self.usable.any((0, 2))], list(excluded))

    def without_years(self, years: Iterable[int]) -> MortalityData:
        """Return the same grid, with these years' cells missing."""
        is_left_out = np.isin(self.years, list(years))[:, None]
        if not is_left_out.any():
            return self
        arrays: dict[str, Any] = {
            field: np.where(is_left_out, np.nan, values) for field, values in self._cell_arrays().items()
        }
        return replace(self, **arrays)

    def with_q(self, q: Floats) -> MortalityData:
        """Return the same lives with other probabilities of death."""
        q = np.where(self.usable, q, np.nan)
        m = conversions.m_from_q(q, self.widths)
        return replace(self, q=q, m=m, deaths=None if self.exposure is None else m * self.exposure)

    def to_frame(self) -> pd.DataFrame:
        """Return the data as a tidy table.

        Returns
        -------
        pandas.DataFrame
            population, sex, year, age, qx, mx, deaths and exposure: a row for each cell.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.load("usa").to_frame().query("year == 2019 and age == 65")[["sex", "qx"]]
                  sex       qx
        9611     male  0.01614
        19601  female  0.00955
        """
        return self.cell_frame(self.years, qx=self.q, mx=self.m, deaths=self.deaths, exposure=self.exposure)

    def plot(self, *, at_age: int | None = None, at_year: int | None = None) -> Figure:
        """Draw the death rates on a log scale: by age in one year, or over the years at one age.

        Parameters
        ----------
        at_age : int, optional
            Draw this age's group over the years.
        at_year : int, optional
            Draw this year by age. With neither, it is the last year.

        Returns
        -------
        plotly.graph_objects.Figure
            A line for each population; beyond the first eight they are grey. A zero or a missing cell is a gap.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.load("usa").plot().layout.title.text
        'usa: mortality by age in 2022'
        >>> mc.load("usa").plot(at_age=65).layout.title.text
        'usa: mortality at age 65'
        """
        if at_age is not None and at_year is not None:
            raise DataError("Give at_age or at_year, not both.")
        m = np.where(self.usable & (self.m > 0), self.m, np.nan)
        if at_age is None:
            year = -1 if at_year is None else self._year_position(at_year)
            title = f"by age in {self.years[year]}"
            x, x_axis = self.ages, theme.AGE
            rates = m[:, year]
        else:
            age = self._age_position(at_age)
            title = f"at age {self.age_labels[age]}"
            x, x_axis = self.years, theme.YEAR
            rates = m[:, :, age]
        lines = {label: (x, line) for label, line in zip(self.labels, rates, strict=True)}
        colours = theme.colours(self.labels, self.labels[: len(theme.PALETTE)])
        drawn = theme.figure(highlighted(lines, colours), x_axis, theme.axis("m (deaths a person-year)", type="log"))
        if self.simulated:
            drawn = theme.stamped(drawn, SIMULATED_NOTICE)
        return theme.titled(drawn, f"{self.name}: mortality {title}")

    def _age_position(self, age: int) -> int:
        """Return the position of the group that holds this age."""
        position = int(np.searchsorted(self.ages, age, "right")) - 1
        is_open = self.open_ended and position == len(self.ages) - 1
        if position < 0 or (age >= self.ages[position] + self.widths[position] and not is_open):
            raise DataError(f"The data have no age {age}: {self.describe()}.")
        return position

    def _year_position(self, year: int) -> int:
        if year not in self.years:
            raise DataError(f"The data have no year {year}: {self.describe()}.")
        return int(np.searchsorted(self.years, year))

    def cell_frame(self, years: Ints, /, **columns: Floats | None) -> pd.DataFrame:
        """Return a tidy table of arrays that run over these data's populations and ages, and the given years."""
        import pandas as pd

        shape = (len(self.populations), len(years), len(self.ages))
        rows = np.repeat(np.arange(shape[0]), shape[1] * shape[2])
        table = {
            "population": pd.array([population.name for population in self.populations], dtype="str").take(rows),
            "sex": pd.array([population.sex for population in self.populations], dtype="str").take(rows),
            "year": np.broadcast_to(years[:, None], shape).ravel(),
            "age": np.broadcast_to(self.ages, shape).ravel(),
        }
        for name, values in columns.items():
            table[name] = np.broadcast_to(np.nan if values is None else values, shape).ravel()
        return pd.DataFrame(table)


def _within(axis: Ints, span: Span | None, what: str) -> Ints:
    """Return the positions on the axis that lie in the span, with both its ends."""
    if span is None:
        return np.arange(len(axis))
    if isinstance(span, str) or len(span) != 2:
        raise DataError(f"Give {what} as (first, last), not {span!r}.")
    chosen = np.flatnonzero((axis >= span[0]) & (axis <= span[1]))
    if not len(chosen):
        raise DataError(f"No {what} in {span[0]}-{span[1]}: the data have {axis[0]}-{axis[-1]}.")
    return chosen
