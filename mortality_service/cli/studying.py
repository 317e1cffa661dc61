"""The steps that the commands on records share: reading them, rating them, and saving the basis that comes of it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mortality_core._util.csv_file import csv_text
from mortality_core._util.errors import MortalityError
from mortality_core.api.bases import write_basis
from mortality_core.api.factors import RatingFactors
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.rating.analysis import analysed
from mortality_core.rows.calendar import parts_of
from mortality_core.saved.file import SavedBasis, basis_from_bytes
from mortality_core.settings.portfolio import Observed
from mortality_core.settings.rating import Label, Rating
from mortality_core.settings.selection import Selection
from mortality_core.study.inputs import load_lives
from mortality_core.study.saving import saved_file
from mortality_core.study.valuation_run import Source
from mortality_service.cli import inputs
from mortality_service.cli.commands import tell
from mortality_service.cli.flags import LABEL, OBSERVED, RATING, RECORDS, SELECTION


def _is_among(path: Path | None, names: list[str]) -> bool:
    return path is not None and path.resolve() in {Path(name).resolve() for name in names}


def read_lives(
    records: list[str], faults: Path | None, flags: dict[str, Any], by: Sequence[str] = (), rating: Rating | None = None
) -> Lives:
    """Read the records with the columns that are needed. Their faulty rows are written to the file `faults`."""
    if _is_among(faults, records):
        raise MortalityError(f"--faults would overwrite the records in {faults}. Name another file.")
    lives = load_lives(records, RecordAnswers.of(RECORDS.given(flags)), by, rating=rating)
    tell("; ".join(f"{caption}: {total:,.0f}" for caption, total in lives.totals.items()) + ".")
    if faults:
        faults.write_text(csv_text(lives.faults), encoding="utf-8")
    elif len(lives.faults):
        tell("--faults FILE lists every row that has a fault.")
    return lives


def _of_sexes(lives: Lives, sexes: tuple[str, ...]) -> Lives:
    """Return the lives of these sexes. Records that state none are taken to be of the one that is given."""
    spells = lives.spells
    if len(sexes) == 1 and (spells["sex"] == "").all():
        return replace(lives, spells=spells.assign(sex=spells["sex"].cat.rename_categories({"": sexes[0]})))
    if not sexes or "total" in sexes:
        return lives
    if not spells["sex"].isin(sexes).any():
        raise MortalityError("No life is of that sex.")
    return replace(lives, spells=spells[spells["sex"].isin(sexes)].reset_index(drop=True))


def rating_factors(
    records: list[str], faults: Path | None, basis: list[str], model: str | None, by: list[str], flags: dict[str, Any]
) -> RatingFactors:
    """Return the factor model of the records and the reference that these flags name."""
    rating = Rating.of(RATING.given(flags) | {"by": by})
    selection = Selection.of(SELECTION.given(flags))
    observed = Observed.of(OBSERVED.given(flags) | {"ages": selection.ages})
    lives = _of_sexes(read_lives(records, faults, flags, rating=rating), selection.sex)
    tell(*lives.notes)
    # With a model, --years are those of its fit.
    if selection.years and not model and lives.has_dates:
        first, last = parts_of([lives.spells["entry"].min(), lives.last_day])[0]
        outside = [year for year in range(first, last + 1) if not selection.years[0] <= year <= selection.years[1]]
        observed = observed.but(skip_years=(*observed.skip_years, *outside))
    return RatingFactors(analysed(lives, inputs.basis_of(basis, model, flags), observed, rating))


def label_for(path: Path | None, flags: dict[str, Any], sources: list[str]) -> Label:
    """Return the label of the basis that is to be saved. Its name is by default that of its file."""
    if _is_among(path, sources):
        raise MortalityError(f"--save would overwrite {path}, which it is made from. Name another file.")
    return Label.of(({"name": path.stem[:120]} if path else {}) | LABEL.given(flags))


def write(saved: SavedBasis, path: Path) -> None:
    write_basis(saved.content, path)
    tell(f"Saved {saved.name} as {path}. Its checksum is {saved.fingerprint}.")


def save(source: Source, path: Path | None, label: Label) -> str | None:
    """Save a basis if a path is given, and return its checksum."""
    if path is None:
        return None
    saved = basis_from_bytes(path.name, saved_file(source, label))
    write(saved, path)
    return saved.fingerprint
