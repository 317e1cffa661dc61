"""The declaration of a model, and the checks on it."""

from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from typing import Literal, Self, get_args

from mortality_core._util.errors import ModelError, MortalityError, message_of, unknown
from mortality_core._util.messages import Message
from mortality_core.models.likelihoods import LIKELIHOODS, Likelihood, with_link
from mortality_core.models.predictor import Factor, Terms, is_bilinear, parameters_of, parse
from mortality_core.settings.fit import FitOptions
from mortality_core.settings.forecast import R_PROCESS_NAMES, ForecastOptions, Process

Normalisation = Literal["sum", "first"]
Rotation = Literal["orthogonal", "leading", "common"]
Estimator = Literal["newton", "two-stage", "svd", "sums"]
_CHOICES = {
    "normalisation": get_args(Normalisation),
    "rotation": (None, *get_args(Rotation)),
    "estimator": get_args(Estimator),
    "process": get_args(Process),
}


@dataclass(frozen=True)
class Model:
    """A mortality model, declared by a predictor and a likelihood.

    The constraints, the parameter count, the forecast and its bands all follow from the declaration. A model of your
    own goes wherever the name of a built-in one does.

    Parameters
    ----------
    name : str
        What tables and messages call the model.
    predictor : str
        A sum of products of factors, such as ``"a[x] + b[x] k[t]"``. A factor's subscripts are x (age), t (year) or
        t-x (cohort), with i (population) or c (cluster). ``centred[x]``, ``reversed[x]``, ``quadratic[x]`` and
        ``young[x]`` are known functions of age. With no i or c anywhere, each population is fitted on its own.
    likelihood : str, default "poisson"
        "poisson" (deaths, on log m), "binomial" (deaths, on logit q), "least-squares", "lognormal" or "quantile"
        (on log m), or "improvement" (on yearly improvement rates z).
    title : str, optional
        A name for people to read. By default it is `name`.
    family : str, default "Your own"
        The heading that the model is listed under.
    use : str, optional
        One sentence on when to choose the model.
    source : str, optional
        Where the model was published.
    normalisation : {"sum", "first"}, default "sum"
        "sum" makes b sum to 1 and k to 0. "first" makes b 1 at the first age and k 0 in the first year.
    rotation : {"orthogonal", "leading", "common"}, optional
        What identifies two terms of age times year: their SVD, the fit with one term, or an own index that is
        uncorrelated with the common one.
    estimator : {"newton", "two-stage", "svd", "sums"}, default "newton"
        "newton" maximises the likelihood. "two-stage" fits the shared terms first. "svd" and "sums" take one term
        after another from log m, and go with the likelihood "least-squares" or "lognormal".
    process : {"rw-drift", "coherent", "arima", "auto-arima"}, default "rw-drift"
        How the period indices are projected, unless a forecast's `kt` says otherwise.
    jump_off : str, default "fitted"
        Where a forecast starts, unless it says otherwise: "fitted", "observed", or "mean:N" for the last N years.
    cohort_order : tuple of int, default (1, 1, 0)
        The ARIMA order (p, d, q) of a cohort effect.
    pinned : str, optional
        An index that is held at 0 in the first year, as a restriction of the model.
    alone : str, optional
        The predictor to fit when there is only one population.
    extra_term : str, optional
        A term that the setting ``extra_term=True`` adds.
    starts : int, default 1
        How many starting points to try, where the likelihood has several optima.

    Raises
    ------
    ModelError
        If the predictor cannot be read, or the settings do not go together.

    Examples
    --------
    Declare a model, fit it and project it:

    >>> import mortality_core as mc
    >>> model = mc.Model("shared-trend", "a[x,i] + B[x] K[t]", likelihood="poisson")
    >>> fit = mc.fit(model, mc.load("usa").select(ages=(60, 89), years=(1990, 2019)))
    >>> fit.forecast(horizon=10)
    Forecast(shared-trend, 2020-2029)
    """

    name: str
    predictor: str
    likelihood: str = "poisson"
    _: KW_ONLY
    title: str = ""
    family: str = "Your own"
    use: str = ""
    source: str = ""
    normalisation: Normalisation = "sum"
    rotation: Rotation | None = None
    estimator: Estimator = "newton"
    process: Process = "rw-drift"
    jump_off: str = "fitted"
    cohort_order: tuple[int, int, int] = (1, 1, 0)
    pinned: str | None = None
    alone: str | None = None
    extra_term: str | None = None
    starts: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "process", R_PROCESS_NAMES.get(self.process, self.process))
        # Likelihoods are looked up here, since one can be added after this module is loaded.
        choices_by_field = {"likelihood": tuple(LIKELIHOODS)} | _CHOICES
        for name, choices in choices_by_field.items():
            if getattr(self, name) not in choices:
                named_choices = [choice for choice in choices if choice is not None]
                raise ModelError(unknown(name, getattr(self, name), named_choices))
        self._check_numbers()
        self._check_estimator(self.terms, self.estimator)
        if self.alone:
            self._check_estimator(parse(self.alone), self._estimator_alone)
        if self.extra_term:
            self._check_estimator(parse(f"{self.predictor} + {self.extra_term}"), self.estimator)
        indices = [factor.name for factor in self.parameters if factor.axis == "year"]
        if self.pinned is not None and self.pinned not in indices:
            raise ModelError(unknown("index", self.pinned, indices))
        if not self.title:
            object.__setattr__(self, "title", self.name)
        if not self.jump_off:
            object.__setattr__(self, "jump_off", "fitted")

    def _check_numbers(self) -> None:
        if not isinstance(self.starts, Integral) or self.starts < 1:
            raise ModelError(f"starts must be a whole number of at least 1; got {self.starts!r}.")
        as_forecast_settings = {
            "jump_off": {"jump_off": self.jump_off},
            "cohort_order": {"kt": "arima", "order": self.cohort_order},
        }
        for name, settings in as_forecast_settings.items():
            try:
                ForecastOptions.of(settings)
            except MortalityError as error:
                raise ModelError(Message(f"{name}: ", message_of(error))) from None

    def _check_estimator(self, terms: Terms, estimator: str) -> None:
        """Raise a ModelError if the estimator does not suit the terms. All but Newton's method suit one shape only."""
        if estimator == "newton":
            return
        level, *rest = terms
        has_level = len(level) == 1 and level[0].axis == "age" and level[0].scope == "population"
        scopes = [{factor.scope for factor in term if not factor.known} for term in rest]
        shared_terms = scopes.count({"shared"})
        own_terms = scopes.count({"population"})
        # After the level, each term is either shared by all populations or wholly their own.
        apart = has_level and bool(rest) and shared_terms + own_terms == len(rest)
        if estimator == "two-stage":
            if not (apart and shared_terms and own_terms):
                raise ModelError(
                    "The estimator 'two-stage' needs a level, shared terms and own terms, "
                    "such as a[x,i] + B[x] K[t] + b[x,i] k[t,i]."
                )
            return
        if not self._likelihood.allows_components:
            raise ModelError(
                f"The estimator '{estimator}' works on log m, so it cannot maximise the likelihood "
                f"'{self.likelihood}'. Declare likelihood='least-squares', or leave the estimator out."
            )
        bilinear = all(len(term) == 2 and is_bilinear(term) for term in rest)
        if not (apart and bilinear) or self.pinned:
            raise ModelError(
                f"The estimator '{estimator}' needs a level and then terms of age times year, none pinned, "
                "such as a[x] + b[x] k[t]."
            )

    @property
    def _likelihood(self) -> type[Likelihood]:
        return LIKELIHOODS[self.likelihood]

    @property
    def _fills_gaps(self) -> bool:
        """Whether the model has rates for a year that is held out between two others."""
        return self._likelihood.fills_gaps

    @property
    def _estimator_alone(self) -> Estimator:
        """The estimator for a single population, which leaves nothing for a second stage."""
        return "newton" if self.estimator == "two-stage" else self.estimator

    @property
    def terms(self) -> Terms:
        return parse(self.predictor)

    @property
    def parameters(self) -> list[Factor]:
        return parameters_of(self.terms)

    @property
    def response(self) -> str:
        """The quantity that the predictor describes.

        Returns
        -------
        str
            "log m", "logit q", or "z" for yearly improvement rates.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Model("mine", "a[x] + b[x] k[t]", likelihood="binomial").response
        'logit q'
        """
        return self._likelihood.response

    @property
    def formula(self) -> str:
        """The model as an equation.

        Returns
        -------
        str
            The response and the predictor, with known functions of age written out.

        Examples
        --------
        >>> import mortality_core as mc
        >>> mc.Model("line", "k1[t] + centred[x] k2[t]", likelihood="binomial").formula
        'logit q = k1[t] + (x − x̄) k2[t]'
        """
        products = [" ".join(map(str, term)) for term in self.terms]
        return f"{self.response} = {' + '.join(products)}"

    @property
    def has_cohort(self) -> bool:
        return any(factor.axis == "cohort" for factor in self.parameters)

    @property
    def has_clusters(self) -> bool:
        return any(factor.scope == "cluster" for factor in self.parameters)

    def resolved(self, options: FitOptions, populations: int) -> Self:
        """Return the declaration that is fitted, given the options and the number of populations."""
        model = self
        if populations == 1 and self.alone:
            estimator = self._estimator_alone
            model = replace(
                model, predictor=self.alone, pinned=None, normalisation="sum", estimator=estimator, starts=1
            )
        if options.extra_term and self.extra_term:
            model = replace(model, predictor=f"{model.predictor} + {self.extra_term}", extra_term=None)
        if options.link and "link" in self._likelihood.settings and options.link != self._likelihood.link_name:
            model = replace(model, likelihood=with_link(options.link).name)
        return model


class TrendModel(Model):
    """The catalogue's entry for the converging trend. `trend` fits it, so its predictor is there only to be read."""

    @property
    def terms(self) -> Terms:
        return ()

    @property
    def formula(self) -> str:
        return f"{self.response} = {self.predictor}"

    @property
    def _fills_gaps(self) -> bool:
        return False

    def resolved(self, options: FitOptions, populations: int) -> Self:
        return self
