"""What the words around a curve say: its kind of rate, its unit, its compounding and its maturities."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from mortality_core.rows.words import any_of, says_months, words_of

# A curve's texts, from the nearest to the farthest: its own labels, its table's titles, and its sheet's name.
Surroundings = Sequence[Sequence[str]]

_KINDS = {
    "spot": any_of(
        "spots?, zero-, zc, sr, sveny?, -kassa-, nullkupon-, nollkupong-, nulkupon-, cupon cero, contado, comptant"
    ),
    "forward": any_of(
        "forward-, fwds?, fwrd, ^if$, terminzins-, terminsr-, (taux|tass[io]|tipos?) a (terme|termine|plazo)"
    ),
    # 'Par' is also French for 'by'. The ECB's codes are SR, IF and PY.
    "par": any_of("par (yield|rate|curve|swap|coupon|bond|pct|bp)s?, par$, au pair, cmt, constant maturity"),
    "swap": any_of("swaps?, irs, ytm, yields? to maturity, ^py$"),
    "discount": any_of(
        "discount factors?, disc factors?, dfs?, prices?, factor(es)? de descuento, -diskont\\w*faktor-, abzinsungsf-, "
        "facteurs? d actualisation, fattor[ei] di sconto, zero coupon (bond )?prices?, zcb"
    ),
    "spread": any_of("spreads?, diferencial, aufschlag, \\w*liquidity premium, ^(diff|difference|change|delta)$"),
}
# Phrases that hold the word for a kind without being that kind.
_ASIDES = re.compile(
    r"\bultimate (\w+ )?(forward|fwd)|\b(with|without|no|incl\w*|excl\w*|plus|net of|after|before) (\w+ ){0,2}"
    r"(spreads?|premium)|\b(from|based on) (\w+ ){0,2}(swaps?|par|forwards?|prices?)|\bforward looking"
    r"|\bspread adjusted|\b(flat|constant|last|roll\w*|carr\w+|brought) forward"
)
# As a whole name, these are something to add to a curve, or to multiply it by.
_ADDITION = re.compile(r"va|ma|cra|ufr|llp|(volatility|matching|credit risk) adjustments?|shocks")
_SHOCKED = any_of("shock-, stress-, -schock-, choc, choque, estres-, up, down, upwards?, downwards?, bump-, shifted")
_SHIFT = re.compile(r"(?i)(?<![\w.])[-+−] ?\d+([.,]\d+)? ?(%|bps?\b)")
_NOT_SHOCKED = any_of("(no|not|without|pre|before|sans|sin|ohne) (shock|stress|choc|choque|estres|schock)-")
_REAL = any_of("inflation, inflacion, rpi, cpi, hicp, breakeven, real (spot|rate|yield|curve|zero|forward)s?, ^real$")
_ADJUSTED = any_of("va, ma, volatility, matching, adjusted, illiquidity, spread")
_NOT_ADJUSTED = any_of("(no|without|wo|w o|ex|excl\\w*|sans|sin|ohne|senza|zonder) (va|ma|volatility|matching|spread)")
_EURO = any_of("eur, euros?, eurozone")
_BASE = any_of("base, basic, central, best estimate, nominal, risk free, rfr, mid, current, closing")
_EARLIER = any_of("prev-, prior, last (year|month|quarter), old, opening, vorjahr, anterior")

_COMPOUNDING = r"compound|\bcomp\b|capitali[sz]|verzins|compos|compuest|convertible"
_COMPOUNDINGS = {
    "continuous": any_of("continuous-, cont, continu[aeo]?, stetig-, kontinuierlich-, cc, force of interest"),
    "half-yearly": any_of("semi ?annual-, half ?yearly, semestr-, halbjahrlich-, bond equivalent"),
    "quarterly": any_of("quarterly, trimestr-, vierteljahrlich-"),
    "monthly": any_of("monthly, mensu-, monatlich-"),
    "yearly": re.compile(r"(?<!semi )(?<!half )\b(annual(ly)?|yearly|anual|annuel\w*|jahrlich\w*)\b(?! basis| rate)"),
}
# The second is the code of the ECB's model, whose C stands for continuous compounding.
_SURELY_CONTINUOUS = any_of("continuous (spot|zero|rate|yield)s?, sv c ym, continuous$, stetige-, force of interest")
# The Bank of England's titles and the ECB's codes. Both compound continuously, and their files need not say so.
_CENTRAL_BANK = any_of("bank of england, uk (\\w+ ){1,2}(spot|forward) curve, glc, ^sr$, ecb, svensson")

_BASIS_POINTS = any_of("bps?, basis ?points?, puntos basicos, points de base, basispunkte?")
# A figure in a title, such as 'UFR 3.3%' or '+100 bp', does not give the unit of the table.
_FIGURE = re.compile(r"(?i)\d ?(%|bps?\b|basis points?|per ?cent)")
_PER_CENT = re.compile(r"(?i)%|\b(pct|pcpa|per ?cent\w*|porcentaje|por ciento|pro[zc]ent|pour ?cent\w*)\b")

_MATURITY = any_of(
    "matur-, terms?, tenors?, plazo, vencimiento, -laufzeit-, echeance, duree, scadenza, durata, prazo, looptijd, "
    "horizon, duration, ttm, t, years?, yrs?, anos?, annees?, anni, jahre?, months?, meses, mois, monate, days?"
)
_RATE = any_of("rates?, yields?, spot, forward, factor, taux, tipo, tasa, tasso, -zins-")
_COUNTER = any_of("scenarios?, sim-, paths?, trials?, id, no, nr, index, row")
_DAYS = any_of("days, dias, jours, tage, giorni")
_MONTHS = any_of("mths?, mesi, maanden, manader")
_IN_MONTHS = any_of("(matur\\w+|terms?|tenors?) (\\w+ )?months")


@lru_cache(maxsize=4096)
def kind_in(text: str) -> str | None:
    """Return the kind of number that a text names first: spot, forward, par, swap, discount or spread."""
    words = _ASIDES.sub("", words_of(text.replace("+", " plus "))).strip()
    found = {kind: pattern.search(words) for kind, pattern in _KINDS.items()}
    # Of two phrases that start together, the longer counts.
    places = {kind: (match.start(), -match.end()) for kind, match in found.items() if match}
    if "spot" in places:
        # 'Swap zero rates' are spot rates.
        places.pop("swap", None)
    return min(places, key=lambda kind: places[kind], default=None)


def kind_said(around: Surroundings) -> tuple[str | None, str]:
    """Return the kind of number that the nearest text names, and that text."""
    for texts in around:
        kinds = {kind_in(text): text for text in reversed(texts) if kind_in(text)}
        # One line may call the whole file a spot curve, and another say what this part of it is.
        for kind in ("forward", "par", "spot", "discount", "spread", "swap"):
            if kind in kinds:
                return kind, kinds[kind]
    return None, ""


def is_an_addition(name: str) -> bool:
    """Return whether a name is that of an adjustment or a parameter alone, such as 'VA'."""
    return bool(_ADDITION.fullmatch(words_of(name)))


def family_of(name: str) -> str:
    """Return a name without its kind and unit, so that 'EUR spot rate (%)' and 'EUR discount factor' are alike."""
    words = words_of(name)
    for pattern in (*_KINDS.values(), *_COMPOUNDINGS.values(), _BASIS_POINTS, _PER_CENT, _RATE):
        words = pattern.sub("*", words)
    fillers = ("discount", "coupon", "curve", "in", "1y", "year", "interest", "instantaneous", "compounded")
    return " ".join(word for word in words.split() if "*" not in word and word not in fillers)


def departure_in(texts: Sequence[str]) -> str | None:
    """Return the text which says that a curve is shocked, or is not one of nominal interest."""
    for text in texts:
        words = words_of(text)
        is_shocked = _SHOCKED.search(words.replace("up to", "")) and not _NOT_SHOCKED.search(words)
        if is_shocked or _SHIFT.match(text) or _REAL.search(words):
            return text
    return None


@lru_cache(maxsize=4096)
def unusualness(texts: tuple[str, ...]) -> tuple[bool, ...]:
    """Return a key that sorts first the curve which is usually meant: not shocked, not adjusted, and in euros."""
    words = words_of(" ".join(texts))
    is_adjusted = bool(_ADJUSTED.search(words)) and not _NOT_ADJUSTED.search(words)
    is_adjusted = is_adjusted or any(map(_SHIFT.search, texts))
    is_euro = bool(_EURO.search(words)) or "€" in "".join(texts)
    return bool(departure_in(texts)), is_adjusted, bool(_EARLIER.search(words)), not is_euro, not _BASE.search(words)


def compoundings_said(around: Surroundings) -> list[str]:
    """Return the ways of compounding that the nearest texts state. A title's 'monthly' alone states none."""
    for distance, texts in enumerate(around):
        said = []
        for words in map(words_of, texts):
            if re.search(_COMPOUNDING, words):
                said += _named_beside_compounding(words)
            elif _SURELY_CONTINUOUS.search(words):
                said.append("continuous")
            elif distance == 0:
                said += [way for way in ("continuous", "half-yearly") if _COMPOUNDINGS[way].search(words)]
        if said:
            return list(dict.fromkeys(said))
    return []


def _named_beside_compounding(words: str) -> list[str]:
    near = re.findall(rf"(?:\w+ ){{0,2}}\w*(?:{_COMPOUNDING})\w*(?: \w+){{0,3}}", words)
    return _all_found(_COMPOUNDINGS, " ".join(near))


def _all_found(patterns: Mapping[str, re.Pattern[str]], words: str) -> list[str]:
    return [name for name, pattern in patterns.items() if pattern.search(words)]


def is_a_central_banks(around: Surroundings) -> bool:
    """Return whether a curve is labelled as those of the central banks that compound continuously."""
    return any(_CENTRAL_BANK.search(words_of(text)) for texts in around for text in texts)


def unit_in(texts: Sequence[str]) -> str | None:
    """Return 'basis-points' or 'percent' if these texts state that unit."""
    text = _FIGURE.sub("", " ; ".join(texts))
    if _BASIS_POINTS.search(words_of(text)):
        return "basis-points"
    return "percent" if _PER_CENT.search(text.replace("_", " ")) else None


def names_maturities(header: str) -> bool:
    """Return whether a header is that of maturities. 'Yield to maturity' is not."""
    words = words_of(header)
    return bool(_MATURITY.search(words)) and not _RATE.search(words) and "%" not in header


def names_a_counter(header: str) -> bool:
    """Return whether a header is that of whole numbers which are no maturities."""
    return bool(_COUNTER.search(words_of(header))) and not names_maturities(header)


def names_ages(header: str) -> bool:
    return words_of(header) in ("age", "ages", "edad", "alter", "eta")


def maturity_unit_in(header: str, titles: Sequence[str]) -> str | None:
    """Return 'years', 'months' or 'days' if the maturities' header or a title states their unit."""
    words = words_of(header)
    if re.search(r"\b(years|yrs|anos|annees|anni|jahren?)\b", words):
        return "years"
    if says_months(header) or _MONTHS.search(words) or any(_IN_MONTHS.search(words_of(title)) for title in titles):
        return "months"
    return "days" if _DAYS.search(words) else None
