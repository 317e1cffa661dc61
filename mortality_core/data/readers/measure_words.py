"""What measures and their units are called. Phrases are separated by commas."""

import re

from mortality_core.data.names import plain


def phrase_table(**entries: str) -> dict[str, str]:
    """Return the meaning of each phrase, from the phrases of each meaning."""
    return {plain(phrase): key.replace("_", "-") for key, phrases in entries.items() for phrase in phrases.split(",")}


MEASURES = phrase_table(
    q="q, qx, nqx, qxt, 1qx, 5qx, probdeath, death prob, deathprobs, death probs, probability of death, "
    "probability of dying, death probability,"
    "death probabilities, probabilities of death, riesgo de muerte, probabilidad de muerte, probabilidad de "
    "fallecimiento,"
    "quotient de mortalite, quotients de mortalite, probabilite de deces, sterbewahrscheinlichkeit,"
    "sterbewahrscheinlichkeiten, probabilita di morte, probabilidade de morte, quociente de mortalidade, sterftekans",
    p="px, npx, survival probability, probability of surviving, probability of survival",
    improvement="improvement, improvements, projection scale, scale mp, trend, starttrend, zieltrend, λx, mejora",
    ex="ex, life expectancy, expectation of life, lifeexp, lifexp, esperanza de vida, speranza di vita, "
    "esperance de vie,"
    "lebenserwartung",
    m="m, mx, haz, hazard, nmx, mxt, deathrate, death rate, death rates, central rate, central death rate, "
    "central mortality rate,"
    "tasa de mortalidad, tasas de mortalidad, taux de mortalite, sterberate, sterbeziffer, tasso di mortalita,"
    "taxa de mortalidade, sterftecijfer",
    lx=(
        "lx, lxt, survivors, number of survivors, left alive, supervivientes, survivants, uberlebende, "
        "sopravviventi, sobreviventes"
    ),
    deaths="deaths, death, d, dxt, dtx, death count, death counts, defunciones, muertes, fallecidos, defuncions, deces,"
    "sterbefalle, sterbefaelle, gestorbene, todesfalle, tote, decessi, morti, obitos, overledenen, sterfte, dode",
    exposure="exposure, exposures, e, ext, etx, ec, etr, expo, exposure to risk, exposed to risk, central "
    "exposure, person "
    "years,"
    "life years, exposicion, expuestos, exposition, esposizione, esposti, exposicao, risikobestand, blootstelling",
    headcount="population, pop, population size, lives, mid year population, mean population, poblacion, "
    "poblacio, habitantes,"
    "bevolkerung, bevoelkerung, einwohner, bestand, popolazione, populacao, bevolking",
    initial="initial exposure, initial exposed to risk, initial exposures",
    ignore="dx, ndx, nlx, defunciones teoricas, poblacion estacionaria, tiempo por vivir, promedio de anos vividos,"
    "person years lived, number of people dying, number dying, probsurv, pylived, totpylived, numberdying, "
    "sopravvivenza,"
    "standard error, margin of error, confidence, expected, age adjusted, of total deaths",
    other="fertility, asfr, fx, births, migration, lapse, lapses, lapse rate, surrender, withdrawal, "
    "turnover, incidence,"
    "inception, disability rate, disability rates, disablement, morbidity, remarriage, retirement rates, prevalence",
)
JANUARY = re.compile(r"\b(1(st| de|er)? (jan|enero|gennaio)|jan\w* 1\b|jan1|pjan|population size)")
# INE publishes these two per thousand, without saying so in the file.
PER_THOUSAND_AT_INE = re.compile(r"tasa de mortalidad|riesgo de muerte")
# The UN's files count in thousands, and say so only on its website.
IN_THOUSANDS = re.compile(r"(?<!per )\b(thousands|en miles|milliers|in 1 ?000)\b|\blocid\b.*\bvarid\b")
BY_BIRTH = re.compile(
    r"\b(year of birth|birth year|birth cohort|born in|geburtsjahr\w*|annee de naissance|cohort \d+x\d)\b"
)
MAYBE_BY_BIRTH = re.compile(r"\b(cohorts?|generation\w*|kohorte\w*|generacion\w*)\b")
_UNITS = (
    (100_000, r"(per|por|pour|pro|je|x|na) (100 ?000|100k|cent mille|cien mil)\b"),
    (10_000, r"(per|por|pour|pro|je|x|na) 10 ?000\b"),
    (1000, r"(per|por|pour|pro|je|x|na) ?(1 ?000|mil|mille|thousand|tausend)\b|\b1 ?000 ?qx?\b"),
    (100, r"(per|por|pour|pro) ?(cent|ciento|cento|zent|100)\b"),
)


def unit_in(text: str) -> int | None:
    """Return the number that a text says its rates are per, if it does."""
    if "‰" in text:
        return 1000
    if re.search(r"(?<![\d])(?<!\d )%", text):
        return 100
    words = plain(re.sub(r"\d[\d.,]* ?per ?cent", "", text))
    return next((unit for unit, pattern in _UNITS if re.search(pattern, words)), None)
