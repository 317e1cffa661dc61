"""Reading a standard table's improvements: which scale goes with it, from which base year, and by which formula."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from mortality_core._util.errors import DataError, listing
from mortality_core.actuarial.bases.answers import StandardAnswers
from mortality_core.data.mortality_data import MortalityData
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions, as_key
from mortality_core.data.readers.assembly.records import as_written, cell_table
from mortality_core.data.readers.cells import measure_words, vocabulary
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning import shapes
from mortality_core.rows.answers import choice_named

# The reader of mortality data wants a year even for a table that holds in all of them.
ANY_YEAR = 2020
# Published base years that differ from the year in the table's name.
_BASE_YEARS = {r"per[mf]? ?2020": 2012, r"dav ?2004": 1999, r"\brp ?2014": 2014}
# The reader's measure for a scale, which is also the bare header of one from the Society of Actuaries.
_SCALE = "improvement"
_LARGEST_IMPROVEMENT = 0.3
# No scale is above this at most ages, unless it is in per cent.
_LARGEST_USUAL_IMPROVEMENT = 0.08
_AS_FALLS: dict[str, Callable[[pd.Series], pd.Series]] = {
    "falls": lambda values: values,
    "changes": lambda values: -values,
    "percent-falls": lambda values: values / 100,
    "percent-changes": lambda values: -values / 100,
    "factors": lambda values: 1 - values,
}


def cells_of(field: Field, options: ReadOptions) -> pd.DataFrame:
    """Return a field's values as they are written, with their labels."""
    return cell_table(as_written(field, options, []), bool(field.layout.by_birth))


def without_sex(title: str) -> str:
    """Return a title without the words that name a sex."""
    return " ".join(word for word in title.split() if not vocabulary.sex_in(word.strip(",;:()"), prose=True))


def scales_for(
    table: str,
    sexes: dict[int, str],
    data: MortalityData,
    fields: list[Field],
    options: ReadOptions,
    answers: StandardAnswers,
) -> dict[Field, pd.DataFrame]:
    """Return the improvements of a table's sexes, by the fields that hold them. `sexes` is by the rows of `data`.

    They are those beside its rates, if several tables have their own, or else any in the files.
    """
    if answers.scale and plain(answers.scale) == "none":
        return {}
    candidates = {field: cells_of(field, options) for field in fields if field.measure == _SCALE}
    if not candidates:
        return {}
    has_other_tables = len(sexes) < len(data.populations)
    scales: dict[Field, pd.DataFrame] = {}
    for row, sex in sexes.items():
        of_sex = _of_sex(candidates, sex)
        if not of_sex:
            raise DataError(f"{data.name} has improvements, but none for the {sex or 'unisex'} rates of {table}.")
        beside = _of_population(of_sex, data.populations[row].name)
        offered = beside or of_sex
        field = _chosen_scale(list(offered), table, answers, may_be_anothers=has_other_tables and not beside)
        scale = _as_scale(field, offered[field], answers).assign(sex=sex)
        scales[field] = pd.concat([scales[field], scale]) if field in scales else scale
    return scales


def _of_sex(candidates: dict[Field, pd.DataFrame], sex: str) -> dict[Field, pd.DataFrame]:
    """Return each field's cells for this sex, or else for both sexes. A field that has neither is left out."""
    by_field = {}
    for field, cells in candidates.items():
        is_wanted = cells["sex"] == sex
        if not is_wanted.any():
            is_wanted = cells["sex"].isin(["", "total"])
        if is_wanted.any():
            by_field[field] = cells[is_wanted]
    return by_field


def _of_population(candidates: dict[Field, pd.DataFrame], name: str) -> dict[Field, pd.DataFrame]:
    """Return each field's cells for the population of this name. A field that has none is left out."""
    by_field = {field: cells[cells["population"] == name] for field, cells in candidates.items()}
    return {field: cells for field, cells in by_field.items() if len(cells)}


def _chosen_scale(fields: list[Field], table: str, answers: StandardAnswers, *, may_be_anothers: bool) -> Field:
    """Return the scale that the user names, or the only one. One that may be another table's is a question too."""
    by_name: dict[str, Field] = {}
    for field in fields:
        name = _scale_name(field)
        by_name[f"{name} {len(by_name) + 1}" if name in by_name else name] = field
    names = list(by_name)
    if answers.scale is None and (len(names) > 1 or may_be_anothers):
        # The proposal is the last of those that share the most words with the table.
        likeliest = max(reversed(names), key=lambda name: len(set(name.split()) & set(table.split())))
        question = f"Which improvements go with {table}: {listing(names, 20)}, or none?"
        raise answers.ask(question, "scale", likeliest, [*names, "none"])
    return by_name[choice_named(answers.scale, names, "scale")] if answers.scale else fields[0]


def _scale_name(field: Field) -> str:
    """Return a scale's headers, or else its title, without the sex."""
    texts = [text for text in field.words if text and not re.fullmatch(r"\w+\([xy]\)", text)]
    if texts == [_SCALE]:
        texts = [name for name, _ in field.labels["population"].present() if name][:1]
    # After a number, x and y stand for men and women.
    return as_key(re.sub(r"(?<=\d)[xy]\b", "", without_sex(" ".join(texts)))) or _SCALE


def _as_scale(field: Field, cells: pd.DataFrame, answers: StandardAnswers) -> pd.DataFrame:
    """Return improvements at every single age, and in every year if they change over the years."""
    if cells["birth_year"].notna().any():
        cells = cells.assign(year=cells["birth_year"] + cells["age"])
    years = cells["year"].fillna(0).astype(int) if cells["year"].nunique() > 1 else 0
    scale = pd.DataFrame({"age": cells["age"].astype(int), "step": years, "value": cells["value"]})
    written_as = answers.improvements_are or _way_of_writing(field, scale, answers)
    scale["value"] = _AS_FALLS[written_as](scale["value"])
    largest = scale["value"].abs().max()
    if largest > _LARGEST_IMPROVEMENT:
        raise DataError(
            f"{field.sheet.place}: '{field.title}' reaches {largest:g}, too much for a year's improvement. "
            "A scale holds each year's own fall, such as 0.015."
        )
    if scale.duplicated(["age", "step"]).any():
        raise DataError(f"{field.sheet.place}: '{field.title}' has several improvements for one age and year.")
    # A scale by age group, or for every fifth year, holds until its next entry.
    grid = scale.pivot(index="age", columns="step", values="value")
    ages, steps = (pd.RangeIndex(axis.min(), axis.max() + 1, name=axis.name) for axis in grid.axes)
    filled = grid.reindex(ages, method="ffill").reindex(columns=steps, method="ffill")
    return filled.melt(ignore_index=False).reset_index().assign(kind="improvement")


def _way_of_writing(field: Field, scale: pd.DataFrame, answers: StandardAnswers) -> str:
    """Return how a scale writes its improvements, or ask if their unit or their sign is in doubt."""
    values = scale["value"]
    by_step = scale.groupby("step")["value"].mean()
    # Factors that have run up since the base year fall from year to year.
    if len(by_step) > 2 and values.between(0, 1.05).all() and by_step.iloc[0] > 0.9 and (by_step.diff() < 0)[1:].all():
        raise DataError(
            f"{field.sheet.place}: '{field.title}' looks like factors that add up all the years since the base year. "
            "Give each year's own improvement, or the projected rates themselves."
        )
    usual = values[values != 0].median() if values.any() else 0.0
    says_percent = 100 in (field.context.per, *map(measure_words.unit_in, field.words))
    is_percent = abs(usual) > _LARGEST_USUAL_IMPROVEMENT or values.abs().max() > _LARGEST_IMPROVEMENT
    if values.between(0.85, 1.05).all() and (values != 1).any() and not says_percent:
        proposal, doubt = "factors", "which looks like a factor on q"
    elif usual < 0:
        proposal, doubt = "percent-changes" if is_percent else "changes", "so mortality would rise from year to year"
    elif is_percent and not says_percent:
        proposal, doubt = "percent-falls", "too much for a year's improvement unless it is in per cent"
    else:
        return "percent-falls" if is_percent else "falls"
    question = (
        f"{field.sheet.place}: '{field.title}' is about {usual:g}, {doubt}. Would it write a fall of 1.5% a year as "
        "0.015 (falls), -0.015 (changes), 1.5 (percent-falls), -1.5 (percent-changes) or 0.985 (factors)?"
    )
    raise answers.ask(question, "improvements_are", proposal)


def may_be_a_scale(field: Field) -> bool:
    """Tell whether a column that nothing names could be yearly improvements: as fractions, per cent or factors."""
    adult = field.profile[(field.ages >= 40) & (field.ages <= 85) & np.isfinite(field.profile)]
    if field.measure is not None or field.heads[0].measure or len(adult) < 4 or shapes.is_whole(field):
        return False
    if shapes.is_rate(field) or shapes.is_survival(field) or (np.diff(adult) > 0).all():
        return False
    is_factor = 0.94 < adult.min() <= adult.max() <= 1.01 and np.median(adult) < 1
    is_percent = 100 in map(measure_words.unit_in, field.words) and np.abs(adult).max() < 6
    return bool(is_factor or is_percent or 0.001 < np.median(np.abs(adult)) <= np.abs(adult).max() < 0.06)


def base_year_question(table: str, titles: list[str], year: int, answers: StandardAnswers) -> NeedsAnswer:
    """Return the question for a base year. It proposes the published one if a title shows it, and otherwise `year`."""
    words = plain(" ".join([table, *titles]))
    published = [base_year for pattern, base_year in _BASE_YEARS.items() if re.search(pattern, words)]
    question = f"From which year is {table} improved? The year in a table's name is often not its base year."
    return answers.ask(question, "base_year", published[0] if published else year)


def settle_formula(field: Field, answers: StandardAnswers) -> str:
    """Return how a scale acts over the years, 'exponential' or 'compound', or ask for it."""
    if answers.formula:
        return answers.formula
    if answers.improvements_are == "factors":
        return "compound"
    # The Society of Actuaries' files, and scales by year, are compound by their definition.
    if len(field.labels["period"].present()) > 1 or "projection scale" in plain(" ".join(field.layout.titles)):
        return "compound"
    is_exponential = re.search(r"λ|lambda|trend|\bF(_\d)?\(", " ".join(field.words), re.IGNORECASE)
    question = f"Over n years, does '{field.title}' multiply q by exp(-i n), as in PER and DAV, or by (1 - i)^n?"
    raise answers.ask(question, "formula", "exponential" if is_exponential else "compound")
