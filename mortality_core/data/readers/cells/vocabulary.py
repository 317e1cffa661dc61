"""What columns and sexes are called. Words only second what the values say, so these lists need not be whole.

But values cannot tell a man from a woman, so the sexes are here in many languages. Phrases are separated by commas.
"""

import re
from functools import lru_cache

from mortality_core.data.names import plain
from mortality_core.data.readers.cells.labels import without_periods
from mortality_core.data.readers.cells.measure_words import MEASURES, phrase_table, unit_in

COLUMNS = phrase_table(
    year="year, years, yr, t, period, periods, time, time period, calendar year, year of death, date, ano, anos, anio,"
    "any, periodo, annee, periode, jahr, berichtsjahr, zeit, anno, jaar, perioden, ar, aar, time labels,"
    "ref date, reference period, year code",
    birth_year="cohort, birth cohort, birth year, year of birth, yob, generation, geburtsjahr, "
    "geburtsjahrgang, jahrgang,"
    "annee de naissance, ano de nacimiento, generacion, anno di nascita, geboortejaar",
    duration="duration, dur, policy year, select year, select duration",
    age="age, ages, x, age x, age group, age groups, agegroup, agegrp, age class, age band, age labels, attained age,"
    "age last birthday, age nearest, exact age, age years, age in years, agegrpstart, edad, edades, grupo de "
    "edad, edat,"
    "alter, altersgruppe, altersjahr, vollendetes alter, eta, classe di eta, idade, leeftijd, alder, groupe d age,"
    "issue age, iss age, age at entry, entry age, att age",
    sex="sex, sexes, gender, sex labels, sexo, sexe, geschlecht, sesso, genere, genero, geslacht, kon, kjonn,"
    "køn, kyn, sukupuoli, płeć, pohlaví, pohlavie, spol, nem, lytis, dzimums, sugu, cinsiyet, пол, стать, φύλο,"
    "jenis kelamin, 性別, 性别, 성별",
    part="cause, causes, cause of death, causes of death, underlying cause, icd, icd10, icd 10, icd chapter, causa,"
    "causas, causa de muerte, causa di morte, causa de morte, cause de deces, todesursache, todesursachen,"
    "doodsoorzaak, doodsoorzaken, dodsorsak, dodsarsak, place of death, triangle, lexis, lexis triangle",
    population="population, populations, pop, popname, population name, pop name, country, country name, region, "
    "regions,"
    "region name, state, province, area, location, place, geo, geo labels, name, group, portfolio, territory, entity,"
    "ccaa, ccaa name, comunidad, comunidad autonoma, comunidades autonomas, comunidades y ciudades autonomas, "
    "provincia,"
    "provincias, pais, poblacion, municipio, municipios, pays, departement, land, bundesland, gebiet, kanton, regione,"
    "territorio, paese, regiao, regio, geopolitical entity reporting",
    code=(
        "code, ccaa code, iso3 code, iso3, iso, country code, region code, geo codes, cod regione, cod provincia, "
        "codigo"
    ),
    measure="measure, indicator, indic de, variable, function, functions, funciones, indicador, indicateur, indicatore,"
    "element, characteristics, contents, kennzahl, statistic, quantity, metric, demographic indicator, "
    "funzioni biometriche",
    value="value, values, obs value, valor, valeur, wert, valore, waarde, rate, rates, mortality, mortality rate,"
    "crude rate, mortality rates, tasa, taux, mortalidad, mortalite, sterblichkeit, count, number",
    ignore="tx, sx, nx, 12ax, e0,"
    "midperiod, sortorder, notes, note, id, index, row, obs flag, conf status, freq, unit, structure,"
    "structure id, dataflow, last update, source, openinterval, agegrpspan, informazioni, anni vissuti,"
    "decimals, uom id, scalar id",
)
YEAR_PARTS = phrase_table(
    month="month, months, mth, mm, month of death, mes, meses, mois, monat, monate, maand, mese, manad, maned,"
    "kuukausi, miesiąc, měsíc, месяц, 月, 월",
    quarter="quarter, quarters, qtr, trimestre, quartal, kwartaal, kw, kvartal, kwartał, квартал",
    week="week, weeks, wk, week number, iso week, semana, semaine, woche, kalenderwoche, settimana, vecka, uke, uge,"
    "viikko, tydzień, неделя",
)
SEXES = phrase_table(
    male="male, males, m, h, man, men, boys, mle, sex mle, hombre, hombres, varon, varones, homes, homme, hommes, "
    "masculin,"
    "masculino, mann, manner, maenner, mannlich, maennlich, maschi, maschio, uomini, homens, mannen, menn, mltper,"
    "mand, mies, homem, uomo, maschile, mężczyzna, muž, herren, mannelijk, manlig,"
    "män, mænd, miehet, karlar, mężczyźni, muži, moški, muškarci, férfi, férfiak, masculi, bărbați, erkek, "
    "mehed, vyrai,"
    "vīrieši, мужчины, мужской, чоловіки, мъже, άνδρες, άρρενες, laki laki, 男, 男性, 남자, 남성, ذكور, זכרים, ชาย",
    female="female, females, f, w, v, woman, women, girls, fmle, sex fmle, mujer, mujeres, dones, femme, femmes, "
    "feminin,"
    "femenino, feminino, frau, frauen, weiblich, femmine, femmina, donne, mulheres, vrouwen, kvinner, kvinnor, fltper,"
    "kvinna, kvinne, kvinde, nainen, mulher, femminile, kobieta, žena, damen, vrouwelijk, kvinnlig,"
    "vrouw, kvinder, naiset, konur, kobiety, ženy, ženske, žene, nők, femei, kadın, naised, moterys, sievietes,"
    "женщины, женский, жінки, жени, γυναίκες, θήλεις, perempuan, 女, 女性, 여자, 여성, إناث, נקבות, หญิง",
    total="total, t, b, u, both, both sexes, all, persons, unisex, btsx, sex btsx, ambos, ambos sexos, ambos os "
    "sexos, hm,"
    "ensemble, les deux sexes, insgesamt, zusammen, gesamt, totale, maschi e femmine, totaal, mannen en "
    "vrouwen, bltper,"
    "beide geslachten, beide geschlechter, båda könen, hommes et femmes, hombres y mujeres, männer und frauen,"
    "males and females, men and women, male and female, totalt, samtliga, begge kjønn, i alt, yhteensä, alls,"
    "ogółem, celkem, összesen, toplam, kokku, оба пола, всего, σύνολο, 計, 総数, 合计, 전체, 계",
)
# ISO 5218, which most statistics offices follow; INE codes women as 6.
SEX_CODES = {"1": "male", "2": "female", "6": "female"}
NOT_AN_AGE = re.compile(r"\b(all ages|not stated|unknown)\b")
REMARK = re.compile(
    r"[#*(©_]|(sources?|notes?|footnotes?|fuente|notas?|quelle|fonte|generated|exported|page)\b", re.IGNORECASE
)
ULTIMATE = re.compile(r"ult(imate)?\b")
# Of a row or a category that is the sum of others, or of what could not be placed.
TOTAL = re.compile(
    r"(all|total\w*|tot|todas|todos|tous|alle|insgesamt|zusammen|totaal|ensemble|sum|unk|unknown|no consta|"
    r"not stated|ns|national|nacional)\b"
)
OTHER = r"\b(others?|otr[ao]s|autres|altre|outras|overige|ovriga|andere|ubrigen?|sonstigen?|resto?|remaining)\b"
# The whole of some parts, which 'All other causes' is not.
WHOLE = re.compile(
    rf"(?!.*{OTHER})"
    r"(.* )?(all|total[et]?|totaal|todas|todos|toutes|tutte|alle|alla|insgesamt|zusammen|ensemble)( .*)?"
)
# Words of a name that say nothing about the population.
FILLER = frozenset(
    plain(
        "data datos table tables tabla tafel sheet hoja feuil tabelle foglio life lifetable lifetables "
        "mortality rates rate "
        "and by of the per on for hmd ine ons ssa who wpp eurostat istat period csv txt tsv xlsx xls ods gz "
        "zip rda rds rdata only "
        "parquet px xml json final export copy january jan x year years age ages long wide stats value values continued"
    ).split()
)
_ONLY_BOUNDS = re.compile(r"(\b(lower|upper|limit|bound|ci|\d+)\b ?)+")


def _symbols(text: str) -> str:
    """Return a text as plain words, in which 'q(x)' and 'q_x' are 'qx', and 'qxMale' and 'mxF' are two words."""
    words = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[MF]\b)", " ", text))

    def as_symbol(match: re.Match[str]) -> str:
        return match[0] if match[0] in _WORDS else f"{match[1]}x"

    return re.sub(r"\b(n?[a-z]|12a|qbar) ?[xy]( n| t)?\b", as_symbol, words)


# These end like a symbol, but are not one.
_WORDS = frozenset({"by", "my", "any"})


def _phrases(words: str, table: dict[str, str], shortest: int) -> list[tuple[str, str]]:
    """Return the known phrases in a text with their meanings: the longest first, and none inside another.

    A phrase needs `shortest` letters, unless it is in Chinese, Japanese or Korean.
    """
    tokens = words.split()[:60]
    phrases = []
    for size in range(min(5, len(tokens)), 0, -1):
        for start in range(len(tokens) - size + 1):
            phrase = " ".join(tokens[start : start + size])
            if phrase in table and (len(phrase) >= shortest or max(phrase) > "\u3000"):
                phrases.append((phrase, table[phrase]))
                tokens[start : start + size] = ["·"] * size
    return phrases


@lru_cache(maxsize=4096)
def column_role(text: str) -> str | None:
    """Return the role of a column with this name, with or without a remark in brackets, in one language or several."""
    spellings = (plain(text), plain(re.split(r"[(\[:]", text)[0]), _symbols(text))
    in_each_language = {COLUMNS.get(plain(part)) for part in text.split(" / ")}
    shared = in_each_language.pop() if len(in_each_language) == 1 else None
    return next((COLUMNS[words] for words in spellings if words in COLUMNS), shared)


@lru_cache(maxsize=4096)
def sex_in(text: str, prose: bool = False) -> str | None:
    """Return the one sex that a text names. In prose, single letters and words such as 'all' do not count."""
    words = _symbols(text)
    if words in SEXES and (not prose or len(words) > 1 or not words.isascii()):
        return SEXES[words]
    vague = ("total", "all", "both", "man", "totale", "persons") if prose else ()
    sexes = {sex for phrase, sex in _phrases(words, SEXES, 3) if phrase not in vague}
    # 'Total Males' are all the males.
    if len(sexes) == 2 and not prose:
        sexes.discard("total")
    parts = words.split()
    if not sexes and len(parts) == 2 and parts[0] in MEASURES and len(parts[1]) == 1:
        return SEXES.get(parts[1])
    return sexes.pop() if len(sexes) == 1 else None


@lru_cache(maxsize=4096)
def measure_in(text: str, prose: bool = False) -> str | None:
    """Return the measure that a text names: one of the meanings in MEASURES, or 'person-years'."""
    words = _symbols(text)
    # A life table's Lx and Tx are not its lx, whatever else the header says.
    if not prose and re.search(r"(?<![A-Za-z])n?[LT][ _(]?[xy]\b", text) and not text.isupper():
        return "person-years"
    if plain(text) in MEASURES and not (prose and len(words) < 2):
        return MEASURES[plain(text)]
    may_be_one_letter = not prose and len(words.split()) == 2 and sex_in(text) is not None
    measures = {measure for _, measure in _phrases(words, MEASURES, 1 if may_be_one_letter else 2)}
    # 'qx lower' and 'upper 95%' are bounds, but Lower Saxony is a place.
    if re.search(r"\b(lower|upper)\b", words) and (measures or _ONLY_BOUNDS.fullmatch(words)):
        measures.add("ignore")
    if prose:
        measures -= {"ex", "p", "ignore"}
        # A title may mention other things beside its measure.
        if measures & {"q", "m"}:
            measures.discard("improvement")
        if len(measures) > 1:
            measures.discard("other")
    for overriding in ("ignore", "other", "improvement", "ex"):
        if overriding in measures:
            return overriding
    if not prose and not measures and re.match(r"(qbarx|[qm] \w+$)", words):
        return words[0]
    if unit_in(text) and not measures & {"q", "lx"} and re.search(r"\b(population|inhabitants|person years)\b", words):
        return "m"
    if "deaths" in measures and unit_in(text):
        measures.remove("deaths")
        measures.discard("headcount")
    if measures & {"q", "m"}:
        measures &= {"q", "m"}
    elif len(measures) > 1 or unit_in(text):
        measures.discard("headcount")
    return measures.pop() if len(measures) == 1 else None


def without(text: str, *tables: dict[str, str]) -> list[str]:
    """Return the words of a text, less the phrases of these lists.

    A sex's word is taken out only if the text names a sex.
    """
    shortest = 1 if len(plain(text).split()) <= 2 and sex_in(text) else 2
    phrases = [(phrase, meaning) for table in tables for phrase, meaning in _phrases(_symbols(text), table, shortest)]
    known = {
        word for phrase, meaning in phrases if meaning != "total" or sex_in(text) == "total" for word in phrase.split()
    }
    words = re.findall(r"[^\W_]+(?:['’-][^\W_]+)*%?", re.sub(r"\(x(, ?n)?\)|_[xy]\b", "x", text))
    split = []
    for word in words:
        holds_known_word = set(_symbols(word).split()) & known
        split += re.split(r"(?<=[a-z]{2})(?=[A-Z])", word) if holds_known_word else [word]
    return [word for word in split if not set(_symbols(word).split()) <= known]


def text_without(text: str, *tables: dict[str, str]) -> str:
    """Return a text less the phrases of these lists. What is left in one piece keeps its punctuation."""
    words = without(text, *tables)
    written = re.search(r"\W*".join(map(re.escape, words)) + r"[.)'’]*", text) if words else None
    for piece in (written[0], written[0].rstrip(".)")) if written else ():
        if piece.count("(") == piece.count(")"):
            return piece
    return " ".join(words)


@lru_cache(maxsize=4096)
def leftover(text: str) -> str:
    """Return what remains of a name once its sex, measure, years and filler words are gone."""
    words = without(without_periods(re.sub(r"\d+x\d+|(?<=\D)-|-(?=\D)", " ", text)), SEXES, MEASURES)
    return " ".join(word for word in words if plain(word).rstrip("0123456789") not in FILLER)
