"""The commands on policy records. They print aggregates, and never a record."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mortality_core as mc
from mortality_core._util.errors import MortalityError
from mortality_core.settings.parsers import parse_span
from mortality_core.settings.portfolio import Portfolio
from mortality_core.settings.selection import Selection
from mortality_service.cli.analysis import Csv, Json, Strict
from mortality_service.cli.commands import command
from mortality_service.cli.flags import (
    COMPARING,
    COUNTING,
    FITTING,
    GRADUATING,
    LABEL,
    PROJECTION,
    READING,
    RECORDS,
    SELECTION,
    STANDARD,
)

if TYPE_CHECKING:
    from mortality_core.experience.cells import Cells
    from mortality_core.experience.expected import Expected

Records = Annotated[list[str], Argument(metavar="RECORDS...", help="One or more files of records, or 'sample'.")]
Faults = Annotated[Path | None, Option(help="Write the list of faulty rows to this CSV file.")]
Basis = Annotated[
    list[str],
    Option(help="A built-in name, a saved basis, a table's files, or a law such as makeham:0.00022,2.7e-6,1.124."),
]
Projecting = Annotated[str | None, Option("--model", help="Project the basis with this model, such as auto.")]
Save = Annotated[
    Path | None, Option(metavar="FILE.zip", help="Save the basis as one file. FILE.csv gets its flat file alone.")
]
_YEARS_AHEAD = 60
_WITH_LISTS = ("exposure", "experience", "own-table", "factors", "value", "capital")
_LIST_FLAGS = ("--basis", "--by", "--include", "--exclude", "--records", "--factor")


def spelled_out(words: list[str]) -> list[str]:
    """Rewrite '--basis a b' and '--by a b' as repeated flags. With the records named first, b can be nothing else."""
    if len(words) < 2 or words[0] not in _WITH_LISTS or words[1].startswith("-"):
        return words
    spelled: list[str] = []
    for word in words:
        follows_a_value = len(spelled) >= 2 and spelled[-2] in _LIST_FLAGS
        if follows_a_value and not word.startswith("-"):
            spelled.append(spelled[-2])
        spelled.append(word)
    return spelled


def _cells(records: list[str], faults: Path | None, flags: dict[str, Any]) -> "Cells":
    """Read the records and count their exposure. Their faulty rows are written to the file `faults`."""
    from mortality_core.experience.exposure import count_exposure
    from mortality_service.cli.studying import read_lives

    counting = Portfolio.of(COUNTING.given(flags))
    return count_exposure(read_lives(records, faults, flags, counting.by), counting)


@command(COUNTING, RECORDS)
def exposure(
    records: Records,
    as_csv: Csv = False,
    full: Annotated[bool, Option("--full", help="Add initial exposure, lives and amounts.")] = False,
    faults: Faults = None,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Count deaths and central exposure from records, by sex, year and age."""
    from mortality_core.study.experience_run import remarked
    from mortality_service.cli import outputs

    cells = _cells(records, faults, flags)
    table = cells.table
    if not full:
        duration = ["duration"] if "duration" in table else []
        table = table.reindex(columns=["sex", *cells.groups, "year", "age", *duration, "deaths", "exposure"])
    outputs.print_result(remarked(table, cells.warnings, cells.notes), [], as_json=False, as_csv=as_csv, strict=strict)


def _expected(cells: "Cells", basis: list[str], model: str | None, flags: dict[str, Any]) -> "Expected":
    """Return the deaths that the basis expects in the selected cells."""
    from dataclasses import replace

    from mortality_core.experience.expected import expected_on
    from mortality_service.cli import inputs

    selection = Selection.of(SELECTION.given(flags))
    frame = cells.frame
    if selection.sex and (frame["sex"] == "").all() and len(selection.sex) == 1:
        frame = frame.assign(sex=selection.sex[0])
    elif selection.sex and "total" not in selection.sex:
        frame = frame[frame["sex"].isin(selection.sex)]
    # With a model, --years are those of its fit.
    if selection.years and not model and "year" in frame:
        frame = frame[frame["year"].between(*selection.years)]
    if not len(frame):
        raise MortalityError("No life is of that sex, or observed in those years.")
    comparing = Portfolio.of(COMPARING.given(flags) | {"ages": selection.ages})
    return expected_on(replace(cells, frame=frame), inputs.basis_of(basis, model, flags), comparing)


@command(COUNTING, COMPARING, RECORDS, SELECTION, STANDARD, FITTING, PROJECTION, READING)
def experience(
    records: Records,
    basis: Basis,
    model: Projecting = None,
    tests: Annotated[bool, Option("--tests", help="Print the chi-square, signs and runs tests instead.")] = False,
    as_json: Json = False,
    as_csv: Csv = False,
    faults: Faults = None,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Compare actual with expected deaths, with intervals and credibility."""
    import pandas as pd

    from mortality_core.experience.ratios import both_sexes_table
    from mortality_core.study.experience_run import remarked, run_experience
    from mortality_service.cli import outputs

    cells = _cells(records, faults, flags)
    expected = _expected(cells, basis, model, flags)
    table = run_experience(expected, cells.counting.by, tests)
    if not (as_json or as_csv):
        # A program would count these rows twice, so only people get them.
        both_sexes = both_sexes_table(expected, cells.counting.by) if "sex" in table and not tests else None
        if both_sexes is not None:
            rows = pd.concat([table, both_sexes.assign(sex="both")], ignore_index=True)
            table = remarked(rows, table.attrs["warnings"], table.attrs["notes"])
        table = table[[name for name in table if name == "amount_ratio" or not name.startswith(("amount_", "buhl"))]]
    outputs.print_result(table, [], as_json=as_json, as_csv=as_csv, strict=strict)


@command(GRADUATING, COUNTING, COMPARING, LABEL, RECORDS, SELECTION, STANDARD, FITTING, PROJECTION, READING)
def own_table(
    records: Records,
    basis: Basis,
    model: Projecting = None,
    table_years: Annotated[str | None, Option(help="The table's years, such as 2025-2085.")] = None,
    methods: Annotated[bool, Option("--methods", help="Print the methods' held-out deviance instead.")] = False,
    backtest: Annotated[bool, Option("--backtest", help="Print the table's backtest instead.")] = False,
    save: Save = None,
    as_json: Json = False,
    as_csv: Csv = False,
    faults: Faults = None,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Make the portfolio's own table, projected with the basis's trend, with 95% bands."""
    from mortality_core.experience.projection import BacktestedRates
    from mortality_core.study.experience_run import remarked
    from mortality_service.cli import outputs, studying

    if methods and backtest:
        raise MortalityError("Choose one of --methods and --backtest.")
    label = studying.label_for(save, flags, [*records, *basis])
    cells = _cells(records, faults, flags)
    rates = BacktestedRates(_expected(cells, basis, model, flags), Portfolio.of(GRADUATING.given(flags)))
    graduated = mc.OwnTable(rates)  # type: ignore[arg-type]
    studying.save(rates, save, label)
    if methods:
        table = graduated.methods()
    elif backtest:
        table = graduated.backtest()
    elif table_years:
        first, last = parse_span(table_years, "--table-years")
        table = graduated.to_frame(range(first, min(last, first + 300) + 1))
    elif rates.usual_year:
        table = graduated.to_frame(range(rates.usual_year, rates.usual_year + _YEARS_AHEAD + 1))
    else:
        table = graduated.to_frame()
    table = remarked(table, graduated.warnings, [*cells.notes, *graduated.notes, graduated.explanation])
    outputs.print_result(table, [], as_json=as_json, as_csv=as_csv, strict=strict)
