"""The Help page: where to start, and the words that the other pages use."""

from urllib.parse import urlencode

import pandas as pd
from dash import html

from layouts.components import Table
from layouts.widgets import Component, panel
from mortality_core.reporting.wording import title_of

_STEPS = (
    "Summary: the recommended model, life expectancy and an annuity with their bands, and how it has done on these "
    "data. The Excel workbook has the table by single age; the report is for a validator.",
    "Data: take a built-in set, fetch the latest from INE or Eurostat, or drop your own files anywhere on the page. "
    "CSV, Excel, HMD, Eurostat, INE and R files are read as they are. Check q65 and e65; if they are wrong, "
    "point at the cells.",
    "Validation: see which models forecast these data best, and take one with “Use this model”. Fit, Forecast and Map "
    "show it in detail.",
    "Tables: unit values, stresses and life tables; and the value of one real pension.",
    "Portfolio: upload your own policies or pensioners, for actual against expected and a projected table of your own. "
    "Then value the book. Year-end explains its change since last year, and gives two pages for the board.",
    "Compare: pin a forecast or take a saved study, change anything, and see both. Save keeps a study for you alone, "
    "and Share gives a lasting link.",
)
_WORDS = {
    "q, m": (
        "The probability of dying within an age group, and deaths for each person-year lived. "
        "Spain's q are five-year probabilities."
    ),
    "logit q": "log(q / (1 − q)). It spreads out small probabilities, so that all ages can be seen at once.",
    "Index": (
        "A series that carries the change of mortality over the years. "
        "Forecasting a model means projecting its indices."
    ),
    "Backtest, fold": (
        "A model is fitted to early years and scored on later ones that it has not seen. Each such split is a fold."
    ),
    "Could be chance": "A paired t test over the folds cannot tell this model from the best one, at the 5% level.",
    "No change": "The baseline: the last observed rates, held level. A model that loses to it adds nothing.",
    "Jump-off": "The rates that a forecast starts from: the fitted ones, or recent observed ones.",
    "Coherent": (
        "The ratios between populations settle to constants, instead of drifting apart. "
        "The Li-Lee models and product-ratio do this."
    ),
    "Coverage": "The share of observed rates that fell inside a band. A 95% band should hold about 95%.",
    "Period, cohort": (
        "A period table uses one year's rates at all ages. "
        "A cohort table follows a life into later years' projected rates."
    ),
    "Basis": "Anything that gives q by sex, age and year: a forecast, a standard table, a law or your own table.",
    "A/E": "Actual deaths over those that a basis expects. By amounts, each life counts by its pension or sum insured.",
    "Credibility": "How far the portfolio's own deaths can be trusted over the basis: 0 is not at all, 100% fully.",
    "Risk margin": "The cost of holding the capital for longevity until the book has run off.",
    "99.5% quantile": (
        "The annuity value that only 1 in 200 simulated futures exceeds. "
        "It covers the trend, not the chance in a small portfolio."
    ),
}


# The weights under which CvmortalityMult fits each of its models.
_MODELS_BY_WEIGHTS = {"lx": ["multiplicative", "additive", "acfm"], "none": ["cfm", "joint-k"]}


def _table_2(label: str, **settings: object) -> Component:
    """Return the links to the two runs that give one row of the paper's Table 2."""
    links = []
    for weights, models in _MODELS_BY_WEIGHTS.items():
        keys = {"data": "spain", "kt": "auto-arima", "weights": weights, "models": models} | settings
        titles = ", ".join(title_of(model) for model in models)
        links.append(html.A(f"{label}: {titles}", href=f"validation?{urlencode(keys, doseq=True)}"))
    weighted, unweighted = links
    return html.Li([weighted, "; ", unweighted])


def help_page() -> list[Component]:
    migration = (
        "multipopulation_cv is the Validation page: "
        "trainset1 is 'First training years', nahead is 'Years ahead', fixed_train_origin "
        "TRUE, FALSE and add_remove1 are the expanding, rolling and sliding windows, and ktmethod is 'Index process'. "
        "The package fits CFM and joint-K without weights, so each row of its paper's Table 2 takes two runs:"
    )
    rows = [
        _table_2("Males", sex="male", train=8, test_years=5),
        _table_2("Females", sex="female", train=10, test_years=1),
    ]
    caveat = (
        "For females under Multiplicative you get 81e-6 where the paper has 89e-6: "
        "on one fold the package stops at a poor local optimum."
    )
    return [
        panel("From data to a table", html.Ol([html.Li(step) for step in _STEPS])),
        panel("Coming from CvmortalityMult", html.P(migration), html.Ul(rows), html.P(caveat)),
        panel("Words", Table(pd.DataFrame(_WORDS.items(), columns=["Word", "Meaning"]), "Words")),
    ]
