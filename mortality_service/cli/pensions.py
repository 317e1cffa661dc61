"""The command that values a book. Its rows go to standard output alone, for the one who gave the file."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mortality_core as mc
from mortality_core._util.errors import MortalityError
from mortality_core.settings.pensions import Pricing
from mortality_core.settings.rating import Rating
from mortality_core.settings.selection import Selection
from mortality_core.settings.stresses import Stresses
from mortality_service.cli.analysis import Csv, Json, Strict
from mortality_service.cli.commands import command, tell
from mortality_service.cli.flags import BOOK, CURVE, DATES, FITTING, PROJECTION, READING, SELECTION, STANDARD, STRESSES
from mortality_service.cli.portfolio import Basis, Projecting

if TYPE_CHECKING:
    import pandas as pd

_ROWS_TOLD = 20

Date = Annotated[str, Option(help="The valuation date, as 2024-12-31.")]
Interest = Annotated[float | None, Option(help="A flat yearly rate as a fraction: 0.03 is 3%.")]
CurveFile = Annotated[Path | None, Option(help="A file of maturities and spot rates.")]
Multiplier = Annotated[float, Option(help="The basis's q is multiplied by this.")]
AgeShift = Annotated[int, Option(help="A life aged x takes the basis's rate at x plus this.")]
SpouseBasis = Annotated[
    list[str] | None,
    Option(help="The spouses' basis, as --basis takes it. --model projects it if it is built-in data."),
]
Calendar = Annotated[str | None, Option(metavar="exact|birth-year", help=Pricing.model_fields["calendar"].description)]


def interest_of(
    interest: float | None, curve: Path | None, flags: dict[str, Any], prefix: str = ""
) -> "float | mc.Curve":
    if curve is not None and interest is None:
        return mc.read_curve(curve, **CURVE.given(flags))
    if interest is None or curve is not None:
        raise MortalityError(f"Give one of --{prefix}interest, such as 0.03, and --{prefix}curve FILE.")
    return interest


def basis_of(
    names: list[str], model: str | None, flags: dict[str, Any], multiplier: float = 1.0, age_shift: int = 0
) -> "mc.Basis":
    from mortality_core.study.forecast_run import ForecastRun
    from mortality_service.cli import inputs

    rates = inputs.source_of(names, model, flags)
    basis = mc.Basis(mc.Forecast(rates) if isinstance(rates, ForecastRun) else rates)  # type: ignore[arg-type]
    return _adjusted(basis, multiplier, age_shift)


def _adjusted(basis: "mc.Basis", multiplier: float, age_shift: int) -> "mc.Basis":
    return basis if (multiplier, age_shift) == (1, 0) else basis.adjusted(multiplier, age_shift)


def spouses_of(names: list[str] | None, model: str | None, flags: dict[str, Any]) -> "mc.Basis | None":
    from mortality_core.data.builtin import BUILTIN

    return basis_of(names, model if names[0] in BUILTIN else None, flags) if names else None


def book_of(
    names: list[str], flags: dict[str, Any], factors: Sequence[str], own: dict[str, Any] | None = None
) -> "mc.Book":
    """Return the sample, or the book in these files with the columns of these rating factors.

    `own` are answers for this book alone, which go before the flags.
    """
    answers = BOOK.given(flags) | (own or {})
    answers["keep"] = list(dict.fromkeys([*answers.get("keep", []), *factors]))
    return mc.simulate_book(factors=True) if names == ["sample"] else mc.read_book(*names, **answers)


def _on_records(
    records: list[str], factors: list[str] | None, basis: list[str], model: str | None, flags: dict[str, Any]
) -> "mc.Basis":
    """Return the records' rating factors, or without any their own table, with --basis as the reference."""
    from mortality_core.data.readers.answers import NeedsAnswer
    from mortality_service.cli import studying

    try:
        lives = studying.read_lives(records, None, flags, rating=Rating(by=tuple(factors)) if factors else None)
    except NeedsAnswer:
        raise MortalityError(
            "The records need an answer that this command cannot take. Make the basis with `mortality factors` or "
            "`mortality own-table`, --save it, and give that file as --basis."
        ) from None
    reference, window = basis_of(basis, model, flags), DATES.given(flags)
    if not factors:
        return mc.own_table(mc.Records(lives), reference, **window)
    rated = mc.rating_factors(mc.Records(lives), reference, by=factors, **window)
    tell(rated.conclusion)
    return rated


def _left_out_lines(left_out: "pd.DataFrame") -> list[str]:
    """Return a line for each row that is not valued, with its policy's id if it has one."""
    lines = []
    for row in left_out.itertuples():
        policy = "" if row.id in ("", f"row {row.row}") else f"policy {row.id}, "
        lines.append(f"Left out: {policy}{row.file}, row {row.row}: {row.fault}.")
    return lines


def _totals_line(totals: dict[str, float]) -> str:
    """Return the sums to tick off against the source."""
    sums = [f"{caption.lower()} {total:,.2f}".removesuffix(".00") for caption, total in totals.items()]
    return f"The book as read: {'; '.join(sums)}."


@command(BOOK, CURVE, DATES, STRESSES, SELECTION, STANDARD, FITTING, PROJECTION, READING)
def value(
    book: Annotated[list[str], Argument(metavar="BOOK...", help="One or more files of policies, or 'sample'.")],
    basis: Basis,
    date: Date,
    interest: Interest = None,
    curve: CurveFile = None,
    model: Projecting = None,
    multiplier: Multiplier = 1.0,
    age_shift: AgeShift = 0,
    spouse_basis: SpouseBasis = None,
    calendar: Calendar = None,
    records: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="Value on these records' own table, or with --factor on their rating factors."),
    ] = None,
    factor: Annotated[list[str] | None, Option(help="With --records, a rating factor to try. Repeatable.")] = None,
    by: Annotated[list[str] | None, Option(help="Sum by sex, age_band, status or a column. Repeatable.")] = None,
    cash_flows: Annotated[bool, Option("--cash-flows", help="Print the expected payments by year.")] = False,
    risk: Annotated[
        bool, Option("--risk", help="Print the 99.5% quantiles with their errors, and the shocks.")
    ] = False,
    stress: Annotated[bool, Option("--stress", help="Print the stresses.")] = False,
    policy: Annotated[
        str | None, Option(metavar="ID", help="Print one policy's terms and cash flows: its id, or 'row 12'.")
    ] = None,
    paths: Annotated[int, Option(help="Simulated paths behind --risk.")] = 2000,
    as_json: Json = False,
    as_csv: Csv = False,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Value a book of pensions: in all, by policy (--csv, --json) or by group."""
    from mortality_core.api.books import policies_of
    from mortality_service.cli import outputs
    from mortality_service.findings import findings_as_json

    rate = interest_of(interest, curve, flags)
    stresses = Stresses.of(STRESSES.given(flags))
    if not records and (factor or DATES.given(flags)):
        raise MortalityError("--factor, --from and --to go with --records.")
    source = _on_records(records, factor, basis, model, flags) if records else basis_of(basis, model, flags)
    source, spouses = _adjusted(source, multiplier, age_shift), spouses_of(spouse_basis, model, flags)
    policies = book_of(book, flags, source.factors)
    sexes = Selection.of(SELECTION.given(flags)).sex
    if sexes and not model and "total" not in sexes:
        tell("--sex selects a model's data, and not the book's lives. --by sex gives each sex's value.")
    valued = mc.value_book(policies, source, date, rate, spouse_basis=spouses, calendar=calendar)
    tables = {"groups": valued.by(*by)} if by else {}
    if source.factors and not as_csv:
        tables["factors"] = valued.factor_effects()
    if risk or stresses.one_year:
        tables["risk"] = valued.risk(paths, stresses.one_year)
    if stress or STRESSES.given(flags).keys() - {"one_year"}:
        tables["stresses"] = valued.stress(**stresses.model_dump(exclude={"one_year"}))
    if cash_flows or as_json:
        tables["cash_flows"] = valued.cash_flows()
    one = None if policy is None else valued.policy(policy)
    if as_csv and (as_json or len(tables) + bool(one) > 1):
        raise MortalityError(
            "--csv prints one table. Choose one of --by, --cash-flows, --risk, --stress and --policy, or --json."
        )

    left_out_lines = _left_out_lines(valued.left_out())
    notes = [note for table in tables.values() for note in table.attrs["notes"]]
    totals = policies_of(policies).totals
    outputs.tell_about(valued.warnings, [*valued.notes, *notes, *left_out_lines[:_ROWS_TOLD], _totals_line(totals)])
    if as_json:
        tables |= {"policies": valued.policies()[["id", "value", "duration"]], "left_out": valued.left_out()}
        summary = {
            "total": valued.total,
            "duration": valued.duration,
            "book": {caption.lower().replace(" ", "_"): total for caption, total in totals.items()},
            "warnings": [*valued.warnings, *left_out_lines],
            "findings": findings_as_json(valued.warnings, [*valued.notes, *notes]),
        }
        if one:
            summary["policy"] = one._as_json()
        outputs.print_json(summary | {name: outputs.records(table) for name, table in tables.items()})
    elif as_csv and one:
        outputs.print_csv(one.cash_flows.assign(terms=one.terms))
    elif as_csv:
        outputs.print_csv(next(iter(tables.values())) if tables else valued._value.every_row())
    else:
        outputs.print_table(valued.by())
        for table in tables.values():
            print()
            outputs.print_table(table, most_rows=200)
        if one:
            print(f"\n{one.file}, row {one.row}: {one.terms}\nIts value is {one.value:,.2f}.\n")
            outputs.print_table(one.cash_flows.round(2), most_rows=200)
    outputs.finish(valued.warnings, strict)
