"""Where a table's year of age starts, as its words say.

exact       x to x + 1                  national tables, and counts by age last birthday at death
nearest     x to x + 1, on average      an insurer's age nearest birthday at the policy anniversary
last        x + 1/2 to x + 3/2          an insurer's age last birthday at the policy anniversary
reached     x - 1/2 to x + 1/2          the age reached in the year, whose age 0 runs from birth to 1/2
"""

import re
from collections.abc import Iterable

from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data.names import plain
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.assembly.half_years import SHIFTED
from mortality_core.data.readers.cells import measure_words
from mortality_core.data.readers.layout import surroundings
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning import q_or_m
from mortality_core.data.readers.meaning.measures import Tables, short_key

# This stands for the basis of a field whose populations each have their own, in their names.
BY_NAME = "by name"
_MOST_NAMES = 300
_AGE = r"\b(ages?|leeftijd\w*|\w*alter\w*|alder\w*|edad\w*|eta|idade|ika|wiek\w*|vek|возраст\w*)\b"
_BIRTHDAY = (
    r"(birthday|anniversaire|cumpleanos|compleanno|aniversario|geburtstag|verjaardag|fodels?edag|fodselsdag|urodzin)"
)
_REACHED = (
    r"(reached|attained|atteint|erreicht|alcanzad|cumplid|raggiunt|compiut|bereikt|atingid|uppnad|oppnad|opnaet|"
    r"osiagni|dosazen)\w*"
)
_IN_THE_YEAR = (
    r"((in|during|within) (the |that )?(calendar )?year|"
    r"(dans|au cours de|en cours d|durant|pendant|en fin d) ?l? ?annee|"
    r"im (laufe des )?(kalender|berichts)?jahr|(en|durante) el ano|(nell|nel corso dell|durante l) anno|"
    r"in (de loop van )?het|(no|durante o) ano|(under|i lopet av|i lobet af) (kalender)?aret|w (ciagu )?roku|v roce)"
)
_BIRTH_YEAR = (
    r"(year of birth|birth year|annee de naissance|geburtsjahr|geboortejaar|ano de nasc?imi?ento|anno di nascita)"
)
_PHRASES = {
    "exact": r"\bexact\w* (age|leeftijd)|\bage exact\b|\bedad exacta|\beta esatta|\brevolue?s?\b|\bvollendete|"
    r"\bcompleted (years|age)|\b(anos )?cumplid[oa]s?\b|\bcompiuti\b|verstreken|sterbejahrmethode",
    "nearest": r"\banb\b|\bage near(est)?\b|nearest age|age le plus proche|edad actuarial|idade atuarial|"
    rf"(nearest|nachstgelegene|nachstliegende|dichtstbij|narmaste|naermeste|najblizsz)\w* {_BIRTHDAY}|"
    rf"{_BIRTHDAY} (le plus proche|(mas|mais) (proximo|cercano)|piu (vicino|prossimo))",
    "last": r"\balb\b|\bages? (\w+ ){0,2}last b|\bage last\b|^last birthday|"
    rf"(dernier|ultimo|letzte[mnr]|laatste|senaste|si[sd]+te|ostatni\w*) {_BIRTHDAY}",
    "reached": rf"{_REACHED} (\w+ )?{_IN_THE_YEAR}|{_IN_THE_YEAR} (erreicht|bereikt)|difference de millesimes?|"
    rf"geburtsjahr\w* ?methode|\b(minus|less|moins|menos|meno|min) (the |l |el |o )?{_BIRTH_YEAR}",
    "attained": r"^ages? atteints?$",
    "next": rf"\bage (at )?next\b|\baxb\b|(prochain|proximo|prossimo|nachste[mnr]|volgende|nasta) {_BIRTHDAY}",
    "year-end": rf"{_AGE} (\w+ ){{0,2}}{measure_words.YEAR_END}",
    "year-start": rf"{_AGE} (\w+ ){{0,2}}(1(st|er)? (de )?(jan|enero|gennaio)|january 1\b|"
    r"(start|beginning) of (the )?year|jahres(anfang|beginn)|debut d(e l)? annee|inizio (dell )?anno|"
    r"(inicio|principio) d(el?|o) ano|begin van het jaar|arets (borjan|begyndelse|ingang))",
}
_AT_DEATH = re.compile(r"\bat (time of )?death|\bau deces|\bal (morir|fallecer)|overlijden")
_OF_A_NATION = re.compile(r"\b(national\w*|population|census|statisti\w+)\b")
_MOVED = {
    "last": "by age last birthday at the policy anniversary, so age x runs from x + 1/2 on average",
    "reached": "by the age reached in the year, so age x runs from x - 1/2 on average",
}

AGES_MOVED = FindingKind(
    "ages-moved", Severity.NOTE, "Reading", "A table's ages start half a year off the birthday, and are moved to it."
)
AGES_AT_YEAR_END = FindingKind(
    "ages-at-year-end",
    Severity.CAUTION,
    "Reading",
    "A table counts ages on 31 December. Its rates are kept as published, though they may be half a year young.",
)


def settle_age_bases(tables: Tables, covers: list[str], options: ReadOptions, notes: list[str]) -> dict[Field, str]:
    """Return each field's age basis, or ask for it. `covers` are the lines of the sheets that hold no table."""
    bases: dict[Field, str] = {}
    proposal: dict[str, str] = {}
    questions = []
    on_covers = [line for line in covers if kinds_in([line]) & {"reached", "last"}]
    for fields in tables:
        layout = fields[0].layout
        answer = options.for_table("age_basis", layout.table.keys)
        of_columns = {word for head in layout.heads for word in head.words}
        corner = [text for text in surroundings.header_of(layout) if text not in of_columns]
        around = [*corner, *surroundings.titles_of(layout), *surroundings.footnotes_of(layout)]
        telling = [text for text in around if kinds_in([text])]
        for field in fields:
            names = layout.down["population"].values[:_MOST_NAMES] if "population" in layout.down else []
            if not answer and not telling and field.measure == "q" and any(map(basis_in_name, names)):
                bases[field] = BY_NAME
                continue
            texts = [word for word in field.words if kinds_in([word])] or telling
            basis, is_sure = (answer, True) if answer else _basis_in(texts or on_covers, field, fields, notes)
            if not is_sure or (basis in SHIFTED and not texts and not answer):
                proposal.setdefault(short_key(fields, tables), basis)
                questions.append(_question(field, texts or on_covers))
            bases[field] = basis
    if questions:
        alone = len(proposal) == len(tables)
        raise NeedsAnswer(questions[0], "age_basis", options.proposing("age_basis", proposal, alone=alone))
    return bases


def kinds_in(texts: Iterable[str]) -> set[str]:
    """Return the ways of counting age that these texts mention."""
    kinds = set()
    for words in map(plain, texts):
        found = {kind for kind, phrases in _PHRASES.items() if re.search(phrases, words)}
        kinds |= found - {"exact"} if "reached" in found and re.search("cumplid|compiut", words) else found
    return kinds


def basis_in_name(name: str) -> str | None:
    """Return 'last' for a name such as 'VBT ALB'. ALB alone is Albania."""
    return "last" if re.search(r"\w\W+ALB\b", name) else None


def _row_labels(field: Field) -> list[str]:
    down = field.layout.down
    return [text for role in ("measure", "population") if role in down for text in down[role].values[:_MOST_NAMES]]


def _question(field: Field, texts: list[str]) -> str:
    return (
        f"{field.sheet.place} says '{texts[0][:80]}'. Where does its age x start: at the birthday (exact, nearest), "
        "half a year after it (last, as in an insurer's ALB table), or half a year before it (reached)?"
    )


def _basis_in(texts: list[str], field: Field, fields: list[Field], notes: list[str]) -> tuple[str, bool]:
    """Return the likeliest age basis of a field about which these texts speak, and whether it is beyond doubt."""
    kinds = kinds_in(texts)
    if kinds <= {"exact"} or field.measure == "january-population":
        return "exact", True
    # Deaths and central rates go by the age at death; an insurer's q goes by the age at the start of a policy year.
    is_at_death = any(other.measure in ("deaths", "m", "exposure") for other in fields)
    is_at_death = is_at_death or bool(_AT_DEATH.search(plain(" ".join(texts))))
    readings = [_reading(kind, texts, field, is_at_death, notes) for kind in sorted(kinds, key=list(_PHRASES).index)]
    moves = {basis if basis in SHIFTED else "exact" for basis, _ in readings}
    return readings[-1][0], len(moves) == 1 and all(is_sure for _, is_sure in readings)


def _reading(kind: str, texts: list[str], field: Field, is_at_death: bool, notes: list[str]) -> tuple[str, bool]:
    """Return the age basis that one way of counting age means in this table, and whether it is beyond doubt."""
    if kind == "nearest":
        return ("reached", False) if is_at_death else ("nearest", True)
    if kind == "last":
        return _last_birthday(plain(" ".join(texts)), field, is_at_death)
    if kind == "attained":
        # An insurer's 'âge atteint' is only the age since issue. INSEE's is the age reached in the year.
        return ("exact", True) if q_or_m.is_an_actuarys(field) else ("reached", False)
    if kind == "next":
        # Those aged x next birthday at the anniversary are x - 1/2 on average.
        return "reached", not is_at_death
    if kind == "year-start":
        # A population is counted on 1 January by its ordinary ages.
        is_of_lives = field.measure == "exposure" or field.context.measure == "headcount"
        return ("exact", True) if is_of_lives else ("last", False)
    if kind == "year-end":
        if field.measure in ("q", "p", "m", "lx", "deaths"):
            doubt = (
                f"{field.sheet.file} counts ages on 31 December. Its rates are kept as published. If the deaths are "
                "counted so too, age x runs from x - 1/2, and life expectancy is about 0.4 years too high: "
            )
            notes.append(AGES_AT_YEAR_END.found(doubt, flags.AGE_BASIS, " 'reached' moves them to exact ages."))
        return "exact", True
    return kind, True


def _last_birthday(words: str, field: Field, is_at_death: bool) -> tuple[str, bool]:
    """Return what 'age last birthday' means: an insurer's half year more, or a nation's exact ages."""
    if "anniversary" in words or "policy year" in words:
        return "last", not is_at_death
    if is_at_death:
        return "exact", True
    years = [period.first for period in field.labels["period"].present() if period]
    is_series = len(years) > 1 and max(years) < q_or_m.LAST_OBSERVED_YEAR
    beside_it = [*surroundings.header_of(field.layout), *_row_labels(field)]
    is_insurers = q_or_m.is_an_actuarys(field) or "nearest" in kinds_in(beside_it)
    if re.search(r"\balb\b", words):
        # ALB is also Albania's code.
        if is_insurers or re.search(rf"{_AGE}|\b(fe)?males?\b", words) and not is_series:
            return "last", True
        return ("exact", True) if is_series else ("last", False)
    is_national = is_series or _OF_A_NATION.search(field.context.words)
    if is_insurers:
        return "last", not is_national
    if is_national:
        return "exact", True
    return "exact" if years else "last", False


def note_on(basis: str, file: str) -> str:
    """Return the note on a table whose ages are moved."""
    return AGES_MOVED.found(
        f"{file} is {_MOVED[basis]}. Its rates are moved to exact ages. ", flags.AGE_BASIS, " 'exact' keeps them."
    )
