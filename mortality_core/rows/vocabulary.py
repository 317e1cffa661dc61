"""What the columns about a life are called, and its statuses, in the languages of the reader of mortality data.

Records and books both have such columns. A sheet's header is the row that names the most of them.
"""

import re
from functools import lru_cache

from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.rows.words import any_of, words_of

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
    "sterbe-, verstorben, gestorben, decesso, decedut-, mort[eo], obito, falec-, overl-, "
    "decd, dcd, dth, avlid-, dods-, kuollut, kuolin-, zgonu?"
)
_STATUS = any_of(
    "-status-, state, outcome, reason, cause, decrement, alive, survived, active, in ?force, censored, estado, "
    "estat, situac-, causa, motiv-, statut, etat, motif, -grund, stato, reden"
)
# These make a status one of something other than life.
_OF_SOMETHING_ELSE = any_of("marital, civil-, smok-, health, tax, underwriting, familial-, matrimonial-")
_CODE = any_of(
    "-code, cod, codigo, type, tipo, -typ, class-, categor-, band, group, grupo, -gruppe, region, product, plan, "
    "scheme, section, branch, tarif-, grade, zone, segment, occupation, employer, agent, channel, no, nr, status"
)
_PER_YEAR = re.compile(r"\b(per|a|al|por|par|pro|p) (year|ano|annee|jahr|anno)\b")
_AGE = any_of("age, -age, edad, edat, -alter, eta, idade, -leeftijd")
_DATE = any_of("date-, -date, dt, dob, dod, day, fecha, fec, data, -datum, -tag, year, ano, annee, -jahr, anno")
_TIME = any_of("time, futime, follow up, followup, observed, duration, duracion, duree, dauer, durata")
_CLAIM = any_of("claim, event, decrement, siniestro, sinistre, schaden-")
_COUNT = any_of("count, n, lives, weight, freq-, number of \\w+, anzahl, aantal, effectif")
_AMOUNT = any_of(
    "amount, amt, pension, annuity, benefit, premium, sum assured, sum insured, face, importe, capital, prima, renta, "
    "montant, rente, -rente, -betrag, -summe, importo, montante, bedrag, uitkering"
)
_ID = any_of(
    "id, -id, ident-, pol num, pol no, policy (no|nr|num|number|ref), member (no|nr|num|number), ref, reference, "
    "poliza, police, polizza, apolice, polis-, -nummer, matricule, nif, dni, nino, ssn"
)
_NUMBER = any_of("-nr, -nro, no, num, numero, number, -nummer, matric-")
_ID_ALONE = ("policy", "member", "contract", "life", "no", "nr", "num", "numero", "number")
# These identify someone, or are about someone else.
_PERSONAL = any_of(
    "-name, -names, initials, nombre, apellido-, nom, prenom, -nome, -naam, address, street, direccion, adresse, "
    "post ?code, zip, e ?mail, -phone, iban, spouse, partner, conyuge, conjoint, ehe-"
)
_DEATH_WORDS = any_of(
    "deaths?, dead, died, deceased, fallec-, defunc-, muert[eoa], difunt-, mort[eoa]?, deces, decede-, tod, tot, "
    "todesfall, verstorben, gestorben, decesso, decedut[oa], obito, falec-, overl[ei]-, "
    "avlid-, dod, kuollut, zmarl-, zgon, zemrel-, elhunyt"
)
_IN_FORCE_WORDS = any_of(
    "alive, live, living, active, in ?force, in payment, current, open, surviv-, retired, deferred, paid up, viv[oae], "
    "viu, activ[oa], actiu, (en )?vigor, vigente, vivante?, actif, en cours, lebend, lebt, aktiv, attiv[oa], ativ[oa], "
    "actief, levend, in leven"
)
_LEFT_WORDS = any_of(
    "laps-, surrender-, withdraw-, matur-, expir-, cancel-, transfer-, left, rescat-, anulad[oa], vencid[oa], "
    "vencimiento, rachat, resili-, storn-, ablauf, ruckkauf, riscatt-, resgat-, afkoop, afgekocht, "
    "ubertrag-, overgedragen, -overdracht, traspas-, trasferit-"
)
# A pension that was exchanged for cash. That may have been a part of it, so these only guide a proposal.
_CASHED_WORDS = any_of(
    "commut-, trivial-, cash(ed)? ?out, paid out, refund-, (bought|buy) ?out, lump sum, abgefunden, abfindung, "
    "kapitalisiert, capitalizad[oa], remid[oa], rachete-, tv ?out, xfer-, trf"
)
_IN_PART = any_of("part, partial-, partly, teil-, parcial-, in, pensioner, retired")
_OTHER_WORDS = any_of("other, censored, otr[oa]s?, autre, sonstige-, altro, outro, overig")
_NEGATION = any_of("not?, non, nicht, niet, nao, spouse, partner")
# These words only end like 'age' and 'id'.
_NOT_AN_AGE = re.compile(r"\b(cover|percent|mortg|marri|vint|st|w)age\b")
_NOT_AN_ID = re.compile(r"\w*(pa|val|cov|st|\bt)id\b")
# The events of a life in the order in which they are tried, each with its words and the role of an age at it.
_EVENTS = (
    ("death", _DEATH, "exit-age"),
    ("exit", _EXIT, "exit-age"),
    ("issue", _ISSUE, "entry-age"),
    ("entry", _ENTRY, "entry-age"),
)


@lru_cache(maxsize=4096)
def role_named(header: str) -> str | None:
    """Return the role that a header suggests, or None.

    'entry', 'exit', 'issue' and 'death' leave it to the cells to say whether they are dates, ages or flags.
    """
    words = _PER_YEAR.sub("", words_of(header))
    if _PERSONAL.search(words):
        return "ignore"
    if vocabulary.column_role(header) == "sex" or any(vocabulary.COLUMNS.get(word) == "sex" for word in words.split()):
        return "sex"
    is_age = names_an_age(words)
    if _STATUS.search(words) and _OF_SOMETHING_ELSE.search(words):
        return None
    if _DATE.search(words) and (_STATUS.search(words) or _CLAIM.search(words)) and not asks_if_dead(words):
        return "status-date"
    if _STATUS.search(words):
        return "status"
    is_an_id = bool(_ID.search(_NOT_AN_ID.sub("", words)))
    if _AMOUNT.search(words) and not (is_age or _DATE.search(words) or _ENTRY.search(words) or is_an_id):
        return "amount"
    if _BIRTH.search(words):
        return "birth-date"
    # The 'in' of these phrases is no entry.
    event_words = re.sub(r"\bin (years|force)\b", "", words)
    for event, pattern, role_of_age in _EVENTS:
        if pattern.search(event_words):
            return role_of_age if is_age else event
    if is_age:
        return "age" if len(words.split()) == 1 else None
    if _TIME.search(words):
        return "time"
    return "id" if is_an_id or words in _ID_ALONE else None


def names_an_age(header: str) -> bool:
    """Return whether a header has a word for an age."""
    words = words_of(header)
    return bool(_AGE.search(words)) and not _NOT_AN_AGE.search(words)


def names_a_date(header: str) -> bool:
    """Return whether a header has a word for a date."""
    return bool(_DATE.search(words_of(header)))


def names_an_issue(header: str) -> bool:
    """Return whether a header speaks of a policy's issue."""
    return bool(_ISSUE.search(words_of(header)))


def names_a_number(header: str) -> bool:
    """Return whether a header has a sign for 'number', as in 'Emp #', 'Nº socio' and 'Policenr.'."""
    return bool(re.search(r"(?i)#|\bn\.? ?[º°]", header) or _NUMBER.search(words_of(header)))


def names_a_code(header: str) -> bool:
    """Return whether a header says that its numbers are codes, and measure nothing."""
    words = words_of(header)
    return bool(_CODE.search(words)) and not (_AMOUNT.search(words) or re.match(r"n[or] ", words))


def asks_if_dead(header: str) -> bool:
    """Return whether a yes under this header is a death."""
    words = words_of(header)
    is_any_event = "event" in words and _DATE.search(words)
    return bool(_DEATH.search(words)) and not _NEGATION.search(words) and not is_any_event


def asks_if_alive(header: str) -> bool:
    """Return whether a no under this header may be a death."""
    words = words_of(header)
    return bool(_IN_FORCE_WORDS.search(words)) or "censor" in words


def counts_lives(header: str) -> bool:
    """Return whether a header may stand over the number of lives in each row."""
    return bool(_COUNT.fullmatch(words_of(header)))


def is_in_force(status: str) -> bool:
    """Return whether a status says that the life is still in the portfolio."""
    return bool(_IN_FORCE_WORDS.search(plain(status)))


def has_left(status: str) -> bool:
    """Return whether a status says that the life left alive, as by a lapse or a transfer."""
    return bool(_LEFT_WORDS.search(plain(status))) and not re.search(r"transfer\w* in\b", plain(status))


def seems_cashed(status: str) -> bool:
    """Return whether a status suggests that all of a pension was exchanged for cash."""
    return bool(_CASHED_WORDS.search(plain(status))) and not _IN_PART.search(plain(status).replace("in full", ""))


def names_death(text: str) -> re.Match[str] | None:
    """Find the first word for death in a plain text."""
    return _DEATH_WORDS.search(text)


def status_of(text: str) -> str | None:
    """Return what a status means: 'death', 'other', or None if its words do not say."""
    words = plain(text)
    is_death = bool(_DEATH_WORDS.search(words))
    is_other = is_in_force(text) or has_left(text) or bool(_OTHER_WORDS.search(words))
    if is_death == is_other or _NEGATION.search(words):
        return None
    return "death" if is_death else "other"
