"""What the columns of records are called, and their statuses and months, in the ordinary reader's languages."""

import re
from functools import lru_cache

from mortality_core.data.names import plain
from mortality_core.data.readers import vocabulary


def any_of(words: str) -> re.Pattern[str]:
    """Each is a whole word, or with a hyphen at either end, a part of one."""
    parts = [rf"\b{word}\b".replace(r"\b-", "").replace(r"-\b", "") for word in words.replace("\n", " ").split(", ")]
    return re.compile("|".join(parts))


_BIRTH = any_of("-birth-, born, dob, yob, -nacim-, nac, naix-, -naiss-, -geburt-, geb, gebdat-, -nasc-, geboorte-")
_ISSUE = any_of("iss-, inception, emision, efecto, effet, souscription, emissione, emissao, policy date, pol date")
_ENTRY = any_of(
    "entry-, entered, in, datein, start-, begin-, join-, from, since, commence-, retire-, enrol-, alta, entrada, "
    "inici-, ingres-, entree, debut, adhesion, eintritt-, -beginn-, zugang-, inizio, decorrenza, ingang-, aanvang-"
)
_EXIT = any_of(
    "exit-, out, dateout, end, ended, enddate, stop, term, terminat-, leav-, left, until, to, cease-, cessa-, "
    "censor-, baja, baixa, salida, sortida, fin, sortie, austritt-, -ende, abgang-, uscita, fine, saida, fim, eind-, "
    "laps-, surrender-, transfer-, withdraw-, cancel-, matur-, expir-, rescate, vencimiento, rachat, storno-, ablauf-"
)
_DEATH = any_of(
    "death-, dod, died, dead, isdead, deceased, event, fallec-, defunc-, muert-, deces, decede, tod, tot, todes-, "
    "sterbe-, verstorben, gestorben, decesso, decedut-, mort[eo], obito, falec-, overl-"
)
_STATUS = any_of(
    "-status-, state, outcome, reason, cause, decrement, alive, survived, active, in ?force, censored, estado, "
    "estat, situac-, causa, motiv-, statut, etat, motif, -grund, stato, reden"
)
_AGE = any_of("age, -age, edad, edat, -alter, eta, idade, -leeftijd")
_DATE = any_of("date-, -date, dt, dob, dod, day, fecha, fec, data, -datum, -tag, year, ano, annee, -jahr, anno")
_TIME = any_of("time, futime, follow up, followup, observed, duration, duracion, duree, dauer, durata")
_CLAIM = any_of("claim, event, decrement, siniestro, sinistre, schaden-")
_COUNT = any_of("count, n, lives, weight, freq-, number of \\w+, anzahl, aantal, effectif")
_UNITS = {"months?|meses|mois|monate|mesi|maanden": 12, "days?|dias|jours|tage|giorni|dagen": 365.25}
_AMOUNT = any_of(
    "amount, amt, pension, annuity, benefit, premium, sum assured, sum insured, face, importe, capital, prima, renta, "
    "montant, rente, -rente, -betrag, -summe, importo, montante, bedrag, uitkering"
)
_ID = any_of(
    "id, -id, ident-, pol num, pol no, policy (no|nr|num|number|ref), member (no|nr|num|number), ref, reference, "
    "poliza, police, polizza, apolice, polis-, -nummer, matricule, nif, dni, nino, ssn"
)
_ID_ALONE = ("policy", "member", "contract", "life", "no", "nr", "num", "numero", "number")
# These identify someone, or are about someone else.
_PERSONAL = any_of(
    "-name, -names, initials, nombre, apellido-, nom, prenom, -nome, -naam, address, street, direccion, adresse, "
    "post ?code, zip, e ?mail, -phone, iban, spouse, partner, conyuge, conjoint, ehe-"
)
_DEATH_WORDS = any_of(
    "deaths?, dead, died, deceased, fallec-, defunc-, muert[eoa], difunt-, mort[eoa]?, deces, decede-, tod, tot, "
    "todesfall, verstorben, gestorben, decesso, decedut[oa], obito, falec-, overl[ei]-"
)
_IN_FORCE_WORDS = any_of(
    "alive, living, active, in ?force, in payment, current, open, surviv-, retired, deferred, paid up, viv[oae], viu, "
    "activ[oa], actiu, (en )?vigor, vigente, vivante?, actif, en cours, lebend, lebt, aktiv, attiv[oa], ativ[oa], "
    "actief, levend, in leven"
)
_LEFT_WORDS = any_of(
    "laps-, surrender-, withdraw-, matur-, expir-, cancel-, transfer-, left, rescat-, anulad[oa], vencid[oa], "
    "vencimiento, rachat, resili-, storn-, ablauf, ruckkauf, riscatt-, resgat-, afkoop, afgekocht"
)
_OTHER_WORDS = any_of("other, censored, otr[oa]s?, autre, sonstige-, altro, outro, overig")
_NEGATION = any_of("not?, non, nicht, niet, nao, spouse, partner")
CURRENCY = r"(?i)[€$£¥]|\b(eur|usd|gbp|chf)\b"
YES = frozenset({"1", "true", "t", "yes", "y", "si", "s", "oui", "ja", "j", "sim", "x", "wahr", "vrai", "verdadero"})
NO = frozenset({"", "0", "false", "f", "no", "n", "non", "nein", "nao", "nee", "falsch", "faux", "falso"})
_MONTHS = (
    "jan ene gen",
    "feb fev",
    "mar mrz maa mrt mae",
    "apr abr avr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dic dez des",
)


def words_of(name: str) -> str:
    return plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


@lru_cache(maxsize=4096)
def role_named(name: str) -> str | None:
    """The role that a header suggests. 'entry', 'exit', 'issue' and 'death' leave it to the cells to say which kind."""
    words = words_of(name)
    if _PERSONAL.search(words):
        return "ignore"
    if vocabulary.column_role(name) == "sex" or any(vocabulary.COLUMNS.get(w) == "sex" for w in words.split()):
        return "sex"
    is_age = bool(_AGE.search(words)) and not re.search(r"\b(cover|percent|mortg|marri|vint|st|w)age\b", words)
    if _DATE.search(words) and (_STATUS.search(words) or _CLAIM.search(words)) and not asks_if_dead(words):
        return "status-date"
    if _STATUS.search(words):
        return "status"
    if _AMOUNT.search(words) and not (is_age or _DATE.search(words) or _ENTRY.search(words) or _ID.search(words)):
        return "amount"
    if _BIRTH.search(words):
        return "birth-date"
    for event, pattern in (("death", _DEATH), ("exit", _EXIT), ("issue", _ISSUE), ("entry", _ENTRY)):
        if pattern.search(re.sub(r"\bin (years|force)\b", "", words)):
            return {"death": "exit-age", "issue": "entry-age"}.get(event, f"{event}-age") if is_age else event
    if is_age:
        return "age" if len(words.split()) == 1 else None
    if _TIME.search(words):
        return "time"
    return "id" if words in _ID_ALONE or (_ID.search(words) and not re.search("(pa|val|cov)id$", words)) else None


def asks_if_dead(name: str) -> bool:
    """Whether a yes under this header is a death."""
    words = words_of(name)
    is_any_event = "event" in words and _DATE.search(words)
    return bool(_DEATH.search(words)) and not _NEGATION.search(words) and not is_any_event


def asks_if_alive(name: str) -> bool:
    return bool(_IN_FORCE_WORDS.search(words_of(name))) or "censor" in words_of(name)


def counts_lives(name: str) -> bool:
    return bool(_COUNT.fullmatch(words_of(name)))


def units_in_a_year(name: str) -> float:
    """Of a column of time observed."""
    return next((count for unit, count in _UNITS.items() if re.search(rf"\b({unit})\b", words_of(name))), 1)


def is_in_force(status: str) -> bool:
    return bool(_IN_FORCE_WORDS.search(plain(status)))


def has_left(status: str) -> bool:
    return bool(_LEFT_WORDS.search(plain(status)))


def status_of(text: str) -> str | None:
    """'death', 'other', or None for a word that is not known."""
    words = plain(text)
    is_death, is_other = (
        bool(_DEATH_WORDS.search(words)),
        is_in_force(text) or has_left(text) or bool(_OTHER_WORDS.search(words)),
    )
    if is_death == is_other or _NEGATION.search(words):
        return None
    return "death" if is_death else "other"


def month_named(word: str) -> int | None:
    return next((n for n, starts in enumerate(_MONTHS, 1) if word.startswith(tuple(starts.split()))), None)
