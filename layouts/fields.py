"""Every setting's field: its key in the address, where its control stands, and when it is shown.

They all follow from the settings' declarations, so a new setting needs nothing here.
"""

from dataclasses import dataclass
from typing import Any

from layouts.controls import SWITCH, Choice, Control, declared_choice, some_of, typed
from layouts.data_controls import DATA_CONTROLS
from layouts.form import Form
from mortality_core.ensembles.average import WEIGHTED, members_of
from mortality_core.models.catalogue import AUTO_RULES
from mortality_core.reporting.differences import text_of_setting
from mortality_core.reporting.view import View
from mortality_core.settings.declaration import Panel, Setting, settings_in
from mortality_core.settings.parsers import as_text
from mortality_core.study.document import SECTIONS, StudyDocument
from mortality_core.study.parts.catalogue import PARTS
from mortality_core.validation.splitters import idle_under


@dataclass(frozen=True)
class Field:
    """A setting on the dashboard. `section` is one of the Study's, 'view', or empty for the top of the Study."""

    section: str
    setting: Setting

    @property
    def key(self) -> str:
        """Its name in the address."""
        if self.setting.percent:
            return f"{self.setting.name}_percent"
        return self.setting.key or self.setting.name

    @property
    def path(self) -> str:
        """Its name in a remedy, such as 'model', 'fit.weights' or 'view.measure'."""
        return f"{self.section}.{self.setting.name}" if self.section else self.setting.name

    @property
    def is_span(self) -> bool:
        """Whether it is a first and a last number, such as of ages."""
        return self.setting.types == [tuple[int, int]]

    @property
    def label(self) -> str:
        return self.setting.caption

    @property
    def picks_many(self) -> bool:
        """Whether its control gives a list, which the address holds as a repeated key."""
        setting = self.setting
        return setting.is_list and bool(setting.of_years or setting.choices or self.key in DATA_CONTROLS)

    def is_shown(self, form: Form) -> bool:
        if not self._bears_on(form):
            return False
        return self.setting.when is None or bool(self.setting.when(form))

    def _bears_on(self, form: Form) -> bool:
        """Tell whether the setting can change what the page shows."""
        name = self.setting.name
        if self.section == "view":
            return name in form.views
        if self.section == "selection" or name == "data":
            return True
        if self.setting is _MAP:
            return bool(form.maps)
        if name == "model" and form.shows_the_model:
            return True
        if form.part is None:
            return False
        adjusts_any_basis = name in ("multiplier", "age_shift")
        if self.section == "portfolio" and not form.study.records and not adjusts_any_basis:
            return False
        if self.section == "rating" and not (form.study.rating and form.study.records):
            return False
        if name == "interest" and form.study.curve and PARTS[form.part].uses("", "curve"):
            return False
        if self.setting in _OF_AN_AVERAGE:
            # An average differs from its heaviest member only where it is projected.
            return PARTS[form.part].uses("", "horizon")
        schemes = [form.validation.scheme, *form.validation.other_schemes]
        if self.section == "validation" and name in idle_under(schemes):
            return False
        return PARTS[form.part].uses(self.section, name)

    def control_for(self, form: Form, value: Any) -> Control:
        """Return the control that was written for this key, or else the one that the setting's type calls for."""
        setting = self.setting
        if self.key in DATA_CONTROLS:
            return DATA_CONTROLS[self.key](form)
        if setting.of_years:
            return some_of(form.data.years[::-1].tolist())
        if setting.is_switch:
            return SWITCH
        if setting.choices or setting.allowed:
            return Control("many" if setting.is_list else "one", _choices(setting, value))
        return typed(setting.placeholder or self.text_of(setting.default))

    def in_words(self, value: Any) -> str:
        return text_of_setting(self.setting, value)

    def text_of(self, value: Any) -> str:
        """Return a value as it stands in a box."""
        if value is None:
            return ""
        if self.is_span:
            return "-".join(map(str, value))
        if self.setting.percent:
            return f"{value * 100:g}"
        if isinstance(value, float):
            return f"{value:.15g}"
        return as_text(value)


def _choices(setting: Setting, value: Any) -> tuple[Choice, ...]:
    """Return the declared choices, or else all that the type allows. A value from the address is offered too."""
    captions = dict(setting.choices)
    if not captions:
        captions = {"": "The usual"} if setting.default is None else {}
        captions |= {allowed: str(allowed) for allowed in setting.allowed}
    if value is not None and not setting.is_list:
        captions.setdefault(value, str(value))
    return tuple(declared_choice(value, caption) for value, caption in captions.items())


# A Study names an average in its `model`, as 'weighted:cfm+acfm'. The dashboard has three controls for that.
_OF_AN_AVERAGE = (
    Setting(
        "average", tuple[str, ...], label="Average with", when=lambda form: form.study.model not in AUTO_RULES.values()
    ),
    Setting(
        "weighted",
        bool,
        label="Weight the average by backtest",
        when=lambda form: len(members_of(form.study.model)) > 1,
    ),
)
# The boundaries belong to the address and to a link, but not to the Study.
_MAP = Setting("map", str, label="Boundaries", panel=Panel.MAP)


def keys_for_model(model: str) -> dict[str, Any]:
    """Return the keys of the address that choose a model or an average, in place of any average that is set."""
    first, *others = members_of(model)
    return {"model": first, "average": others, "weighted": "true" if model.startswith(WEIGHTED) else ""}


def _all_fields() -> list[Field]:
    """Return the view's fields, and then the Study's in its own order."""
    fields = [Field("", _MAP), *(Field("view", setting) for setting in settings_in(View))]
    fields += [Field("", setting) for setting in _OF_AN_AVERAGE]
    at_the_top = {setting.name: setting for setting in settings_in(StudyDocument)}
    for name in StudyDocument.model_fields:
        if name in at_the_top:
            fields.append(Field("", at_the_top[name]))
        elif name in SECTIONS:
            fields += [Field(name, setting) for setting in settings_in(SECTIONS[name])]
    keys = [field.key for field in fields]
    for key in keys:
        if keys.count(key) > 1:
            raise TypeError(f"Two settings have the key {key!r}. Declare one of them with key=.")
    return fields


FIELDS = {field.key: field for field in _all_fields()}


def fields_in(panel: Panel) -> list[Field]:
    return [field for field in FIELDS.values() if field.setting.panel == panel]
