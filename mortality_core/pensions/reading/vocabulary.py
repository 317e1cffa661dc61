"""The words for a book's terms, in its headers and its cells. `rows.vocabulary` has those that records use too."""

import re

from mortality_core.rows.words import any_of

SPOUSE = any_of(
    "spous-, sp, partner-, wife, husband, widow-, dependant-, dependent-, beneficiar[yi], second life, joint life, "
    "survivor-, conyuge, viud-, conjoint-, ehe-, witwe-, hinterblieben-, coniuge, conjuge"
)
SHARE = any_of("pct, percent-, share, fraction, proportion, rate, ratio, porcentaje, taux, anteil-, satz")
AGE = any_of("age, edad, -alter, eta, idade, -leeftijd")
# The terms of a policy that a word of a header names, in the order in which they are tried.
TERMS = {
    "reversion": any_of("reversion-, reversibilit-"),
    "indexation": any_of(
        "index-, escalat-, esc, increases?, revaloriz-, revalori-, revaluation, cola, growth, crecimiento, dynamik, "
        "-steigerung, rivalutazione"
    ),
    "guarantee": any_of("guarant-, gtee, certain, garant-"),
    "frequency": any_of(
        "freq-, frecuencia, periodici-, payments (a|per) year, instal?lments, pagas, fraccionamiento, fractionnement, "
        "zahlweise, pay(ment)? mode"
    ),
    "timing": any_of("timing, advance or arrears"),
    "deferred": any_of("deferred, deferral, deferment, diferimiento, differe, aufschub-"),
}
# The roles that only a whole header names.
WHOLE_HEADERS = {
    "term": re.compile(r"(remaining |policy |payment )?(term|plazo|duree|laufzeit)( in)?( years| months)?"),
    "lives": re.compile(r"lives|runs while"),
    "benefit": re.compile(r"benefit( type)?"),
    "start-age": re.compile(r"nra|npa|(edad (de )?)?jubilacion|renten(beginn)?alter|(pension|vesting) age"),
    "age": re.compile(r"(current |attained |exact |member )?(age|edad|alter)( now| at valuation| exact| actual)?"),
}
# The header of an amount that may not be a year's.
MONTHLY = any_of("month-, mensual-, mensuel-, monat-, mensile, maand-")
OTHER_PERIOD = any_of("week-, quarter-, trimestr-, instal?lment, per payment, semanal, thousands?, 000, k")
# For each role that is written in words: its values, and the words for each.
CELL_WORDS: dict[str, dict[object, re.Pattern[str]]] = {
    "frequency": {
        2: any_of("half-, semi-, semes-, halb-, bi ?annual-"),
        4: any_of("quarter-, trimes-, viertel-, q"),
        12: any_of("monthly, month, mensual-, mensuel-, monatlich, mensile, maandelijks, m"),
        1: any_of("annual-, yearly, year, anual-, annuel-, jahrlich, jaarlijks, a, y"),
    },
    "timing": {
        "advance": any_of("advance, due, anticipad-, prepagable, avance, vorschussig"),
        "arrears": any_of("arrears?, vencid-, pos?t?pagable, echu, nachschussig"),
    },
    "benefit": {
        "annuity": any_of("annuity, pension, renta, rente"),
        "insurance": any_of("insurance, assurance, death, seguro"),
    },
    "lives": {
        "last-survivor": any_of("last, survivor, either"),
        "joint": any_of("joint, both"),
        "member": any_of("member, single, one, 1"),
    },
}
# Words that make a header's age or date that of the first payment.
START_OF_AGE = re.compile(r"start|retire|commence|begin|inici")
START_OF_DATE = re.compile(r"start|retire|commence|inici")
# Headers that have no role, though their columns may change what is paid.
CURRENCY_HEADER = re.compile(r"currency|ccy|divisa|moneda|wahrung|devise")
OTHER_TERMS = re.compile(r"lump|bonus|commut|arrears|advance|joint|loading|rating")
