"""What the controls need to know about the page that they are on."""

from dataclasses import dataclass, field

from layouts.controls import Choice
from mortality_core.api.studies import Study
from mortality_core.data.boundaries import Boundaries
from mortality_core.data.mortality_data import MortalityData
from mortality_core.ensembles.average import members_of
from mortality_core.fitting.suitability import obstacle
from mortality_core.models.catalogue import AUTO, CATALOGUE, CONVERGING, FIRST_AUTO, ON_THE_TREND, SECOND_AUTO
from mortality_core.models.declaration import Model
from mortality_core.reporting.view import View
from mortality_core.reporting.wording import in_words, title_of
from mortality_core.settings.validation import Validation
from mortality_core.study.document import name_today

_AUTO = Choice(
    AUTO,
    title_of(AUTO),
    "The converging trend, with an excess that fades. Start here for a forecast to use.",
    heading="Recommended",
)
_OLD_RULES = (
    Choice(SECOND_AUTO, title_of(SECOND_AUTO), "The trend, with shock years left out.", heading="Earlier rules"),
    Choice(FIRST_AUTO, title_of(FIRST_AUTO), "A blend of models, weighted by backtest."),
)


@dataclass(frozen=True)
class Form:
    """The page that the controls are on, with its Study and its data.

    `part` is the part of the results that the page shows, and `views` the settings of `View` that it reads. `whole` is
    the data set before the selection.
    """

    part: str | None
    views: tuple[str, ...]
    study: Study
    view: View
    whole: MortalityData
    data: MortalityData
    datasets: tuple[Choice, ...]
    # By their kind: the further inputs to choose from, and the columns that their rows can be grouped by.
    uploads: dict[str, tuple[Choice, ...]] = field(default_factory=dict)
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # The records' columns of numbers, which can be rating factors.
    numbers: tuple[str, ...] = ()
    # The kinds whose chosen input is the visitor's own, and has the files that it was read from.
    kinds_with_files: tuple[str, ...] = ()
    # Whether the page is about the Study's model, whatever its part.
    shows_the_model: bool = False
    # On a page with a map: the boundaries to choose from, and the chosen ones unless they are built in.
    maps: tuple[Choice, ...] = ()
    boundaries: Boundaries | None = None

    @property
    def validation(self) -> Validation:
        return self.study.validation or Validation()

    @property
    def is_contest(self) -> bool:
        """Whether the page is about the backtest's models, and not about the chosen one."""
        return self.part == "validation"

    @property
    def model_names(self) -> list[str]:
        """The names of the models that the page's settings act on."""
        if self.part is None:
            return []
        names = self.validation.models if self.is_contest else [self.study.model]
        return [name_today(self.study, name) for name in names]

    @property
    def models(self) -> list[Model]:
        """The declarations of those models, or of their members."""
        names = [CONVERGING if name in ON_THE_TREND else name for name in self.model_names]
        return [CATALOGUE[member] for name in names for member in members_of(name) if member in CATALOGUE]

    def model_choices(self, *, with_auto: bool = True) -> tuple[Choice, ...]:
        """Return the models to choose from, by family. The first of each family carries its heading."""
        choices = [_AUTO] if with_auto else []
        for family in dict.fromkeys(model.family for model in CATALOGUE.values()):
            first, *others = (self._choice(model) for model in CATALOGUE.values() if model.family == family)
            choices += [first._replace(heading=family), *others]
        return (*choices, *_OLD_RULES) if with_auto else tuple(choices)

    def _choice(self, model: Model) -> Choice:
        """Return a model as a choice. One that cannot be fitted to these data is disabled, with the reason."""
        reason = obstacle(model.resolved(self.study.fit, len(self.data.populations)), self.data)
        if self.is_contest and self.validation.scheme == "repeated" and not model._fills_gaps:
            reason = "it chains one year to the next, so it cannot fill in held-out years"
        if reason:
            # One that is already chosen stays enabled, so that it can be taken out.
            chosen = self.is_contest and model.name in self.validation.models
            return Choice(model.name, title_of(model.name), f"Not available: {in_words(reason)}.", disabled=not chosen)
        return Choice(model.name, title_of(model.name), in_words(model.use))
