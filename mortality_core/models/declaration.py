"""What it takes to declare a model."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, Self, get_args

from mortality_core.errors import ModelError, unknown
from mortality_core.models.predictor import Factor, Terms, parameters_of, parse
from mortality_core.options import FitOptions, Process

LikelihoodName = Literal["binomial", "poisson", "least-squares", "lognormal", "quantile", "improvement"]
RESPONSES = {"binomial": "logit q", "improvement": "z"}
_LINKED: dict[str, LikelihoodName] = {"logit": "binomial", "log": "poisson"}


@dataclass(frozen=True)
class Model:
    """A likelihood and a predictor; all else is derived from them.

    The predictor is a sum of products of factors. Subscripts are x (age), t (year) or t-x (cohort), with i
    (population) or c (cluster). `centred[x]`, `reversed[x]`, `quadratic[x]` and `young[x]` are known functions of age.

        Model("my-model", "a[x,i] + B[x] K[t] + centred[x] s[t,i]", likelihood="poisson", process="coherent")

    normalisation: 'sum' (sum b = 1, sum k = 0) or 'first' (b = 1 at the first age, k = 0 in the first year).
    rotation: what identifies two bilinear terms: their SVD, the one-term fit, or own index ⊥ common index.
    pinned: an index held at 0 in the first year as a restriction of the model.
    alone: the predictor when there is one population. extra_term: added by the option of that name.
    starts: how many starting points to try, where the likelihood has several optima.
    """

    name: str
    predictor: str
    likelihood: LikelihoodName = "poisson"
    _: KW_ONLY
    title: str = ""
    family: str = "Your own"
    use: str = ""
    source: str = ""
    normalisation: Literal["sum", "first"] = "sum"
    rotation: Literal["orthogonal", "leading", "common"] | None = None
    estimator: Literal["newton", "two-stage", "svd", "sums"] = "newton"
    process: Process = "rw-drift"
    jump_off: str = "fitted"
    cohort_order: tuple[int, int, int] = (1, 1, 0)
    pinned: str | None = None
    alone: str | None = None
    extra_term: str | None = None
    starts: int = 1

    def __post_init__(self) -> None:
        if self.likelihood not in get_args(LikelihoodName):
            raise ModelError(unknown("likelihood", self.likelihood, get_args(LikelihoodName)))
        indices = [f.name for f in self.parameters if f.axis == "year"]
        if self.pinned is not None and self.pinned not in indices:
            raise ModelError(unknown("index", self.pinned, indices))
        if not self.title:
            object.__setattr__(self, "title", self.name)

    @property
    def terms(self) -> Terms:
        return parse(self.predictor)

    @property
    def parameters(self) -> list[Factor]:
        return parameters_of(self.terms)

    @property
    def response(self) -> str:
        return RESPONSES.get(self.likelihood, "log m")

    @property
    def formula(self) -> str:
        return f"{self.response} = " + " + ".join(" ".join(map(str, term)) for term in self.terms)

    @property
    def has_cohort(self) -> bool:
        return any(f.axis == "cohort" for f in self.parameters)

    @property
    def has_clusters(self) -> bool:
        return any(f.scope == "cluster" for f in self.parameters)

    def resolved(self, options: FitOptions, populations: int) -> Self:
        """The declaration that is fitted, given the options and the number of populations."""
        model = self
        if populations == 1 and self.alone:
            estimator = "newton" if self.estimator == "two-stage" else self.estimator
            model = replace(
                model, predictor=self.alone, pinned=None, normalisation="sum", estimator=estimator, starts=1
            )
        if options.extra_term and self.extra_term:
            model = replace(model, predictor=f"{model.predictor} + {self.extra_term}", extra_term=None)
        if options.link and self.likelihood in _LINKED.values():
            model = replace(model, likelihood=_LINKED[options.link])
        return model
