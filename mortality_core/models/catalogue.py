"""The built-in models. To add one, declare it here."""

from functools import partial
from typing import Any

from mortality_core._util.errors import ModelError, unknown
from mortality_core._util.messages import Message, model_name
from mortality_core.models.declaration import Model, TrendModel

LEE_CARTER = "a[x] + b[x] k[t]"
TWO_TERMS = "a[x] + b1[x] k1[t] + b2[x] k2[t]"
LI_LEE = "a[x,i] + B[x] K[t] + b[x,i] k[t,i]"

# fmt: off
_group = partial(Model, likelihood="binomial", family="Groups of populations, logit q", normalisation="first",
                 alone=LEE_CARTER, source="Atance and Debón (2025)")
_logit = partial(Model, likelihood="binomial", family="Lee-Carter, each population alone",
                 source="Atance, Debón and Navarro (2020)")
_log = partial(Model, family="Lee-Carter, each population alone", source="Santolino (2023)")
_coherent = partial(Model, family="Coherent forecasts, log m", process="coherent", jump_off="observed",
                    alone="a[x] + B[x] K[t]", source="Li and Lee (2005), as in Zhao and others (2020)")
_pension = partial(Model, likelihood="binomial", family="Pension ages and cohorts")

# suffix: terms, title, use, further settings
_SUBPOPULATION_TERMS: dict[str, tuple[str, str, str, dict[str, Any]]] = {
    "double": ("b1[x,i] k1[t,i] + b2[x,i] k2[t,i]", "two own indices",
               "The most flexible of its family; needs large populations.", {"rotation": "orthogonal", "starts": 2}),
    "common": ("b[x,i] K[t] + b2[x,i] k[t,i]", "a common and an own index",
               "A shared trend, with room for each population's own path.", {"rotation": "common", "starts": 2}),
    "simple": ("b[x,i] k[t,i]", "one own index", "Populations that have little in common.", {}),
    "division": ("b[x,i] k[t,c]", "an index for each cluster", "Populations that fall into a few similar groups.", {}),
    "one": ("b[x,i] K[t]", "one index for all", "Small populations that move together.", {}),
}
_DANESI = "Danesi, Haberman and Millossovich (2015)"

_MODELS = [
    _group("multiplicative", "a[x] + b[x] k[t] I[i]", title="Multiplicative", pinned="k",
           use="Populations that start level and improve at different speeds."),
    _group("additive", "a[x] + b[x] k[t] + I[i]", title="Additive",
           use="Populations that differ by a steady level; few parameters, so good for small ones."),
    _group("cfm", "a[x,i] + B[x] K[t]", title="Common factor",
           use="Each population has its own age profile, and all improve alike."),
    _group("joint-k", "a[x,i] + b[x,i] k[t]", title="Joint-k",
           use="One trend, to which each population responds in its own way."),
    _group("acfm", LI_LEE, title="Augmented common factor", estimator="two-stage", starts=3,
           use="The group's trend first, then each population's departure from it."),

    _logit("lc-logit", LEE_CARTER, title="Lee-Carter, logit", use="The standard model for a life table's q."),
    _logit("lc2-logit", TWO_TERMS, title="Two-term Lee-Carter, logit", rotation="leading", starts=2,
           use="When one term leaves a pattern in the residuals."),
    _logit("lc2-orthogonal", TWO_TERMS, title="Two-term Lee-Carter, orthogonal", rotation="orthogonal", starts=2,
           use=Message("The same fit as ", model_name("lc2-logit"), ", with uncorrelated indices for ARIMA.")),
    _log("lc-svd", LEE_CARTER, "least-squares", title="Lee-Carter, SVD",
         use="The original estimator; every age counts alike. Needs few zeros."),
    _log("lc-lognormal", LEE_CARTER, "lognormal", title="Lee-Carter, lognormal",
         use=Message("As ", model_name("lc-svd"), ", but gives the mean rate instead of the median.")),
    _log("lc-poisson", LEE_CARTER, "poisson", title="Lee-Carter, Poisson",
         use="The standard model for deaths and exposures; copes with zeros."),
    _log("lc-median", LEE_CARTER, "quantile", title="Lee-Carter, median",
         use="Resists outlying years such as wars and epidemics."),
    _log("lc2-lognormal", TWO_TERMS, "lognormal", title="Two-term Lee-Carter, lognormal", rotation="orthogonal",
         use="Long series whose age pattern of improvement has changed."),
    _log("lc2-poisson", TWO_TERMS, "poisson", title="Two-term Lee-Carter, Poisson", rotation="orthogonal", starts=2,
         use="Long series of counts whose age pattern of improvement has changed."),

    *(Model(f"p-{suffix}", f"a[x,i] + {terms}", "poisson", title=f"Rates, {title}", use=use, source=_DANESI,
            family="Subpopulations, Poisson rates", **settings)
      for suffix, (terms, title, use, settings) in _SUBPOPULATION_TERMS.items()),
    *(Model(f"m-{suffix}", terms, "improvement", title=f"Improvements, {title}", use=use, source=_DANESI,
            family="Subpopulations, improvement rates", **settings)
      for suffix, (terms, title, use, settings) in _SUBPOPULATION_TERMS.items()),

    _coherent("li-lee-two-stage", LI_LEE, "poisson", title="Li-Lee, Poisson in two stages", estimator="two-stage",
              starts=2, jump_off="fitted", source="Li and Lee (2005), as the Dutch and Belgian actuaries fit it",
              use="The Li-Lee to start with: the common trend first, then each population's departure from it."),
    _coherent("li-lee-wls", LI_LEE, "least-squares", title="Li-Lee, sums", estimator="sums",
              use="Long forecasts that must not diverge; a closed-form estimator."),
    _coherent("li-lee-svd", LI_LEE, "least-squares", title="Li-Lee, SVD", estimator="svd",
              use="Long forecasts that must not diverge; the original estimator."),
    _coherent("li-lee-poisson", LI_LEE, "poisson", title="Li-Lee, Poisson, joint fit", starts=2,
              use=Message("The closest Li-Lee fit, but its terms can cancel. To forecast, take ",
                          model_name("li-lee-two-stage"), ".")),
    _coherent("product-ratio", "a[x,i] + B1[x] K1[t] + B2[x] K2[t] + b1[x,i] k1[t,i] + b2[x,i] k2[t,i]",
              "least-squares", title="Product-ratio", estimator="svd", jump_off="fitted",
              alone="a[x] + B1[x] K1[t] + B2[x] K2[t]", source="Hyndman, Booth and Yasmeen (2013)",
              use="Keeps the ratios between sexes or regions stable."),
    Model("cae", "a[x,i] + B[x] k[t,i]", "poisson", title="Common age effect", extra_term="B2[x] k2[t,i]",
          rotation="orthogonal", family="Subpopulations, Poisson rates", source="Kleinow (2015)",
          use="Populations with one age pattern of improvement, each at its own pace."),

    _pension("cbd", "k1[t] + centred[x] k2[t]", title="Cairns-Blake-Dowd", source="Cairns, Blake and Dowd (2006)",
             use="Ages over 50, where logit q is nearly a straight line."),
    _pension("apc", "a[x] + k[t] + g[t-x]", title="Age-period-cohort", source="Currie (2006)",
             use="The simplest model with a cohort effect."),
    _pension("rh", "a[x] + b[x] k[t] + g[t-x]", title="Renshaw-Haberman", source="Renshaw and Haberman (2006)",
             use="Lee-Carter with a cohort effect; fits closely, but its trend can be unstable."),
    _pension("m6", "k1[t] + centred[x] k2[t] + g[t-x]", title="CBD with cohort (M6)",
             source="Cairns and others (2009)", use="Ages over 50 with a cohort effect."),
    _pension("m7", "k1[t] + centred[x] k2[t] + quadratic[x] k3[t] + g[t-x]", title="Quadratic CBD with cohort (M7)",
             cohort_order=(2, 0, 0), source="Cairns and others (2009)",
             use="Ages over 50 with curvature and a cohort effect."),
    _pension("plat", "a[x] + k1[t] + reversed[x] k2[t] + g[t-x]", title="Plat", extra_term="young[x] k3[t]",
             cohort_order=(2, 0, 0), source="Plat (2009)", use="A wide range of adult ages with a cohort effect."),

    TrendModel("converging", "a[x] + b[x] (t − T) + g[t-x]", title="Converging trend", family="Long-range forecasts",
               source="After the CMI model and the Society of Actuaries' MP scales",
               use="Recent improvements by age and cohort run into a long-term rate: other countries', or your own."),

    Model("no-change", "a[x]", "poisson", title="No change", family="Baseline", jump_off="observed",
          use="The last observed rates, held level: the forecast that a model has to beat."),
]
# fmt: on

CATALOGUE = {model.name: model for model in _MODELS}
BASELINE = "no-change"
CONVERGING = "converging"
# The recommendation, and the rules that it had in releases 1.0 and 1.1.
AUTO = "auto"
FIRST_AUTO = "auto-1"
SECOND_AUTO = "auto-2"
# The model that each value of a Study's `auto_rule` stands for.
AUTO_RULES = {1: FIRST_AUTO, 2: SECOND_AUTO, 3: AUTO}
TODAYS_RULE = max(AUTO_RULES)
# These are the converging trend, or rest on it alone.
ON_THE_TREND = (CONVERGING, AUTO, SECOND_AUTO)


def get_model(model: str | Model) -> Model:
    """Return a built-in model by its name. A Model is passed through."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str) or model.strip().lower() not in CATALOGUE:
        raise ModelError(unknown("model", model, CATALOGUE))
    return CATALOGUE[model.strip().lower()]


def describe_models() -> list[dict[str, str]]:
    """Return the built-in models as plain rows, for lists and for JSON."""
    fields = ("name", "title", "formula", "family", "likelihood", "process", "use", "source")
    return [{field: getattr(model, field) for field in fields} for model in CATALOGUE.values()]
