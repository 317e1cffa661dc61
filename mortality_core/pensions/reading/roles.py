"""What each column of a book holds, by the user's answer or by its header; and the words that its cells use."""

import re

from mortality_core._util.errors import DataError, listing
from mortality_core.data.names import plain
from mortality_core.experience.reading import vocabulary as of_records
from mortality_core.experience.reading.columns import Column, Listing
from mortality_core.experience.reading.roles import answer_keys, has_few_values, holds_dates, numbers_among
from mortality_core.experience.reading.vocabulary import any_of, words_of
from mortality_core.pensions.reading.answers import BOOK_ROLES, BookAnswers, asked

Roles = dict[Column, str]
_SPOUSE = any_of(
    "spous-, sp, partner-, wife, husband, widow-, dependant-, dependent-, beneficiar[yi], second life, joint life, "
    "survivor-, conyuge, viud-, conjoint-, ehe-, witwe-, hinterblieben-, coniuge, conjuge"
)
_SHARE = any_of("pct, percent-, share, fraction, proportion, rate, ratio, porcentaje, taux, anteil-, satz")
_AGE = any_of("age, edad, -alter, eta, idade, -leeftijd")
# In the order in which they are tried.
_TERMS = {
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
_WHOLE_HEADERS = {
    "term": re.compile(r"(remaining |policy |payment )?(term|plazo|duree|laufzeit)( in)?( years| months)?"),
    "lives": re.compile(r"lives|runs while"),
    "benefit": re.compile(r"benefit( type)?"),
    "start-age": re.compile(r"nra|npa|(edad (de )?)?jubilacion|renten(beginn)?alter|(pension|vesting) age"),
    "age": re.compile(r"(current |attained |exact |member )?(age|edad|alter)( now| at valuation| exact| actual)?"),
}
MONTHLY = any_of("month-, mensual-, mensuel-, monat-, mensile, maand-")
OTHER_PERIOD = any_of("week-, quarter-, trimestr-, instal?lment, per payment, semanal, thousands?, 000, k")
MONTHS = any_of("months?, meses, mois, monate")
PER_CENT = re.compile(r"%|\b(pct|per ?cent\w*|porcentaje|prozent)\b")
WORDS: dict[str, dict[object, re.Pattern[str]]] = {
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


class NotABook(DataError):
    """A sheet that holds something else."""


def _of_the_spouse(words: str, column: Column) -> str | None:
    role = of_records.role_named(_SPOUSE.sub("", words))
    if role in ("birth-date", "sex"):
        return f"spouse-{role}"
    if _AGE.search(words):
        return None if re.search("diff|gap", words) else "spouse-age"
    values = numbers_among(column)
    if role in ("ignore", "id") or not len(values):
        return "ignore" if role in ("ignore", "id") else None
    if _SHARE.search(words) or "%" in column.name or _TERMS["reversion"].search(words):
        return "reversion"
    return ("spouse-amount" if values.max() > 100 else "reversion") if role == "amount" else None


def role_of(column: Column) -> str | None:
    words, of_a_record = words_of(column.name), of_records.role_named(column.name)
    if _SPOUSE.search(words):
        return _of_the_spouse(words, column)
    is_number = 2 * sum(bool(re.search(r"\d", text)) for text in column.texts) >= len(column.texts)
    for role, pattern in _WHOLE_HEADERS.items():
        if pattern.fullmatch(words) and not (role == "benefit" and is_number):
            return role
    for role, pattern in _TERMS.items():
        if pattern.search(words) and (is_number or role in WORDS) and not _AGE.search(words):
            return None if role == "deferred" and of_a_record == "amount" else role
    if of_a_record in ("entry-age", "exit-age"):
        is_start = re.search(r"start|retire|commence|begin|inici", words)
        return "end-age" if of_a_record == "exit-age" else "start-age" if is_start else None
    if of_a_record == "entry" and re.search(r"start|retire|commence|inici", words) and holds_dates(column):
        return "start-date"
    if of_a_record == "death":
        return "death-date" if holds_dates(column) or not column.texts else "status"
    if of_a_record == "amount" and not is_number:
        return None
    return of_a_record if of_a_record in ("id", "sex", "birth-date", "amount", "status", "ignore") else None


def answered(table: Listing, answers: BookAnswers) -> Roles:
    given = {plain(key): role for key, role in answers.columns.items()}
    found = {column: given.get(str(column.number)) or given.get(plain(column.name)) for column in table.columns}
    return {column: role for column, role in found.items() if role}


def _is_a_group(column: Column) -> bool:
    """Also in a small book, where few values are many of its rows."""
    is_short = 0 < len(column.texts) <= 30 and len(set(column.texts)) <= len(column.texts) / 2 + 1
    return bool(column.name) and (has_few_values(column) or is_short) and not holds_dates(column)


def roles_of(table: Listing, answers: BookAnswers) -> Roles:
    """A column with no role, and with few values, is kept to group by."""
    given = answered(table, answers)
    named = {c: role for c in table.columns if c not in given and (role := role_of(c)) and role not in given.values()}
    roles = {c: role for c in table.columns if (role := (named | given).get(c))}
    holders = {
        role: [c for c in roles if roles[c] == role] for role in roles.values() if role not in ("group", "ignore")
    }
    for column in holders.get("id", [])[1:]:
        roles[column] = "ignore"
    if twice := [role for role, own in holders.items() if len(own) > 1 and role != "id"]:
        keys = answer_keys(table)
        proposal = {keys[c]: "ignore" if n else role for role in twice for n, c in enumerate(holders[role])}
        names = listing(f"'{column.key}'" for column in holders[twice[0]])
        question = f"{table.place}: {names} could each be the {BOOK_ROLES[twice[0]].lower()}. Which is it?"
        raise asked(question, "columns", answers.columns | proposal)
    lacking = [what for what, role in (("a sex", "sex"), ("an amount", "amount")) if role not in holders]
    if "*" in answers.sexes and "a sex" in lacking:
        lacking.remove("a sex")
    if not {"birth-date", "age"} & set(holders):
        lacking.append("a date of birth or an age")
    if lacking:
        raise NotABook(
            f"{table.place} has no column that is known as {' or as '.join(lacking)}. A book needs a sex, a date of "
            "birth or an age, and an amount. Name them with --book-columns, as in 'Born=birth-date,4=amount'."
        )
    return roles | {column: "group" for column in table.columns if column not in roles and _is_a_group(column)}


def doubts_about(table: Listing, roles: Roles, answers: BookAnswers) -> list[str]:
    """Columns that play no part in the value, but look as if they should; unless the user has said so."""
    given, idle = answered(table, answers), []
    for column in table.columns:
        words = words_of(column.name)
        if column in given or roles.get(column, "group") != "group" or not column.texts:
            continue
        is_a_term = _SPOUSE.search(words) or any(pattern.search(words) for pattern in _TERMS.values())
        is_a_term = is_a_term or of_records.role_named(column.name) == "exit" or of_records.counts_lives(column.name)
        is_money = re.search(r"currency|ccy|divisa|moneda|wahrung|devise", words) and len(set(column.texts)) > 1
        if is_a_term or is_money or re.search(r"lump|bonus|commut|arrears|advance|joint|loading|rating", words):
            idle.append(f"'{column.key}'")
    if not idle:
        return []
    return [
        f"The value takes no account of {listing(idle)}. If that changes what is paid, the value is wrong. "
        "Give each such column a role, or the role ignore."
    ]
