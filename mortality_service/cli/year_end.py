"""The commands of a year-end: why a book's value changed, and its capital. Rows go to standard output alone."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mortality_core as mc
from mortality_core._util.errors import MortalityError
from mortality_service.cli.analysis import Csv, Json, Strict
from mortality_service.cli.commands import command, tell
from mortality_service.cli.flags import (
    BOARD,
    BOOK,
    CURVE,
    FITTING,
    PROJECTION,
    READING,
    RISK_MARGIN,
    SCENARIOS,
    SELECTION,
    STANDARD,
)
from mortality_service.cli.pensions import (
    AgeShift,
    Calendar,
    CurveFile,
    Date,
    Interest,
    Multiplier,
    SpouseBasis,
    basis_of,
    book_of,
    interest_of,
    spouses_of,
)
from mortality_service.cli.portfolio import Basis, Projecting

if TYPE_CHECKING:
    import pandas as pd

_MOVERS = 10
Answers = Annotated[
    str | None,
    Option(metavar="JSON", help="""How to read this one book, by read_book's keywords. Such as '{"frequency": 12}'."""),
]


def _answers_in(text: str | None, flag: str) -> dict[str, Any]:
    try:
        answers = json.loads(text or "{}")
    except ValueError:
        answers = None
    if not isinstance(answers, dict):
        raise MortalityError(f"""{flag} takes a JSON object, such as '{{"frequency": 12}}'.""")
    return answers


def _is_finished(names: list[str]) -> bool:
    """Tell whether a basis is a law or a saved one, which no model projects."""
    from mortality_core.actuarial.bases.law import law_named
    from mortality_core.data.archive import is_saved_basis

    path = Path(names[0])
    return law_named(names[0]) is not None or (path.is_file() and is_saved_basis(path.read_bytes()))


def _in_cents(table: "pd.DataFrame", *others: str) -> "pd.DataFrame":
    """Return a table whose amounts are text, with two decimals. `others` are columns that are no amounts."""
    amounts = [name for name in table.select_dtypes(float) if name not in others]
    return table.assign(**{str(name): (table[name].round(2) + 0.0).map("{:,.2f}".format) for name in amounts})


@command(BOARD, RISK_MARGIN, BOOK, CURVE, SCENARIOS, SELECTION, STANDARD, FITTING, PROJECTION, READING)
def change(
    opening_book: Annotated[str, Argument(metavar="OPENING_BOOK", help="The earlier file of policies, or 'sample'.")],
    closing_book: Annotated[
        str,
        Argument(metavar="CLOSING_BOOK", help="The later one, with a status for those who died or left; or 'sample'."),
    ],
    opening_date: Annotated[str, Option(help="The opening valuation's date, as 2024-12-31.")],
    opening_basis: Annotated[list[str], Option(help="The opening basis, as --basis takes it.")],
    date: Date,
    basis: Basis,
    opening_interest: Annotated[float | None, Option(help="The opening flat rate, as a fraction.")] = None,
    opening_curve: Annotated[Path | None, Option(help="The opening curve's file.")] = None,
    interest: Interest = None,
    curve: CurveFile = None,
    missing: Annotated[
        str | None, Option(metavar="dead|left", help="What became of the ids that the closing book lacks.")
    ] = None,
    opening_answers: Answers = None,
    closing_answers: Answers = None,
    model: Projecting = None,
    opening_model: Annotated[
        str | None,
        Option(help="The opening basis's model, or 'none'. By default --model, unless it is a law or is saved."),
    ] = None,
    opening_years: Annotated[
        str | None, Option(help="The years of the opening model's data; by default --years.")
    ] = None,
    multiplier: Multiplier = 1.0,
    opening_multiplier: Annotated[float, Option(help="The opening basis's q is multiplied by this.")] = 1.0,
    spouse_basis: SpouseBasis = None,
    opening_spouse_basis: Annotated[list[str] | None, Option(help="The spouses' opening basis.")] = None,
    calendar: Calendar = None,
    by: Annotated[
        list[str] | None, Option(help="Give the steps by sex, age_band, status or a column. Repeatable.")
    ] = None,
    policies: Annotated[bool, Option("--policies", help="Give each policy's steps, with --csv or --json.")] = False,
    board: Annotated[Path | None, Option(metavar="FILE.html", help="Write two printable pages for the board.")] = None,
    as_json: Json = False,
    as_csv: Csv = False,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Explain the change in a book's value between two dates. Flags on reading hold for both books and both bases."""
    from mortality_service.cli import outputs
    from mortality_service.findings import findings_as_json

    if as_csv and (as_json or (by and policies)):
        raise MortalityError("--csv prints one table. Choose one of --by and --policies, or --json.")
    if board and board.resolve() in {
        Path(name).resolve() for name in (opening_book, closing_book, *opening_basis, *basis)
    }:
        raise MortalityError(f"--board would overwrite {board}. Name another file.")
    for_the_board = BOARD.given(flags) | RISK_MARGIN.given(flags) | SCENARIOS.given(flags)
    if for_the_board and not board:
        raise MortalityError("Names, the risk margin's rules and the stresses go with --board FILE.html.")
    rates = interest_of(opening_interest, opening_curve, flags, "opening-"), interest_of(interest, curve, flags)
    opening_model = opening_model or (None if _is_finished(opening_basis) else model)
    opening_model = None if opening_model == "none" else opening_model
    opening_flags = flags | {"selection_years": opening_years} if opening_years else flags
    earlier = basis_of(opening_basis, opening_model, opening_flags, opening_multiplier)
    later = basis_of(basis, None if opening_model and _is_finished(basis) else model, flags, multiplier)
    factors = [*earlier.factors, *later.factors]
    answers = _answers_in(opening_answers, "--opening-answers"), _answers_in(closing_answers, "--closing-answers")
    before, after = (
        mc.sample_books()[side] if name == "sample" else book_of([name], flags, factors, answers[side])
        for side, name in enumerate((opening_book, closing_book))
    )

    spouses = spouses_of(opening_spouse_basis, opening_model, opening_flags), spouses_of(spouse_basis, model, flags)
    opening = mc.value_book(before, earlier, opening_date, rates[0], spouse_basis=spouses[0], calendar=calendar)
    closing = mc.value_book(after, later, date, rates[1], spouse_basis=spouses[1], calendar=calendar)
    moved = mc.value_change(opening, closing, missing=missing)
    tables = {"steps": moved.steps(), "counts": moved.counts(), "deaths": moved.deaths(), "bases": moved.bases()}
    if by:
        tables["groups"] = moved.by(*by)
    tables |= {"policies": moved.policies()} if policies else {}
    tables["movers"] = moved.movers(_MOVERS)

    outputs.tell_about(moved.warnings, moved.notes)
    if board:
        moved.to_html(board, **for_the_board)
        tell(f"Wrote the board's pages to {board}.")
    if as_json:
        remarks = {"warnings": moved.warnings, "findings": findings_as_json(moved.warnings, moved.notes)}
        outputs.print_json({name: outputs.records(table) for name, table in tables.items()} | remarks)
    elif as_csv:
        outputs.print_csv(tables["policies" if policies else "groups" if by else "steps"])
    else:
        tables["movers"] = tables["movers"][["id", "fate", "opening", "closing", "surprise"]]
        for name, table in tables.items():
            print(f"\n{name.capitalize()}" if name != "steps" else "Steps")
            outputs.print_table(table if name in ("deaths", "bases") else _in_cents(table), most_rows=200)
    outputs.finish(moved.warnings, strict)


@command(RISK_MARGIN, BOOK, CURVE, SELECTION, STANDARD, FITTING, PROJECTION, READING)
def capital(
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
    as_json: Json = False,
    as_csv: Csv = False,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Give a book's capital for longevity and mortality, its run-off by year (--csv), and the risk margin."""
    from mortality_service.cli import outputs
    from mortality_service.findings import findings_as_json

    rate, source = interest_of(interest, curve, flags), basis_of(basis, model, flags, multiplier, age_shift)
    policies, spouses = book_of(book, flags, source.factors), spouses_of(spouse_basis, model, flags)
    valued = mc.value_book(policies, source, date, rate, spouse_basis=spouses, calendar=calendar)
    held = mc.capital(valued, **RISK_MARGIN.given(flags))
    figures = held.table()
    outputs.tell_about(held.warnings, held.notes)
    if as_json:
        summary = dict(zip(figures["figure"], figures["amount"], strict=True))
        tables = {"figures": outputs.records(figures), "by_year": outputs.records(held.by_year())}
        outputs.print_json(
            summary | tables | {"warnings": held.warnings, "findings": findings_as_json(held.warnings, held.notes)}
        )
    elif as_csv:
        outputs.print_csv(held.by_year())
    else:
        for row in figures.drop_duplicates("caption").itertuples():
            print(f"{row.caption}: {row.amount:,.2f}\n    Leaves out: {row.leaves_out}")
        print()
        outputs.print_table(_in_cents(held.by_year()), most_rows=200)
    outputs.finish(held.warnings, strict)
