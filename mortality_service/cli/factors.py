"""The commands that find rating factors, and that save or show a basis. They print aggregates, and never a record."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mortality_core as mc
from mortality_core._util.errors import MortalityError
from mortality_service.cli.analysis import Json, Strict
from mortality_service.cli.commands import command
from mortality_service.cli.flags import (
    FITTING,
    LABEL,
    OBSERVED,
    PROJECTION,
    RATING,
    READING,
    RECORDS,
    SELECTION,
    STANDARD,
)
from mortality_service.cli.portfolio import Basis, Faults, Projecting, Records, Save

if TYPE_CHECKING:
    import pandas as pd

_AGES_PRINTED = (65, 75, 85, 95)
_MOST_ROWS = 200


def _print_evidence(model: "mc.RatingFactors") -> None:
    """Print the conclusion, and the evidence in brief."""
    from mortality_service.cli import outputs

    relativities = model.relativities().loc[lambda rows: rows["age"].isin(_AGES_PRINTED)]
    texts = [
        f"{row.ratio:.2f} ({row.ratio_lower_95:.2f}-{row.ratio_upper_95:.2f})" for row in relativities.itertuples()
    ]
    by_age = relativities.assign(text=texts).pivot_table("text", ["factor", "level"], "age", "first", sort=False)
    ratios = model.actual_to_expected()
    sections: dict[str, pd.DataFrame] = {
        "The test of dropping each factor": model.tests(),
        "Relativities by age, with 95% intervals": by_age.rename(columns=str).rename_axis(columns=None).reset_index(),
        "Actual over expected, before the factors and after": ratios[
            ["factor", "level", "deaths", *(name for name in ratios if name.endswith(("before", "after")))]
        ],
        "Deviance on lives and years that are held out": model.held_out(),
    }
    print(model.conclusion)
    for title, table in sections.items():
        if len(table):
            print(f"\n{title}")
            outputs.print_table(table, most_rows=_MOST_ROWS)


@command(RATING, OBSERVED, LABEL, RECORDS, SELECTION, STANDARD, FITTING, PROJECTION, READING)
def factors(
    records: Records,
    basis: Basis,
    by: Annotated[
        list[str] | None,
        Option(help="A factor to try: a column, amount for the pension's size, or duration. By default all."),
    ] = None,
    model: Projecting = None,
    save: Save = None,
    as_json: Json = False,
    as_csv: Annotated[bool, Option("--csv", help="Print the relativities as CSV.")] = False,
    faults: Faults = None,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Find the rating factors that matter, with their relativities by age, and save them as a basis."""
    from mortality_service.cli import outputs, studying
    from mortality_service.findings import findings_as_json

    label = studying.label_for(save, flags, [*records, *basis])
    rated = studying.rating_factors(records, faults, basis, model, by or [], flags)
    outputs.tell_about(rated.warnings, rated.notes)
    checksum = studying.save(rated._rates, save, label)
    if as_json:
        tables = {
            "factors": rated.tests(),
            "relativities": rated.relativities(),
            "actual_to_expected": rated.actual_to_expected(),
            "held_out": rated.held_out(),
            "coefficients": rated.coefficients(),
        }
        remarks = {"warnings": rated.warnings, "findings": findings_as_json(rated.warnings, rated.notes)}
        outputs.print_json(
            {name: outputs.records(table) for name, table in tables.items()} | remarks | {"checksum": checksum}
        )
    elif as_csv:
        outputs.print_csv(rated.relativities())
    else:
        _print_evidence(rated)
    outputs.finish(rated.warnings, strict)


@command(LABEL, SELECTION, STANDARD, FITTING, PROJECTION, READING)
def basis(
    names: Annotated[
        list[str], Argument(metavar="BASIS...", help="A saved basis; or a built-in name, a table's files, or a law.")
    ],
    model: Projecting = None,
    multiplier: Annotated[float, Option(help="The basis's q is multiplied by this.")] = 1.0,
    age_shift: Annotated[int, Option(help="A life aged x takes the basis's rate at x plus this.")] = 0,
    save: Save = None,
    as_json: Json = False,
    as_csv: Annotated[bool, Option("--csv", help="Print the flat file, for a valuation system.")] = False,
    strict: Strict = False,
    **flags: Any,
) -> None:
    """Save a forecast or a table as a basis; or check a saved one, and show its label or its flat file."""
    from mortality_core.saved.file import SavedBasis, basis_from_bytes, flat_file_in
    from mortality_core.settings.portfolio import Comparing
    from mortality_core.study.pension_run import AS_IT_IS, Adjustment
    from mortality_core.study.saving import saved_file
    from mortality_service.cli import inputs, outputs, studying

    label = studying.label_for(save, flags, names)
    checked = Comparing.of({"multiplier": multiplier, "age_shift": age_shift})
    adjustment = Adjustment(checked.multiplier, checked.age_shift)
    saved = inputs.source_of(names, model, flags)
    if not isinstance(saved, SavedBasis) and not (save or as_csv):
        raise MortalityError("That is no saved basis yet. Give --save FILE.zip, or --csv for its flat file.")
    if not isinstance(saved, SavedBasis) or adjustment != AS_IT_IS or LABEL.given(flags):
        saved = basis_from_bytes("The basis", saved_file(saved, label, adjustment))
    outputs.tell_about(saved.warnings, saved.notes)
    if save:
        studying.write(saved, save)
    if as_json:
        outputs.print_json(saved.described | {"warnings": list(saved.warnings)})
    elif as_csv:
        outputs.print_bytes(flat_file_in(saved.content))
    else:
        for caption, text in saved.captioned.items():
            print(f"{caption}: {text}")
    outputs.finish(saved.warnings, strict)
