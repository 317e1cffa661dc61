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
    "sterbewahrscheinlichkeiten, probabilita di morte, probabilidade de morte, quociente de mortalidade, sterftekans,"
    "risk of death, risk of dying, risks of death, risque de deces, probabilites de deces, probabilidades de muerte,"
    "sterftekansen, sterfterisico, sterberisiko, dodsrisk, dodsrisker, dodssannsynlighet, dodssandsynlighed",
    p="px, npx, survival probability, probability of surviving, probability of survival",
    improvement="improvement, improvements, projection scale, scale mp, trend, starttrend, zieltrend, λx, mejora,"
    "reduction factor, amelioration, verbesserung",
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
    "sopravvivenza, theoretical deaths, stationary population, time to live, average number of years lived,"
    "standard error, margin of error, confidence, age adjusted, of total deaths, mu, mux, μ, μx, μ x,"
    "expected, attendus, erwartet, erwartete, esperados, esperadas, attesi, verwacht, verwachte",
    other="fertility, asfr, fx, births, migration, lapse, lapses, lapse rate, surrender, withdrawal, "
    "turnover, incidence,"
    "inception, disability rate, disability rates, disablement, morbidity, remarriage, retirement rates, prevalence",
)
JANUARY = re.compile(r"\b(1(st| de|er)? ?(jan|enero|gennaio)|jan\w* 1\b|jan1|pjan|population size)")
YEAR_END = (
    r"(31 ?(de )?(de[czs]|dic|12\b|grud|prosin|joulu|дек)|december 31|(the )?end of (the )?year|year end|jahresende|"
    r"ende des (kalender)?jahres|arets (slut|udgang|utgang)|(ut|ud)gangen a[vf] aret|slutet av aret|ultimo aret|"
    r"fin d(e l)? annee|fin(al|ales)? del? ano|fi(m|nal) do ano|fine (d |dell )?anno|einde? (van het )?jaar|"
    r"vuoden lopussa|(koniec|koncu|konci) roku|конец года)"
)
# INE publishes these two per thousand, without saying so in the file.
PER_THOUSAND_AT_INE = re.compile(r"tasa de mortalidad|riesgo de muerte")
# The UN's files count in thousands, and say so only on its website.
IN_THOUSANDS = re.compile(r"(?<!per )\b(thousands|en miles|milliers|in 1 ?000)\b|\blocid\b.*\bvarid\b")
BY_BIRTH = re.compile(
    r"\b(years? of birth|birth ?years?|birth cohorts?|born (in )?(\d{4}|year|the year)|"
    r"geburtsjahr(e|gang|gange|gangen)?|"
    r"annees? de naissance|anos? de nacimiento|ann[oi] di nascita|geboortejaa?r(en)?|cohort \d+x\d)\b"
)
MAYBE_BY_BIRTH = re.compile(
    r"\b(cohort\w*|generati[oe]\w*|kohort\w*|coort\w*|generacion\w*|generazion\w*|gerac\w+|jahrgang\w*)\b"
)
BY_CALENDAR = re.compile(r"\b(period\w*|calendar|kalenderja\w+|du moment|annee civile)\b")
# Other words for m, such as 'death rate', are also an actuary's words for q.
SURELY_M = re.compile(r"\b(n?mxt?|[cz]entra+l\w*|haz|hazards?|deathrate|age specific|person years?|force of)\b")
HINT_OF_Q = re.compile(
    r"(?<!to )(?<!at )\b(risks?|risques?|riesgos?|rischio?|riscos?)\b|risi[ck]o(?!bestand)|"
    r"probab\w+|chances?\b|kans(en)?\b|"
    r"quotients?|likelihood|wahrscheinlich\w*|sannolik\w*|san[dn]syn\w*|vaara|prawdopodob\w*|pravdepodob\w*|вероятн\w*"
)
MORTALITY_RATE = re.compile(r"\b(tasas?|taux|tass[oi]|taxas?) d[ei] mortali")
PER_HEAD = re.compile(r"\b(inhabitants|population|person years|habitant\w*|einwohner\w*|abitanti|inwoners)\b")
MID_YEAR = re.compile(r"\b(mid|mean|average|central|gemiddeld\w*|moyenne|mittlere\w*|media)\b")
INSURED = re.compile(
    r"\b(insured|insurance|assured|assurances?|assures|annuit\w+|pension\w*|actuar\w+|(non ?)?smokers?|cso|cet|vbt|"
    r"valuation|select|ultimate|policy|policies|issue age|anb|age nearest|"
    r"rentes?|rentiers?|renten\w*|rentas|asegurados|"
    r"\w*versicher\w+|dav)\b"
)
AMOUNTS = re.compile(
    r"\b(amounts?|amts?|sums? (assured|insured|at risk)|face|benefits?|weighted|gbp|usd|eur|chf|montants?|capitaux|"
    r"capital(es|i)?|import[eio]s?|\w*summen?|betrag\w*|bedrag\w*|belopp)\b"
)
_RATE = re.compile(r"rates?\b|\b(tasas?|taux|tass[oi]|taxas?|deaths per)\b|ziffer|cijfer")
_UNITS = (
    (100_000, r"(per|por|pour|pro|je|x|na) (100 ?000|100k|cent mille|cien mil)\b"),
    (10_000, r"(per|por|pour|pro|je|x|na) 10 ?000\b"),
    (1000, r"(per|por|pour|pro|je|x|na) ?(1 ?000|mil|mille|thousand|tausend)\b|\b1 ?000 ?qx?\b"),
    (100, r"(per|por|pour|pro) ?(cent|ciento|cento|zent|100)\b"),
)


def names_a_rate(text: str) -> bool:
    """Tell whether a text speaks of a rate or of mortality, and is more than a unit such as 'per 1000 inhabitants'."""
    words = plain(text)
    is_unit_alone = re.match(r"(units?|unidad\w*|unites?|einheit\w*)\b", words)
    return not is_unit_alone and bool(_RATE.search(words))


def without_view(name: str) -> str:
    """Return a table's name without the words that say whether it is by period or by cohort."""
    words = MAYBE_BY_BIRTH.sub("", BY_BIRTH.sub("", BY_CALENDAR.sub("", plain(name))))
    return " ".join(words.split())


def unit_in(text: str) -> int | None:
    """Return the number that a text says its rates are per, if it does."""
    if "‰" in text:
        return 1000
    if re.search(r"(?<![\d])(?<!\d )%", text):
        return 100
    words = plain(re.sub(r"\d[\d.,]* ?per ?cent", "", text))
    return next((unit for unit, pattern in _UNITS if re.search(pattern, words)), None)
