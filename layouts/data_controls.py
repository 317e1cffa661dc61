"""The controls whose choices or ranges come from the data, or from what else is chosen."""

from collections.abc import Callable
from functools import partial

from layouts.controls import Choice, Control, declared_choice, one_of, several_of, some_of, typed
from layouts.form import Form
from layouts.further_inputs import FURTHER_INPUTS, input_picker
from mortality_core._util.arrays import Ints
from mortality_core._util.errors import counted, listing
from mortality_core.models.catalogue import BASELINE, FIRST_AUTO, SECOND_AUTO
from mortality_core.models.likelihoods import LIKELIHOODS
from mortality_core.reporting.maps.observed_layers import NEEDS_COUNTS
from mortality_core.reporting.maps.subjects import SUBJECTS
from mortality_core.reporting.wording import title_of
from mortality_core.settings.declaration import settings_in
from mortality_core.settings.fit import only_converges
from mortality_core.settings.forecast import ForecastOptions
from mortality_core.settings.pensions import BASES
from mortality_core.settings.rating import FACTOR_TITLES, Rating
from mortality_core.study.parts.catalogue import values_a_book
from mortality_core.study.steps import FACTORS, bases_of, leading_basis
from mortality_core.validation.splitters import SCHEME_TITLES, SCHEMES

_SEXES = {"male": "Males", "female": "Females", "total": "Both sexes, pooled"}


def _sexes(form: Form) -> Control:
    labels = {population.sex: _SEXES[population.sex] for population in form.whole.populations if population.sex}
    if {"male", "female"} <= set(labels):
        labels["male,female"] = "Males and females, side by side"
    current = ",".join(form.study.selection.sex) or "all"
    labels.setdefault(current, current.capitalize())
    return one_of(labels)


def _populations(form: Form) -> Control:
    names = list(dict.fromkeys(population.name for population in form.whole.populations))
    return some_of(names, f"All {len(names)}")


def _left_out(form: Form) -> Control:
    by_itself = not form.is_contest and form.model_names in ([FIRST_AUTO], [SECOND_AUTO])
    return some_of(form.data.years[::-1].tolist(), "Any shock, by the model itself" if by_itself else "None")


def _range(axis: Ints) -> Control:
    return Control("range", (int(axis[0]), int(axis[-1])))


def _length(form: Form, least: int, spare: int) -> Control:
    """Return a slider over a number of years, which leaves `spare` of the data's years over."""
    return Control("slider", (least, max(len(form.data.years) - spare, least + 1)))


def _contestants(form: Form) -> Control:
    names = dict.fromkeys(name for name in (form.study.model, *form.validation.models) if "+" in name)
    averages = [Choice(name, title_of(name), "An average, as set on the Forecast page.") for name in names]
    return Control("many", (*averages, *form.model_choices()), "Choose models")


def _weights(form: Form) -> Control:
    """Offer the weights that the models' likelihoods honour, and the one that is chosen."""
    likelihoods = [model.resolved(form.study.fit, 2)._likelihood for model in form.models]
    usual = [likelihood.default_weighting for likelihood in likelihoods if likelihood.default_weighting]
    labels = {"lx": usual[0] if usual else "As the model was published"}
    for likelihood in LIKELIHOODS.values():
        for value, label in likelihood.weightings.items():
            if likelihood in likelihoods or value == form.study.fit.weights:
                labels[value] = label
    return one_of(labels)


def _with_the_usual(name: str, of_a_model: str, form: Form) -> Control:
    """Offer a forecast setting's choices. The one that leaves it to the model is named for what it comes to.

    `of_a_model` is the attribute in which a model declares its usual value.
    """
    (setting,) = [setting for setting in settings_in(ForecastOptions) if setting.name == name]
    choices = {value: declared_choice(value, caption) for value, caption in setting.choices.items()}
    current = getattr(form.study.forecast, name)
    if current is not None and current not in choices:
        choices[current] = Choice(current, f"Mean of the last {current.removeprefix('mean:')} years")
    usual = {getattr(model, of_a_model) for model in form.models}
    caption = f"{choices[usual.pop()].label} (usual)" if len(usual) == 1 else "The usual for each model"
    choices[""] = Choice("", caption)
    return Control("one", tuple(choices.values()))


def _references(form: Form) -> Control:
    labels = {label: label for label in form.data.labels}
    usual = "Other countries" if only_converges(form) else "The group's total, if any"
    return one_of({"": usual, "pooled": "All, pooled"} | labels)


def _valuation_year(form: Form) -> Control:
    on_a_standard = form.part == "portfolio" and form.study.standard
    return typed("study's last" if on_a_standard else str(form.data.years[-1] + form.data.step))


def _groups(form: Form) -> Control:
    time = {"duration": "Policy year"} if form.study.portfolio.split == "policy-year" else {"year": "Year"}
    labels = {name: name for name in form.groups["records"]} | {"age_band": "Age band", "age": "Age"} | time
    labels |= {name: name for name in form.study.portfolio.by if name not in labels}
    return several_of(labels, "Sex alone")


def _book_groups(form: Form) -> Control:
    labels = {"sex": "Sex", "age_band": "Age band", "status": "In payment or deferred"}
    labels |= {name: name for name in (*form.groups["book"], *form.study.pricing.by) if name not in labels}
    return several_of(labels, "Sex")


def _bases(form: Form) -> dict[str, str]:
    """Return the titles of the bases that the Study has the inputs for, and of the one that is chosen."""
    study, for_a_book = form.study, values_a_book(form.part)
    at_hand = {*bases_of(study, for_a_book=False), leading_basis(study, for_a_book=for_a_book)}
    if for_a_book and study.records:
        at_hand.add(FACTORS)
    return {name: title for name, title in BASES.items() if name in at_hand}


def _spouse_bases(form: Form) -> Control:
    offered = {*bases_of(form.study, for_a_book=False), form.study.pricing.spouse_basis}
    return one_of({"": "The members' basis"} | {name: title for name, title in BASES.items() if name in offered})


def _factors(form: Form, placeholder: str, *, columns_only: bool = False) -> Control:
    """Offer the records' factors, and any that the address names."""
    rating = form.study.rating or Rating()
    labels = {name: name for name in (*form.groups["records"], *form.numbers)} | ({} if columns_only else FACTOR_TITLES)
    named = (
        (*rating.as_numbers, *rating.as_categories) if columns_only else (*rating.by, *rating.include, *rating.exclude)
    )
    return several_of(labels | {name: name for name in named if name not in labels}, placeholder)


def _earlier_bases(form: Form) -> Control:
    rivals = {name: title_of(name) for name in form.validation.models if name not in (form.study.model, BASELINE)}
    return one_of({"": "The next basis in the list"} | _bases(form) | rivals)


def _subjects(form: Form) -> Control:
    choices = {key: Choice(key, subject.title) for key, subject in SUBJECTS.items()}
    if form.data.deaths is None:
        choices["ratio"] = choices["ratio"]._replace(detail=f"It {NEEDS_COUNTS}.", disabled=True)
    return Control("one", tuple(choices.values()))


def _join_columns(form: Form) -> Control:
    """Offer each column of the boundaries, with one of its values."""
    columns = form.boundaries.columns if form.boundaries else {}
    choices = [Choice(column, column, f"Such as {example}") for column, example in columns.items()]
    return Control("one", (Choice("", "The column that joins best"), *choices))


def _levels(form: Form) -> Control:
    levels = form.boundaries.levels if form.boundaries else {}
    choices = [
        Choice(level, f"Level {level}: {counted(len(names), 'area')}", listing(names, 2))
        for level, names in levels.items()
    ]
    return Control("one", (Choice("", "The level that joins best"), *choices))


def _singled_out(form: Form) -> Control:
    usual = "The chosen model" if form.shows_the_model else "The best model"
    return one_of({"": usual} | {name: title_of(name) for name in form.validation.models})


def _schemes(form: Form) -> Control:
    return Control("one", tuple(Choice(name, SCHEME_TITLES[name], scheme.use) for name, scheme in SCHEMES.items()))


def _sexes_on_the_map(form: Form) -> Control:
    return one_of({population.sex: population.sex.capitalize() for population in form.data.populations})


# By the key in the address.
DATA_CONTROLS: dict[str, Callable[[Form], Control]] = {
    "data": lambda form: Control("one", form.datasets),
    **{kind: partial(input_picker, kind) for kind in FURTHER_INPUTS},
    "value_by": _book_groups,
    "value_on": lambda form: one_of(_bases(form)),
    "spouse_basis": _spouse_bases,
    "factors": partial(_factors, placeholder="All that the records have"),
    **dict.fromkeys(("include", "exclude"), partial(_factors, placeholder="As recommended")),
    **dict.fromkeys(("as_numbers", "as_categories"), partial(_factors, placeholder="As they look", columns_only=True)),
    "versus": _earlier_bases,
    "member": lambda form: one_of({label: label for label in form.data.labels}),
    "group_by": _groups,
    "sex": _sexes,
    "population": _populations,
    "ages": lambda form: _range(form.whole.ages),
    "years": lambda form: _range(form.whole.years),
    "exclude_years": _left_out,
    "model": lambda form: Control("one", form.model_choices()),
    "average": lambda form: Control("many", form.model_choices(with_auto=False), "No other model"),
    "weights": _weights,
    "kt": partial(_with_the_usual, "kt", "process"),
    "jump_off": partial(_with_the_usual, "jump_off", "jump_off"),
    "reference": _references,
    "horizon": lambda form: Control("slider", (1, max(100, form.study.horizon))),
    "models": _contestants,
    "scheme": _schemes,
    "other_schemes": lambda form: several_of(SCHEME_TITLES, "None"),
    "train": lambda form: _length(form, least=3, spare=1),
    "test_years": lambda form: _length(form, least=1, spare=3),
    "year": _valuation_year,
    "colour_by": _subjects,
    "map": lambda form: Control("one", form.maps, upload=("map", "Upload boundaries…")),
    "join": _join_columns,
    "level": _levels,
    "highlight": lambda form: some_of(form.data.labels, "Click an area" if form.maps else "The usual few"),
    "at_age": lambda form: one_of(dict(zip(form.data.ages.tolist(), form.data.age_labels, strict=True))),
    "at_year": lambda form: one_of({year: str(year) for year in form.data.years[::-1].tolist()}),
    "of_model": _singled_out,
    "map_sex": _sexes_on_the_map,
}
