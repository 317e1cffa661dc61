"""Which factors a user means by the names that they give."""

from mortality_core._util.errors import MortalityError, unknown
from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import ANY_GROUP
from mortality_core.rows.vocabulary import role_named
from mortality_core.settings.rating import AMOUNT, DURATION, Rating

# The settings that name factors.
_LISTS = ("by", "include", "exclude", "as_numbers", "as_categories")
_OTHER_NAMES = {
    AMOUNT: ("amount", "pension size"),
    DURATION: ("duration", "years since retirement", "years retired"),
}


def _is_always_in(name: str) -> bool:
    """Tell whether this is the sex or the age, which every model has."""
    return plain(name).replace(" ", "_") in ("age", "age_band") or vocabulary.column_role(name) == "sex"


def columns_to_keep(settings: Rating) -> list[str]:
    """Return the columns that the reader of records must keep for these factors."""
    others = {alias for aliases in _OTHER_NAMES.values() for alias in aliases} | {"year"}
    names = (name for field in _LISTS for name in getattr(settings, field))
    columns = [name for name in names if not _is_always_in(name) and plain(name) not in others]
    return columns if settings.by else [*columns, ANY_GROUP]


def _factors_of(lives: Lives) -> list[str]:
    """Return the names of all the factors that these records have."""
    names = [*lives.groups, *lives.numbers]
    if "amount" in lives.spells:
        names.append(AMOUNT)
    return [*names, DURATION] if lives.has_issues and "issue" in lives.spells else names


def _factor_named(name: str, lives: Lives) -> str:
    """Return the factor that a user means by this name."""
    columns = [*lives.groups, *lives.numbers]
    if name in columns:
        return name
    if plain(name) == DURATION and f"{DURATION} group" in map(plain, columns):
        raise MortalityError(
            "The records have a column called duration. Name it 'duration group', or ask for 'years since retirement'."
        )
    if plain(name) in _OTHER_NAMES[DURATION]:
        return DURATION
    for column in columns:
        if plain(column) in (plain(name), f"{plain(name)} group"):
            return column
    if plain(name) in _OTHER_NAMES[AMOUNT] or role_named(name) == "amount":
        if "amount" not in lives.spells:
            raise MortalityError("The records have no amounts, so the pension's size cannot be a factor.")
        return AMOUNT
    if plain(name) == "year":
        raise MortalityError("The year cannot be a rating factor: the trend is the reference's.")
    known = dict.fromkeys([*_factors_of(lives), DURATION])
    raise MortalityError(f"{unknown('factor', name, known)} Other columns are dropped on reading, unless kept.")


def resolved(settings: Rating, lives: Lives) -> Rating:
    """Return the settings with each factor under its own name. One that is named anywhere is tried."""
    names = {
        field: [_factor_named(name, lives) for name in getattr(settings, field) if not _is_always_in(name)]
        for field in _LISTS
    }
    names["by"] = [*(names["by"] if settings.by else _factors_of(lives)), *names["include"], *names["exclude"]]
    if not names["by"]:
        raise MortalityError(
            "There is no factor to try: sex and age are in every model. Name a column of the records, or amount."
        )
    return settings.but(**{field: tuple(dict.fromkeys(found)) for field, found in names.items()})
