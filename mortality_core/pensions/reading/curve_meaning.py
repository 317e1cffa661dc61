"""What a curve's numbers mean: their kind, their unit and their compounding. Each is stated, proved, or asked for."""

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import DataError
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import Message, setting_name
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.pensions.reading import curve_rates
from mortality_core.pensions.reading import curve_words as words
from mortality_core.pensions.reading.curve_answers import CurveAnswers
from mortality_core.pensions.reading.curve_choice import Chosen
from mortality_core.pensions.reading.curve_rates import DIVISORS, Writing
from mortality_core.rows.doubts import Doubt

# Numbers up to this are fractions, unless they look otherwise: a curve in per cent hardly ever stays so near to zero.
_SMALL = 0.1
# The maturities from one year at which the US Treasury quotes its par yields.
_TREASURY = {1, 2, 3, 5, 7, 10, 20, 30}
_KINDS_IN_WORDS = {
    "forward": "forward rates",
    "spread": "spreads or adjustments",
    "par": "par yields",
    "swap": "swap rates or yields to maturity",
}

DOUBTFUL_CURVE = FindingKind(
    "doubtful-curve",
    Severity.CAUTION,
    "Book",
    "A curve is read in the usual way, though its file suggests another sheet, unit or kind of rate.",
)
CURVE_DISAGREES = FindingKind(
    "curve-disagrees",
    Severity.SERIOUS,
    "Book",
    "A curve's spot rates do not give the forward rates or the discount factors beside them.",
)


class Meaning:
    """The reading of one curve's numbers. `rows` have a number each, and are in the order of their `times`."""

    def __init__(self, chosen: Chosen, rows: Ints, times: Floats, answers: CurveAnswers, notices: list[str]) -> None:
        self.series, self.kind_said, self.witnesses = chosen
        self.rows, self.times, self.answers = rows, times, answers
        grid, column = self.series.grid, self.series.column
        self.values = grid.numbers_at(rows, column)
        # A cell with a per cent sign is a fraction already.
        self.has_sign = np.array(["%" in grid.text(row, column) for row in rows])
        # The remarks under the table, and the texts of sheets without a curve, are the farthest from it.
        self.around = [*self.series.around, self.series.table.remarks, notices]
        self.doubts: list[Doubt] = []
        self.warnings: list[Finding] = []
        self.agrees_with: list[str] = []

        self.kind = self._kind()
        proved = self._proved_by_factors()
        self.unit = self._unit(proved)
        self.compounding = "yearly" if self.unit == "discount-factor" else self._compounding(proved)

    def spots(self) -> Floats:
        """Return the spot rates, compounded yearly."""
        if self.unit == "discount-factor":
            return curve_rates.spots_of_factors(self.times, self.values)
        fractions = np.where(self.has_sign, self.values, self.values / DIVISORS[self.unit])
        return curve_rates.spot_rates(self.times, fractions, self.kind, self.compounding)

    def doubt(self, question: NeedsAnswer) -> None:
        """Ask a question. For a plain curve of two columns, go on with its proposal and warn."""
        if not self.series.is_plain:
            raise question
        self.doubts.append(Doubt(DOUBTFUL_CURVE, question))

    def _kind(self) -> str:
        """Return 'spot', 'forward' or 'par'."""
        if self.answers.rates:
            return self.answers.rates
        place, kind = self.series.place, self.kind_said
        source = self.series.kind_said[1] or self.series.name
        # A title may mention another kind in passing, and a swap curve may be one of zero rates.
        is_a_hint = source not in self.series.labels and (kind in ("swap", "spread") or len(source.split()) > 5)
        is_a_hint = is_a_hint or (kind == "swap" and "swap" not in source.lower())
        if kind in _KINDS_IN_WORDS and is_a_hint and self.series.is_plain:
            question = f"{place}: '{source}' suggests {_KINDS_IN_WORDS[kind]}. Are they spot rates?"
            self.doubt(self.answers.ask(question, "rates", "spot"))
            return "spot"
        if kind in ("forward", "spread"):
            raise DataError(
                Message(
                    f"{place}: '{source}' stands for {_KINDS_IN_WORDS[kind]}. Give spot rates, or say with ",
                    setting_name("--curve-rates"),
                    " that these are spot rates, or forward rates that each end at their maturity.",
                )
            )
        asked = "Are they spot rates, or par yields from which spot rates are to be derived?"
        if kind in ("par", "swap"):
            raise self.answers.ask(f"{place}: '{source}' suggests {_KINDS_IN_WORDS[kind]}. {asked}", "rates", "par")
        if kind is None and self._is_treasurys() and not self.series.is_plain:
            question = f"{place}: the maturities are those of the US Treasury's par yields. {asked}"
            raise self.answers.ask(question, "rates", "par")
        if kind is None:
            file = self.series.grid.sheet.file
            in_name = words.kind_in(file.rpartition(".")[0])
            if in_name in ("forward", "par", "spread"):
                question = f"The name {file} suggests {_KINDS_IN_WORDS[in_name]}. Are they spot rates?"
                proposal = "spot" if self.series.is_plain or in_name == "spread" else in_name
                self.doubt(self.answers.ask(question, "rates", proposal))
        return "spot"

    def _is_treasurys(self) -> bool:
        from_a_year = set(self.times[self.times >= 1].tolist())
        return self.times[0] < 1 and from_a_year <= _TREASURY and len(from_a_year) >= 7

    def _beside(self, kind: str) -> tuple[Ints, Floats]:
        """Return the positions among the rates at which a witness has a number, and those numbers."""
        witness = self.witnesses[kind]
        by_maturity = dict(zip(witness.maturities.tolist(), witness.numbers.tolist(), strict=True))
        maturities = self.series.grid.values_at(self.rows, self.series.table.axis.column)
        numbers = np.array([by_maturity.get(maturity, np.nan) for maturity in maturities.tolist()])
        known = np.flatnonzero(np.isfinite(numbers))
        return known, numbers[known]

    def _proved_by_factors(self) -> Writing | None:
        """Return the unit and the compounding under which the rates give the discount factors beside them."""
        if "discount" not in self.witnesses or self.kind != "spot":
            return None
        known, factors = self._beside("discount")
        if not len(known):
            return None
        if factors.max() > 50:
            # They are prices per 100.
            factors = factors / 100
        misfits = curve_rates.misfits_to_factors(self.times[known], self.values[known], factors)
        stated = [self.answers.compounding] if self.answers.compounding else words.compoundings_said(self.around)
        allowed = [
            writing
            for writing in misfits
            if (not stated or writing.compounding in stated)
            and (self.answers.unit in (None, writing.unit) or self.has_sign.all())
        ] or list(misfits)
        # Yearly compounding is the usual one, so another must fit far better.
        best = min(allowed, key=lambda way: misfits[way].mean() * (1 if way.compounding == "yearly" else 3))
        return best if self._agrees("discount", known, misfits[best]) else None

    def check_forwards(self, spots: Floats) -> None:
        """Ask or warn if the spot rates do not give the forward rates beside them."""
        if "forward" in self.witnesses:
            known, forwards = self._beside("forward")
            if len(known) > 1 and np.diff(self.times[known]).min() <= 1:
                misfits = curve_rates.misfits_to_forwards(self.times[known], spots[known], forwards)
                self._agrees("forward", known, misfits)

    def _agrees(self, kind: str, known: Ints, misfits: Floats) -> bool:
        """Return whether a witness agrees. If not, ask which to trust, or warn once the user has said so."""
        series, witness = self.series, self.witnesses[kind]
        if misfits.max() <= 1:
            self.agrees_with.append(witness.name)
            return True
        place = series.grid.place(self.rows[known[(misfits > 1).argmax()]], series.column)
        fault = f"{place}: the rate in '{series.name}' does not agree with '{witness.name}'."
        if not self.answers.name:
            raise self.answers.ask(f"{fault} Which is right?", "name", series.name, [series.name, witness.name])
        self.warnings.append(CURVE_DISAGREES.found(f"{fault} '{series.name}' is used."))
        return False

    def _unit(self, proved: Writing | None) -> str:
        """Return the unit that the user gives, or that the words and the numbers agree on. Any other is a question."""
        if self.has_sign.all() and self.kind_said != "discount":
            return "percent"
        if self.answers.unit:
            return self.answers.unit
        if proved:
            return proved.unit
        if self.kind_said == "discount":
            return "discount-factor"
        values = self.values[~self.has_sign]
        largest = np.abs(values).max()
        own = words.unit_in(self.series.labels)
        stated = own or next(filter(None, map(words.unit_in, self.around[1:4])), None)
        if own == "basis-points" or (stated == "basis-points" and largest > 25):
            return "basis-points"
        span = f"from {values.min():g} to {values.max():g}"
        question = f"{self.series.place}: the curve's numbers run {span}. What is their unit?"
        usual = self._usual_size()
        if stated == "percent" and largest > _SMALL:
            # A workbook keeps a cell that shows 12% as 0.12.
            if not self.series.grid.sheet.separator and _likeliest_unit(values, usual) == "fraction":
                raise self.answers.ask(question, "unit", "fraction")
            return "percent"
        if largest > _SMALL:
            if largest < 1 and usual is not None and usual <= _SMALL:
                return "fraction"
            raise self.answers.ask(question, "unit", _likeliest_unit(values, usual))
        if values.min() < -0.03 or (usual is not None and usual > 2 * _SMALL):
            raise self.answers.ask(question, "unit", "percent")
        # A spreadsheet keeps 2% as 0.02, whatever its header says.
        if own == "percent":
            raise self.answers.ask(question, "unit", "fraction")
        if stated == "percent" or values[-1] - values[0] > 0.07:
            self.doubt(self.answers.ask(question, "unit", "fraction"))
        return "fraction"

    def _usual_size(self) -> float | None:
        """Return the usual size of the table's numbers, if it has so many curves that they can speak for this one."""
        table = self.series.table
        if len(table.rows) * len(table.rate_columns) < 3 * len(self.rows) or self.witnesses:
            return None
        columns = [self.series.column] if table.is_long else table.rate_columns
        return float(np.nanmedian(np.abs(self.series.grid.numbers_at(table.rows[:, None], columns))))

    def _compounding(self, proved: Writing | None) -> str:
        if self.answers.compounding:
            return self.answers.compounding
        if proved:
            return proved.compounding
        stated = words.compoundings_said(self.around)
        if len(stated) == 1:
            return stated[0]
        place, asked = self.series.place, "How are the rates compounded?"
        if stated:
            question = f"{place} names {' and '.join(stated)} compounding. {asked}"
            raise self.answers.ask(question, "compounding", stated[0])
        if self.kind == "par":
            proposal = "half-yearly" if self._is_treasurys() else "yearly"
            raise self.answers.ask(f"{place}: how often do the par yields pay their coupons?", "compounding", proposal)
        if words.is_a_central_banks(self.series.around):
            question = f"{place} looks like the Bank of England's or the ECB's, which compound continuously. {asked}"
            self.doubt(self.answers.ask(question, "compounding", "yearly" if self.series.is_plain else "continuous"))
        return "yearly"


def _likeliest_unit(values: Floats, usual: float | None) -> str:
    if curve_rates.look_like_factors(values):
        return "discount-factor"
    largest = np.abs(values).max()
    if largest > 50:
        return "basis-points"
    if largest > 0.6 or (usual is not None and usual > 0.6):
        return "percent"
    # Rates near zero rise with the maturity. Rates of tens of per cent are level or fall, and the highest fall far.
    most_growth = 1.5 if largest <= 0.25 else 0.8
    return "fraction" if values.min() > 0.02 and values[-1] <= most_growth * values[0] else "percent"
