"""Settings outlive a change of data set. Here those that name the earlier data are fitted to the new, and are named."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from callbacks.address import Flat
from layouts.fields import FIELDS
from mortality_core._util.errors import MortalityError
from mortality_core.data.mortality_data import MortalityData
from mortality_core.fitting.suitability import obstacle
from mortality_core.models.catalogue import CATALOGUE
from mortality_core.reporting.wording import title_of
from mortality_core.settings.fit import FitOptions
from mortality_core.study.document import holds_population
from mortality_core.validation.measures import MEASURES

Span = tuple[int, int]
_OF_MODELS = ("model", "average", "models")


def fitted_to(whole: MortalityData, settings: Flat, earlier: MortalityData | None) -> Flat:
    """Return the nearest value for each of these settings that the new data cannot take. None leaves it to the data."""
    chosen = {key: value for key, value in settings.items() if value not in (None, (), [])}
    fitted = dict(chosen)
    if earlier is not None and "years" in chosen and chosen["years"][1] >= earlier.years[-1]:
        # Whoever chooses newer data wants their new years.
        fitted["years"] = (chosen["years"][0], max(chosen["years"][1], int(whole.years[-1])))

    data = whole
    for key, (keyword, nearest) in _SELECTION.items():
        if key in fitted:
            fitted[key] = nearest(fitted[key], data)
            try:
                data = data.select(**{keyword: fitted[key]})
            except MortalityError:
                fitted[key] = None
    for key in _FITS.keys() & chosen.keys():
        fitted[key] = _those_that_fit(chosen[key], _FITS[key], data)
    if chosen.get("train", 0) + chosen.get("test_years", 1) > len(data.years):
        fitted |= dict.fromkeys({"train", "test_years"} & chosen.keys())
    return {key: value or None for key, value in fitted.items() if value != chosen[key]}


def in_words(before: Flat, after: Flat, keys: Iterable[str]) -> str:
    """Return the sentences that name the settings which had to change."""
    sentences = []
    for key in keys:
        now = "reset" if after.get(key) in (None, (), []) else f"now {_text_of(key, after[key])}"
        sentences.append(f"“{FIELDS[key].label}” was {_text_of(key, before[key])}, and is {now}.")
    return f"With these data: {' '.join(sentences)} Your other settings are kept."


def _text_of(key: str, value: Any) -> str:
    if key in _OF_MODELS:
        return ", ".join(map(title_of, [value] if isinstance(value, str) else value))
    return FIELDS[key].in_words(value)


def _those_that_fit(value: Any, fits: Callable[[Any, MortalityData], bool], data: MortalityData) -> Any:
    if isinstance(value, tuple | list):
        return type(value)(item for item in value if fits(item, data))
    return value if fits(value, data) else None


def _sexes_in(sexes: Iterable[str], data: MortalityData) -> tuple[str, ...]:
    """Return those that the data have. Choosing a sex in data that state none would label them with it."""
    return tuple(sex for sex in sexes if any(population.sex == sex for population in data.populations))


def _names_in(names: Iterable[str], data: MortalityData) -> tuple[str, ...]:
    return tuple(name for name in names if holds_population(data, name))


def _within(span: Span, axis: Sequence[int]) -> Span | None:
    first, last = max(span[0], int(axis[0])), min(span[1], int(axis[-1]))
    return (first, last) if first < last else None


def _can_be_fitted(name: str, data: MortalityData) -> bool:
    return name not in CATALOGUE or not obstacle(CATALOGUE[name].resolved(FitOptions(), len(data.populations)), data)


def _is_a_label(label: str, data: MortalityData) -> bool:
    return label in data.labels


# By their keys in the address: the keyword that selects by it, and the nearest value that the data have.
_SELECTION: dict[str, tuple[str, Callable[[Any, Any], Any]]] = {
    "sex": ("sex", _sexes_in),
    "population": ("populations", _names_in),
    "ages": ("ages", lambda span, data: _within(span, data.ages)),
    "years": ("years", lambda span, data: _within(span, data.years)),
}
# Whether a setting's value, or each of its items, means something in the selected data.
_FITS: dict[str, Callable[[Any, MortalityData], bool]] = {
    **dict.fromkeys(_OF_MODELS, _can_be_fitted),
    **dict.fromkeys(("highlight", "member"), _is_a_label),
    "reference": lambda label, data: label == "pooled" or _is_a_label(label, data),
    "age": lambda age, data: age >= data.ages[0],
    "year": lambda year, data: year >= data.years[0],
    "at_age": lambda age, data: data.ages[0] <= age <= data.ages[-1],
    "at_year": lambda year, data: year in data.years,
    "measure": lambda name, data: data.deaths is not None or MEASURES[name].needs != "counts",
    "colour_by": lambda subject, data: data.deaths is not None or subject != "ratio",
    "weights": lambda weights, data: data.deaths is not None or weights != "deaths",
}
