"""The words for a book's terms, in its headers and its cells. `rows.vocabulary` has those that records use too.

Words only spare the user a question. A column whose words are unknown is judged by its values, in `looks`.
"""

import re

from mortality_core.rows.words import any_of

# Headers.

SPOUSE = any_of(
    "spous-, sp, partner-, wife, husband, widow-, dependant-, dependent-, beneficiar[yi], second life, joint life, "
    "survivor-, conyuge, viud-, conjoint-, ehe-, witwe-, hinterblieben-, coniuge, conjuge, "
    "reversionary, reversataire"
)
SHARE = any_of("pct, percent-, share, fraction, proportion, rate, ratio, porcentaje, taux, anteil-, satz")
AGE = any_of("age, edad, -alter, eta, idade, -leeftijd")
# The terms of a policy that a word of a header names, in the order in which they are tried.
TERMS = {
    "reversion": any_of("reversion-, reversibilit-"),
    "indexation": any_of(
        "index-, escalat-, esc, increases?, revaloriz-, revalori-, revaluation, cola, growth, crecimiento, dynamik, "
        "-steigerung, rivalutazione, -anpassung, lpi"
    ),
    "guarantee": any_of("guarant-, gtee, certain, -garant-"),
    "frequency": any_of(
        "freq-, frecuencia, periodici-, payments (a|per) year, instal?lments, pagas, fraccionamiento, fractionnement, "
        "zahlweise, zahlungs(weise|abstand), pay(ment)? mode"
    ),
    "timing": any_of("timing, adv(ance)? (or )?arr(ears?)?, arr(ears?)? (or )?adv(ance)?, in (advance|arrears)"),
    "deferred": any_of("deferred, deferral, deferment, diferimiento, differe, aufschub-"),
}
# The roles that only a whole header names.
WHOLE_HEADERS = {
    "term": re.compile(
        r"(remaining |policy |payment )?(term|plazo|duree|laufzeit)( left)?( in)?( years| yrs| months)?"
    ),
    "lives": re.compile(r"lives|runs while"),
    "benefit": re.compile(r"benefit( type)?"),
    "spacing": re.compile(r"spacing"),
    "start-age": re.compile(r"nra|npa|(edad (de )?)?jubilacion|renten(beginn)?alter|(pension|vesting) age"),
    "end-age": re.compile(r"(schluss|end|ablauf)alter|eindleeftijd|(final|cease|ceasing|expiry) age"),
    "form": re.compile(r"form of annuity"),
    "age": re.compile(
        r"(current |attained |exact |member )?(age|edad|alter)"
        r"( now| at valuation| exact| actual| (at )?(last|next|nearest)( birthday)?)?"
    ),
}
# What a whole age under such a header lacks, on average, of the exact one.
TO_EXACT_AGE = {re.compile(r"\blast\b"): 0.5, re.compile(r"\bnext\b"): -0.5}
REMAINING = any_of("remain-, left, outstanding, unexpired, residu-, restant-, rest-, pendiente")
# Words that make a header's age or date that of the first payment, of the purchase, or of the end.
START_OF_AGE = re.compile(r"start|retire|commence|begin|inici")
START_OF_DATE = re.compile(r"start|retire|commence|inici|vesting|\bnrd\b|rentenbeginn|jubilacion|first payment")
DATE = any_of("(?<!to )date, dt, fecha, -datum, nrd, rentenbeginn")
YEAR_OF_A_START = re.compile(r"(year of )?(start|retirement|commencement|purchase|issue)( year)?")
PENSION = any_of("pension, annuity, amount, benefit, renta, -rente")
PURCHASE = any_of("purchase-, bought, selection, selected, compra, contratacion, achat, kauf-, abschluss-")
END_OF_PAYMENTS = any_of(
    "end, expir-, cease, cessation, until, stop, matur-, fin, fine, fim, vencimiento, hasta, jusqu-, scadenza, -ende, "
    "ablauf-, bis, eind-, slut-, ophor-"
)
# A header with one of these tells something about an increase or a frequency, and not the term itself.
ABOUT_A_TERM = any_of("dates?, month, cap, max-, min-, floor, freq-, premiums?, review, last, latest, previous")
IN_DEFERMENT = any_of("defer-, revaluation, pre retirement, before")
PAYMENTS_A_YEAR = re.compile(r"\b(a|per|al|par|pro) (year|annum|ano|an|jahr)\b|\bp ?a\b|pagas|number|\bno\b")
MONTHS_APART = any_of("months?, meses, mois, monate-, interval-, every")
_AT_THE_START = (
    "original, initial-, inicial, iniziale, starting, anfang-, ursprung-, aanvang-, "
    "at (date of )?(retirement|leaving|exit|start|commencement|inception|outset|dol)"
)
# Of two rival amounts, these mark the one that is paid today, and the one that is not.
CURRENT = any_of("current-, in pay(ment)?, actual, actuel-, attuale, atual, aktuell-, laufend-, huidig-, revalued, now")
UNREDUCED = any_of("accrued, unreduced, normal, nr[ad], before, pre commutation, base, basic")
AT_THE_START = any_of(_AT_THE_START)
IN_YEARS = any_of("years?, yrs?, anos, ans, jahre-")
# Money that is never owed on top of the pension.
_NOT_OWED = (
    "premiums?, prima, premio, -pramie, price, fund, -reserv[ae]s?, -value, cetv, liability, provision-, "
    r"deckungs\w*, "
    "-ruckstellung, barwert, voorziening, salary, salario, salaire, -gehalt, earnings, wages?, contribution-, "
    "beitrag-, -tax, paye, -steuer, impot, skatt?, loonheffing, ritenut-, retenc-, withh-, prelev-, irpf, irpef, "
    "deduct-, nett?[oa]?, liquido, fees?, ytd, to date, cumul-, previous, prior, last year, vorjahr-, "
    f"increase amount, {_AT_THE_START}"
)
NOT_OWED = any_of(_NOT_OWED)
# Money that is not a pension for life, or not the whole of the present one.
OTHER_MONEY = any_of(
    "lump, cash, pcls, commut-, capital, -kapital, arrears, bonus, death, funeral, bridg-, temporary, "
    f"sum (assured|insured), {_NOT_OWED}"
)
TRANCHE = any_of(r"(pre|post) ?\d+, gmp, excess, xs, tranche ?\d*, tramo ?\d*, part, element, slice")
ADDITION = any_of("supplement-, suplement-, complement-, additional, avcs?, top up, zulage-, zuschlag-, zusatz-")
PART = any_of("of which, thereof, davon, dont, waarvan, di cui")
TOTAL = any_of("(sub|grand)? ?tota+l-, sum, suma, summe, gesamt-, insgesamt, somme, razem, yhteensa, summa, итого")
AVERAGE = any_of("average, mean, count, media, promedio, moyenne, durchschnitt")
OTHER_RATES = any_of(
    "interes-, interet, -zins-, discount, yield, -tax, irpf, retencion, commission, comision, fees?, charges?, "
    "expenses?, gastos, tecnico, technique, loading, rating, contribution-, accrual, qx?, mortality, annuity rate, "
    "cap, max-, min-, floor, part ?time, fte, deeltijd-, teilzeit-, temps partiel, jornada"
)
OTHER_EVENTS = any_of(
    "join-, hire-, entry, entered, left, leav-, exit, service, marri-, next, last, review-, updated?, alta, baja, "
    "ingreso, antiguedad, eintritt-, austritt-, entree, embauche"
)
DATE_OF_THE_FILE = any_of("valuation, extract-, report-, as (at|of), run, effective, stichtag, valoracion, calcul-")
# Whole numbers under these are codes.
CODE = any_of(
    "-code, codigo, cod, cp, plz, id, ref, key, row, seq, tel-, phone, mobile, account, sort, nino, nr, num-, no"
)
GROUP = any_of(
    "population, section, scheme, plan, group-, grupo, -gruppe, class-, clase, categor-, kategorie, region-, provinc-, "
    "branch, employer, product-, produ[ik]t, tarif-, type, tipo, band, segment, portfolio, colectivo, division, grade"
)
PHASE_FLAG = re.compile(r"(is )?(deferred|in payment|retired|pensioner)( flag| ind| indicator| y n)?")
MARITAL = any_of("marital, civil, familial-, familien-, smok-, tax, health")
# Headers that have no role, though their columns may change what is paid.
OTHER_TERMS = re.compile(r"lump|bonus|commut|arrears|advance|joint|loading|rating|impair|enhanced|lives")
CURRENCY_HEADER = re.compile(r"currency|ccy|divisa|moneda|wahrung|devise|valuta")

# The period and the unit of an amount, in a header or a title. 'other' is one such as a fortnight.

PERIODS = {
    "other": any_of(
        r"half-, semi-, semes-, halb-, bi ?(annual|month|week|mes)-, fortnight-, quincen-, \w+ weeks, "
        r"(\d|two|three|four|six) (weekly|monthly), daily, per day, diari[oa]"
    ),
    "quarter": any_of("quarter-, qtr-, trimestr-, viertel-, quartal-, kwart[a]+l-"),
    "week": any_of("week-, wk, wkly, p ?w, semana-, hebdo-, wochen-, wochentlich"),
    "month": any_of(
        "month-, mth-, mo, mtl, pcm, p ?m, mensua-, mensuel-, mensal, mensil-, mes, mois, mese, monat-, maand-, "
        "manad-, maned-, mnd, miesi[ae]c-, kuukausi-, kk"
    ),
    "year": any_of(
        r"annual-, ann, yearly, (?<!last )(?<!this )(?<!prior )y(ea)?r(?! end| to| \d), annum, p ?a, anual-, annuel-, "
        "annu[oa], (al|por) ano, par an, jahres-, jahrlich-, (pro|im) jahr, jaar-, arlig-, ars(belop|pens)-, roczn-, "
        "vuosi-"
    ),
    "payment": any_of(
        "(per|each|one|por|par|pro|je) (payment|pay|period|paga?o?|versement|echeance|zahlung), instal?lment"
    ),
}
PAID_BY = re.compile(r"\b(paid|payable) (\w+ly|per \w+)")
PAYMENT = any_of(
    "payments?, pmt, pymt, pay, paid, cheque, paga, pago, cuota, versement, arrerage-, zahl-, rata, termijn-"
)
IN_PAYMENT_AMOUNT = re.compile(r"\b(in|en) (payment|pay|pago)\b")
_MONEY = r"(amounts?|pensions?|annuit\w+|benefits?|figures|values|importes?|rentas?|montants?|\w*renten?|betrage)"
NAMES_MONEY = re.compile(rf"\b({_MONEY}|bedragen|importi|valores|eur|euros?|gbp|usd|chf|pounds|dollars)\b")
# A period that is that of a count or a rate, as in 'payments per year' and '3% a year'.
PERIOD_OF_ANOTHER = re.compile(
    r"(?i)(%|per ?cent|\b(times|payments|instal?lments|pagas|ve[cz]es|fois|mal|zahlungen|raten))"
    r"( [^\W\d]+)? ?\b(p\.? ?a\b|(per|por|par|pro|al|a) \w+|\w+(ly|lich)\b)"
)
PERIOD_OF_MONEY = re.compile(
    rf"\b\w+ {_MONEY}\b(?! (report|review|extract|valuation|statement|run|payroll|list))|"
    rf"\b{_MONEY} (are |is |son |sont |sind |shown |stated |given |in \w+ |en \w+ )*"
    r"(?!annual \w+ion|\w+ (report|review|extract))(\w+ly|annual|\w+(al|el)(e|es|s)?|\w+lich)\b|"
    r"\b(per|por|par|pro|al) (annum|year|month|week|payment|ano|mes|an|mois|jahr|monat)\b|"
    r"\bp a\b|\bjahres(rente|betr)\w+"
)
_IS_PAID = r"paid|payables?|verse\w*|payee?s?|pagader\w+|pagad[oa]s|pagat[ei]|zahlbar|(aus)?zahlung|\w*beta+l\w*"
FREQUENCY_IN_A_TITLE = re.compile(
    rf"\b({_IS_PAID}) ((half|semi|bi|four|six|\d) )?\w+(ly|ment|mente|lich|lijks|vis)\b|"
    r"\b1[234] ?(pagas|payments|instal?lments|mensilita|mensualidades|mal|ve[cz]es|fois|volte|times)\b"
)
ARREARS_IN_A_TITLE = any_of(
    "in arrears?, (terme )?echu, nachschussig-, posticipat-, postecipad-, achteraf, vencid[oa]s?, "
    "pos?t?pagables?, postnumerando, efterskott, etterskudd-, bagud-, z dolu, jalkikateen, monatsende, "
    "(end|last (working |business )?day) of (each|every|the) (month|quarter|period), fin de (mes|mois|trimestre)"
)
ADVANCE_IN_A_TITLE = any_of(
    "in advance, a echoir, d avance, vorschussig-, anticipad-, anticipat[aeio], vooraf, forskott"
)
RISE_IN_A_TITLE = re.compile(
    r"\b(increas\w+|escalat\w+|rise|rising|indexed|revaloriz\w+) (\w+ )?(by|at|with|of|to|in line|al|del|\d)|"
    r"\d (\w+ ){0,2}(increas|escalat|indexation)|\b([cr]pi|index|inflation) linked|"
    r"\d (\w+ ){0,3}(angepasst|erhoht|verhoogd)"
)
SHARE_IN_A_TITLE = re.compile(
    r"\d (\w+ )?(spouse|widow|revers|dependant)|(spouse|revers)\w* (\w+ ){0,3}\d\d\b|joint (life|and survivor)|"
    r"(half|thirds?) (\w+ ){0,4}(spouse|widow)|(spouse|widow)\w* (\w+ ){0,5}(half|thirds?)\b"
)
GUARANTEE_IN_A_TITLE = re.compile(
    r"(\d|five|ten) (years?|yrs?) (guarant|certain)|guarant\w+ (for|of|period)|garant\w* (\w+ ){0,3}\d\d?\b|"
    r"\b\d\d? (\w+ ){0,3}\w*garant"
)
NAMES_A_UNIT = re.compile(r"(?i)\b(in|en)\b|[(€£$]")
THOUSANDS = re.compile(
    r"(?i)(?<![^\W_])(thousands?|tsd|tausend|miles|milliers|migliaia|[kt](eur|gbp|usd|chf))(?![^\W_])|"
    r"(?<![\d,.])000s?(?!\d)|(x|in|en) ?1[,.]?000(?![\d,.])|[€£$] ?k\b|\b[kt][€£$]|(?<!401)\(k\)|_k$"
)
CENTS = any_of("(?<!per )cents, pence, pennies, centimos, centavos, centimes, centesimi, rappen, in cent")

# Cells.

CURRENCY_CODES = frozenset(
    "EUR USD GBP CHF JPY CAD AUD NZD SEK NOK DKK PLN CZK HUF RON ZAR BRL MXN CLP INR CNY HKD SGD € $ £ ¥".split()  # noqa: SIM905
)
# The currencies that each sign, in capitals, may stand for.
CURRENCY_SIGNS = {
    "€": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY"),
    "₹": ("INR",),
    "ZŁ": ("PLN",),
    "KČ": ("CZK",),
    "KR": ("SEK", "NOK", "DKK"),
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN", "BRL", "CLP"),
    "US$": ("USD",),
    "C$": ("CAD",),
    "CA$": ("CAD",),
    "A$": ("AUD",),
    "AU$": ("AUD",),
    "NZ$": ("NZD",),
    "HK$": ("HKD",),
    "MX$": ("MXN",),
    "R$": ("BRL",),
}
NUMERALS = {
    "1": "one|once",
    "2": "two|twice|dos|deux|zwei",
    "3": "three|tres|trois|drei",
    "4": "four|cuatro|quatre|vier",
    "6": "six|seis|sechs",
    "12": "twelve|doce|douze",
    "13": "thirteen|trece",
    "14": "fourteen|catorce",
}
# The words for each frequency, in the order in which they are tried.
FREQUENCIES = {
    "24": any_of("(semi|half) ?month-, 2 (x |times )?(a |per )month, quincen-, halbmonat-, sm"),
    "26": any_of("fortnight-, bi ?weekly, catorcenal, zweiwoch-, tweewek-"),
    "four-weekly": any_of("lunar, vierwoch-, vierwek-"),
    "52": any_of("week(ly)?, wk, wkly, semanal-, hebdo-, wochentlich, settimanal-, wekelijks, w"),
    "6": any_of("bimestr-, zweimonat-, tweemaand-"),
    "3": any_of("[cq]ua[td]rimestr-, termly"),
    "2": any_of("half-, semi-, semes-, halb-, halv-, bi ?annual-, polrocz-, puolivuo-, hy"),
    "4": any_of("quarter-, qtr-, qtly, trimes-, viertel-, quartal-, k[vw]arta-, driemaand-, neljannes-, q"),
    "12": any_of(
        "monthly, month, mth-, mtl, mensual-, mensuel-, mensal-, monatlich, mensile, maand-, manad-, maned-, "
        "miesi[ae]c-, kuukausi-, m"
    ),
    "1": any_of(
        "annual-, ann, annum, yearly, year, yr, anual-, annuel-, annuo, jahrlich, jaar-, arlig-, roczn-, vuosi-, a, y"
    ),
}
# These have a likeliest meaning, and others.
LIKELY_FREQUENCIES = {
    "6": re.compile(r"bi ?monthly|every other month|b"),
    "24": re.compile(r"bi ?mensu[ae]l\w*"),
    "4": re.compile(r"tri ?monthly|t|v|k"),
    "2": re.compile(r"h|s|sa"),
    "26": re.compile(r"every other week|f|bw"),
    "1": re.compile(r"12 monthly|j"),
}
CHANGES_A_FREQUENCY = re.compile(r"\d|\b(other|alternate|second|extras?|plus|not)\b")
NO_INCREASE = re.compile(
    r"nil|none|no?|zero|level|flat|false|(no|non|not|un|without|sin|sans|ohne) ?"
    r"(increas|escalat|index|reval|dynam|crecim)\w*|constante?|konstant|ninguna?|aucune?|keine?|geen|nessuna|"
    r"neant|nenhuma?|ingen|brak"
)
SHARES_IN_WORDS = {
    1 / 3: re.compile(r"((a|one) )?third"),
    1 / 2: re.compile(r"((a|one) )?half|mitad|moitie|halfte|helft"),
    2 / 3: re.compile(r"two thirds?|dos tercios|deux tiers|zwei drittel"),
    3 / 4: re.compile(r"three quarters"),
    1.0: re.compile(r"(in )?full"),
}
# Words that leave a rate as it is, as in '3% fixed'.
BESIDE_A_RATE = any_of(
    r"fixe?d?, fij[oa], fest, vast, fisso, flat, compound, p ?a, per, annum, a, year(ly)?, annual(ly)?, anual, annuel, "
    r"jahrlich, at, increas\w+, escalat\w+, spouses?, s, pension, reversion"
)
INDEX = any_of("[cr]pih?-, lpi-, ipca?, hicp, vpi, inflation-, index-, linked, prices, earnings, discretionary")
LEVEL = any_of("level, flat, nil, (non|not|no|un) ?(increas|escalat|index)-")
RISING = any_of("increasing, escalating, rising, revalorizable, dynamisch-")
NAMES_NO_TRANCHE = frozenset({"pension", "annual", "amount", "p", "pa", "of", "de", "in", "rate", "year", "per"})
NOTHING = re.compile(
    r"nil|none|no|zero|life|for life|lifetime|whole (of )?life|vitalici[oa]|ningun[oa]?|aucune?|keine?"
)
IN_PAYMENT = any_of(
    "in pay-, paying, payable, pensioners?, retired, retiree, annuitant, pensionista, jubilad[oa], en pago, pasivo, "
    "retraitee?, en service, rentner-, laufend-, pensionat[oa], gepensioneerd-, ingegaan"
)
DEFERRED = any_of(
    "defer-, preserved, paid up, diferid[oa], differee?, aufgeschoben-, anwart-, differit[oa], slaper, "
    "uitgesteld, premievrij, unverfallbar-, term(inated)? vested, vested term-, fribrev, fripoli-"
)
# These may be a death or another end. Either way nothing is due.
ENDED = any_of(
    "ceased, closed, ended, terminated, finished, exited, no (further )?liability, extin-, eteinte?, estint[oa], "
    "cessat[oa], cessad[oa], baja, clos, cloture-, erloschen, beendet, beeindigd, avslut-, afslut-, ophort"
)
# In a comment, a death after one of these is not the member's.
SOMEONE_ELSE = any_of(
    "mother, father, son, daughter, ex, not, no, if, on, upon, until, after, nicht, si, mari, esposa?"
)
NOT_YET = any_of("not (yet )?(in payment|started|retired|vested), not yet")
NOW_PAID = any_of("in pay-, retired, ex, former-")
DEATH = any_of("dead, died, deceased")
ORIGIN = any_of("source, origin-, previous, prior, former, at (entry|retirement|exit)")
AND = re.compile(r"(?i)[&+/]|\b(and|y|et|und)\b")
ACTIVE = re.compile(r"active( member)?|activ[oa]|actif|aktiv|actief|attiv[oa]")
SURVIVOR = any_of(
    "spouse-, widow-, depend[ae]nt-, survivor, beneficiary, viud-, veu[fv]-, witwe-, hinterblieben-, reversionary"
)
CHILD = any_of("child-, orphan-, orfandad, huerfan-, orphelin-, waise-")
RETIREMENT = any_of("ill health, early, disab-, invalid-, incapaci-")
PRODUCT = any_of("annuity, annuities, renta, rente, plan, policy")
NAMES_A_STATUS = any_of("-status-, estado, estat, statut, etat, stato, situac-, alive, active, in ?force")
UNMARRIED = re.compile(r"s|single|unmarried|not married|widow\w*|divorc\w+|solter[oa]|viud[oa]|celibataire|ledig")
SUSPENDED = any_of("suspen-, on hold, stopped, untraced, pending, ruhend, sospes[oa], not, non")
# For each role that is written in words: its values, and the words for each.
CELL_WORDS: dict[str, dict[str, re.Pattern[str]]] = {
    "timing": {
        "advance": any_of(
            "advance, adv, due, anticipad-, antecipad-, prepagable, avance, echoir, vorsch-, anticipat[oa], vooraf, "
            "pra?enumerando, forskott, forskudd-, forud-, z gory, bo[mp]"
        ),
        "arrears": any_of(
            "arrears?, arr, vencid-, pos?t?pagable, echu, nachsch-, posticipat[oa], postecipad-, achteraf, "
            "postnumerando, efterskott, etterskudd-, bagud-, z dolu, eo[mp]"
        ),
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
    "spacing": {"calendar": any_of("calendar"), "even": any_of("even")},
}
LIKELY_ARREARS = re.compile(r"[renp]|ar|te|post|nach|end\b.*|immediate|after|late")
# Forms of annuity: a joint life, years that are certain, a single life, and what none of these covers.
JOINT = re.compile(
    r"\bjoint|\bj ?(and |n )?[sl]a?(?![a-z])|\bj(?= ?\d)|\bqjsa|\bcontingent|\bca(?= ?\d)|reversi|survivor"
)
CERTAIN = re.compile(
    r"(?<![a-z])(y?c ?(and |n )?[cl]|certain|guarant\w*|garant\w*|gtee\w*|gtd|g(?=\d)|(?<=\d)y?g)(?![a-z])"
)
SINGLE_LIFE = any_of("sla?, life, single, straight, lo, la, simple, vitalici[oa], viagere?, none")
OTHER_FORMS = any_of("only(?<!life only), refund, level income, social security, pop ?up, lump, temporary, term")
# A label with one of these is a term of its policy, whatever column it stands in.
TERM_LABELS = any_of(
    r"guarant-, gtee-, gtd, certain, \d* ?c l, escalating, increasing, indexed, temporary, [cr]pi, lpi, arrears, arr"
)
# Labels of a sum that is paid on death. 'Insurance' alone may be a trade, and 'Death' a status.
INSURANCE = any_of(
    "(term|life|temporary|death) (insurance|assurance|cover), assurance deces, term life, whole (of )?life, "
    "death benefit, endowment, seguro de (vida|fallecimiento|riesgo), vida riesgo, risiko-, temporaire deces"
)
TWO_LIVES = any_of(r"joint, last survivor, reversi-, j[ls]\d*, j [ls]\d*, dos cabezas, deux tetes")
