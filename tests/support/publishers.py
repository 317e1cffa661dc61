"""INE, Eurostat and GISCO on loopback: their addresses and the forms of their replies, with simulated figures.

    with Publishers() as publishers, Server(folder, mirror=publishers.url) as server: ...

It has Spain from INE and Italy from Eurostat. A test changes `places` and `outlines`, or queues `faults`.
"""

import copy
import gzip
import json
import math
import re
import threading
from dataclasses import dataclass, field
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np

YEARS = range(1990, 2026)
AGES = ["Y_LT1", *(f"Y{age}" for age in range(1, 100)), "Y_OPEN", "UNK", "TOTAL"]
OPEN, UNKNOWN, TOTAL = 100, 101, 102
# Each region's name, its millions of people, and its column and row on a made-up map.
ITALY = {
    "ITC1": ("Piemonte", 4.3, 0, 1),
    "ITC2": ("Valle d’Aosta/Vallée d’Aoste", 0.12, 0, 0),
    "ITC3": ("Liguria", 1.6, 0, 2),
    "ITC4": ("Lombardia", 9.6, 1, 1),
    "ITF1": ("Abruzzo", 1.3, 3, 4),
    "ITF2": ("Molise", 0.3, 4, 4),
    "ITF3": ("Campania", 5.7, 3, 5),
    "ITF4": ("Puglia", 4.0, 5, 5),
    "ITF5": ("Basilicata", 0.6, 4, 5),
    "ITF6": ("Calabria", 2.0, 4, 6),
    "ITG1": ("Sicilia", 5.0, 3, 7),
    "ITG2": ("Sardegna", 1.6, 0, 5),
    "ITH1": ("Provincia Autonoma di Bolzano/Bozen", 0.5, 2, 0),
    "ITH2": ("Provincia Autonoma di Trento", 0.5, 1, 0),
    "ITH3": ("Veneto", 4.8, 2, 1),
    "ITH4": ("Friuli-Venezia Giulia", 1.2, 3, 1),
    "ITH5": ("Emilia-Romagna", 4.3, 1, 2),
    "ITI1": ("Toscana", 3.6, 1, 3),
    "ITI2": ("Umbria", 0.9, 2, 3),
    "ITI3": ("Marche", 1.5, 3, 3),
    "ITI4": ("Lazio", 5.5, 2, 4),
}
INE_REGIONS = (
    "01 Andalucía;02 Aragón;03 Asturias, Principado de;04 Balears, Illes;05 Canarias;06 Cantabria;07 Castilla y León;"
    "08 Castilla - La Mancha;09 Cataluña;10 Comunitat Valenciana;11 Extremadura;12 Galicia;13 Madrid, Comunidad de;"
    "14 Murcia, Región de;15 Navarra, Comunidad Foral de;16 País Vasco;17 Rioja, La;18 Ceuta;19 Melilla"
)
INE_PROVINCES = (
    "02 Albacete;03 Alicante/Alacant;04 Almería;01 Araba/Álava;33 Asturias;05 Ávila;06 Badajoz;07 Balears, Illes;"
    "08 Barcelona;48 Bizkaia;09 Burgos;10 Cáceres;11 Cádiz;39 Cantabria;12 Castellón/Castelló;13 Ciudad Real;"
    "14 Córdoba;15 Coruña, A;16 Cuenca;20 Gipuzkoa;17 Girona;18 Granada;19 Guadalajara;21 Huelva;22 Huesca;23 Jaén;"
    "24 León;25 Lleida;27 Lugo;28 Madrid;29 Málaga;30 Murcia;31 Navarra;32 Ourense;34 Palencia;35 Palmas, Las;"
    "36 Pontevedra;26 Rioja, La;37 Salamanca;38 Santa Cruz de Tenerife;40 Segovia;41 Sevilla;42 Soria;43 Tarragona;"
    "44 Teruel;45 Toledo;46 Valencia/València;47 Valladolid;49 Zamora;50 Zaragoza;51 Ceuta;52 Melilla"
)
_INE_PLACES = {27154: ("Comunidades y Ciudades Autónomas", INE_REGIONS), 27155: ("Provincias", INE_PROVINCES)}
_INE_SEXES = {"Ambos sexos": 0.5, "Hombres": 0, "Mujeres": 1}
_INE_FUNCTIONS = (
    "Tasa de mortalidad",
    "Promedio de años vividos el último año de vida",
    "Riesgo de muerte",
    "Supervivientes",
    "Defunciones teóricas",
    "Población estacionaria",
    "Tiempo por vivir",
    "Esperanza de vida",
)
_EUROSTAT_TABLES = {
    "demo_magec": ("deaths", "Deaths by age and sex"),
    "demo_pjan": ("population", "Population on 1 January by age and sex"),
    "demo_r_magec": ("deaths", "Deaths by age, sex and NUTS 2 region"),
    "demo_r_d2jan": ("population", "Population on 1 January by age, sex and NUTS 2 region"),
}
_AGE_LABELS = {"Y_LT1": "Less than 1 year", "Y1": "1 year", "Y_OPEN": "Open-ended age class", "UNK": "Unknown"}
TRY_LATER = {
    "status": 413,
    "id": 413,
    "label": "ASYNCHRONOUS_RESPONSE. Your request will be treated asynchronously. Please try again later.",
}


def true_rates(female, year, level=1.0):
    """The death rates at ages 0 to 110."""
    age = np.arange(111) + 0.5
    senescent = np.exp(-10.3 - 0.9 * female + (0.097 + 0.005 * female) * age)
    rates = 0.006 * np.exp(-3 * np.floor(age)) + 0.0002 + senescent / (1 + senescent)
    return level * rates * np.exp(-(0.028 - 0.00024 * age) * (year - 1990))


@dataclass
class Place:
    """Eurostat's counts for a code, over (sex, year, age) as in YEARS and AGES. `flags` are by measure and year."""

    label: str
    deaths: np.ndarray
    population: np.ndarray
    flags: dict = field(default_factory=dict)

    def during(self, first, last, label=None):
        """A copy with the deaths of these years alone, and the populations from their start to their end."""
        part, years = copy.deepcopy(self), np.array(YEARS)
        part.label = label or self.label
        part.deaths[:, (years < first) | (years > last)] = np.nan
        part.population[:, (years < first) | (years > last + 1)] = np.nan
        return part


def at(year):
    return YEARS.index(year)


def simulated_place(label, millions=1.0, seed=0):
    """A place with deaths from 1990 to 2024, and populations until 2025."""
    random = np.random.default_rng(seed)
    level, shocks = random.lognormal(0, 0.05), random.lognormal(0, 0.015, len(YEARS))
    rates = np.array(
        [[true_rates(sex, year, level * shock) for year, shock in zip(YEARS, shocks, strict=True)] for sex in (0, 1)]
    )
    people = np.round(millions * 6200 * np.exp(-np.cumsum(rates, axis=-1) + rates / 2))
    deaths = random.poisson(rates * (people + np.roll(people, -1, axis=1)) / 2).astype(float)

    def published(counts):
        rest = [counts[..., OPEN:].sum(-1), np.zeros(counts.shape[:2]), counts.sum(-1)]
        return np.concatenate([counts[..., :OPEN], np.stack(rest, axis=-1)], axis=-1)

    return Place(label, published(deaths), published(people)).during(YEARS[0], YEARS[-2])


def sum_of(label, places):
    places = list(places)
    return Place(label, sum(place.deaths for place in places), sum(place.population for place in places))


def country(code, label, regions):
    """The places of a country, from its regions' labels by their codes."""
    places = {region: simulated_place(name, seed=seed) for seed, (region, name) in enumerate(regions.items())}
    return {code: sum_of(label, places.values())} | places


@cache
def _italy():
    regions = {code: simulated_place(*ITALY[code][:2], seed) for seed, code in enumerate(ITALY)}
    nowhere = Place("Not regionalised/Unknown NUTS 2", *np.zeros((2, 2, len(YEARS), len(AGES))))
    return {"IT": sum_of("Italy", regions.values()), **regions, "ITXX": nowhere}


def italy():
    return copy.deepcopy(_italy())


def json_stat(table, places, sexes=("M", "F"), ages=None):
    """A reply of Eurostat's Statistics API. As there, the ages are not in their natural order."""
    measure, title = _EUROSTAT_TABLES[table]
    ages = ages or ["TOTAL", *sorted(AGES[:-1])]
    labels = {
        "freq": {"A": "Annual"},
        "unit": {"NR": "Number"},
        "sex": {sex: {"T": "Total", "M": "Males", "F": "Females"}[sex] for sex in sexes},
        "age": {age: "Total" if age == "TOTAL" else _AGE_LABELS.get(age, f"{age[1:]} years") for age in ages},
        "geo": {code: place.label for code, place in places.items()},
        "time": {str(year): str(year) for year in YEARS},
    }
    shape = (len(places), 2, len(YEARS), len(AGES))
    counts = np.array([getattr(place, measure) for place in places.values()]).reshape(shape)
    by_sex = {"M": counts[:, 0], "F": counts[:, 1], "T": counts.sum(1)}
    cube = np.array([by_sex[sex] for sex in sexes])[..., [AGES.index(age) for age in ages]].transpose(0, 3, 1, 2)
    flags = np.full(cube.shape, "", dtype=object)
    for number, place in enumerate(places.values()):
        for (flagged, year), status in place.flags.items():
            if flagged == measure:
                flags[:, :, number, at(year)] = status
    order = ["freq", "unit", "sex", "age", "geo", "time"]
    if table == "demo_pjan":
        order[2:4], cube, flags = ["age", "sex"], cube.swapaxes(0, 1), flags.swapaxes(0, 1)
    names = {"freq": "Time frequency", "unit": "Unit of measure", "age": "Age class"}
    names |= {"sex": "Sex", "geo": "Geopolitical entity (reporting)", "time": "Time"}
    document = {
        "version": "2.0",
        "class": "dataset",
        "label": title,
        "source": "ESTAT",
        "updated": "2026-03-01T23:00:00+0100",
        "value": {str(cell): int(count) for cell, count in enumerate(cube.ravel().tolist()) if not math.isnan(count)},
        "status": {str(cell): status for cell, status in enumerate(flags.ravel().tolist()) if status},
        "id": order,
        "size": [len(labels[key]) for key in order],
        "dimension": {
            key: {
                "label": names[key],
                "category": {"index": {code: number for number, code in enumerate(labels[key])}, "label": labels[key]},
            }
            for key in order
        },
        "extension": {"lang": "EN", "id": table.upper(), "agencyId": "ESTAT", "version": "1.0"},
    }
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode()


def eurostat_files(places, **options):
    """The two regional files, as a user who has downloaded them would upload them."""
    return [(f"{table}.json", json_stat(table, places, **options)) for table in ("demo_r_magec", "demo_r_d2jan")]


def nuts_geojson(codes):
    """A file of GISCO's, in which each region is a rectangle."""
    features = []
    for number, code in enumerate(codes):
        name, _, column, row = ITALY.get(code, (code, 0, 8 + number % 6, number // 6))
        west, north = 7 + 1.8 * column, 47 - 1.3 * row
        corners = [(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)]
        ring = [[round(west + 1.8 * x, 3), round(north - 1.3 * y, 3)] for x, y in corners]
        properties = {"NUTS_ID": code, "LEVL_CODE": 2, "CNTR_CODE": code[:2], "NAME_LATN": name, "NUTS_NAME": name}
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties, "id": code})
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4326"}}
    return json.dumps({"type": "FeatureCollection", "features": features, "crs": crs}).encode()


def life_table(rates, starts):
    """INE's eight functions for the groups with these first ages, of which the last is open."""
    survivors = 100_000 * np.exp(-np.cumsum([0, *rates[:-1]]))
    dying = -np.diff([*survivors, 0])
    d, lived = (np.add.reduceat(values, starts) for values in (dying, dying / rates))
    alive, widths = survivors[starts], np.diff([*starts, starts[-1] + 1])
    share = (lived - widths * (alive - d)) / (widths * d)
    to_live = np.cumsum(lived[::-1])[::-1]
    return np.column_stack([1000 * d / lived, share, 1000 * d / alive, alive, d, lived, to_live, to_live / alive])


def _spanish(number):
    return f"{number:,.6f}".rstrip("0").rstrip(".").translate({44: ".", 46: ","})


def _ine_ages(starts):
    labels = [
        f"De {start} a {end - 1} años" if end > start + 1 else f"{start} año{'s' * (start != 1)}"
        for start, end in zip(starts, starts[1:], strict=False)
    ]
    return [*labels, f"{starts[-1]} y más años"]


@cache
def ine_csv(table, years=range(2015, 2025)):
    """One of INE's tables. As there, Ceuta and Melilla end at 90+, the others at 95+, and both have empty rows."""
    heading, places = _INE_PLACES.get(table, ("", ""))
    groups = [0, 1, *range(5, 100, 5)] if places else list(range(101))
    labels = _ine_ages(groups)
    if places:
        labels.insert(-2, "90 y más años")
    lines = [";".join(filter(None, [heading, "Sexo;Edad;Funciones;Periodo;Total"]))]
    for seed, place in enumerate(places.split(";")):
        random = np.random.default_rng(seed)
        starts = groups[:-1] if place.endswith(("Ceuta", "Melilla")) else groups
        level = random.lognormal(0, 0.05) if place else 1
        for sex, female in _INE_SEXES.items():
            rows = {}
            for year in years:
                noise = random.lognormal(0, 0.03, 111) if place else 1
                functions = life_table(true_rates(female, year, level) * noise, starts)
                rows[year] = dict(zip(_ine_ages(starts), functions.tolist(), strict=True))
            for age in labels:
                for number, function in enumerate(_INE_FUNCTIONS):
                    for year in reversed(years):
                        value = _spanish(rows[year][age][number]) if age in rows[year] else '""'
                        lines.append(";".join(filter(None, [place, sex, age, function, str(year), value])))
    return ("\r\n".join(lines) + "\r\n").encode("utf-8-sig")


@dataclass
class Fault:
    """What is sent, once, in place of the reply to the first address that has the text `at`.

    Without a `body` it is the true reply, which `keep` cuts to so many bytes. With `hold`, nothing is sent until that
    event is set. `states_length` False leaves it to the end of the connection to end the reply.
    """

    at: str = ""
    status: int = 200
    body: bytes | dict | None = None
    headers: dict = field(default_factory=dict)
    keep: int | None = None
    states_length: bool = True
    hold: threading.Event | None = None


class Publishers:
    """The three services behind one address, `url`, for MORTALITY_MIRROR. `asked` lists every request's path."""

    def __init__(self, ine_years=range(2015, 2025)):
        self.ine_years = ine_years
        self.faults = []
        self._held = []
        self.reset()

    def reset(self):
        self.places = italy()
        # The codes of each version of NUTS.
        self.outlines = {version: [*ITALY, "FR10"] for version in (2010, 2013, 2016, 2021, 2024)}
        self.asked, self.headers = [], []
        self.faults.clear()
        for event in self._held:
            event.set()

    def __enter__(self):
        publishers = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                try:
                    publishers._answer(self)
                except ConnectionError:
                    self.close_connection = True

            def log_message(self, *message):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *problem):
        self.reset()
        self._server.shutdown()
        self._server.server_close()

    def reply(self, address):
        """The status and the body that an address gets, whatever its host."""
        parts = urlsplit(address)
        query = parse_qs(parts.query)
        ine = re.fullmatch(r"/jaxiT3/files/t/es/csv_bdsc/(2715[345])\.csv", parts.path)
        gisco = re.fullmatch(r"/distribution/v2/nuts/geojson/NUTS_RG_\d\dM_(\d{4})_4326_LEVL_2\.geojson", parts.path)
        table = parts.path.removeprefix("/eurostat/api/dissemination/statistics/1.0/data/")
        if ine:
            return 200, ine_csv(int(ine[1]), self.ine_years)
        if gisco and int(gisco[1]) in self.outlines:
            return 200, nuts_geojson(self.outlines[int(gisco[1])])
        if table not in _EUROSTAT_TABLES:
            return 404, b"<html><body>Not Found</body></html>"
        codes = query.get("geo") or [code for code in self.places if len(code) == 4]
        places = {code: place for code, place in self.places.items() if code in codes}
        return 200, json_stat(table, places, query.get("sex", "TMF"), query.get("age"))

    def _answer(self, request):
        self.asked.append(request.path)
        self.headers.append(dict(request.headers))
        number = next((number for number, fault in enumerate(self.faults) if fault.at in request.path), None)
        fault = Fault() if number is None else self.faults.pop(number)
        if fault.hold:
            self._held.append(fault.hold)
            fault.hold.wait()
        status, body = self.reply(request.path) if fault.body is None else (fault.status, fault.body)
        body = json.dumps(body).encode() if isinstance(body, dict) else body
        headers = dict(fault.headers)
        if number is None and "gzip" in request.headers.get("Accept-Encoding", ""):
            body, headers["Content-Encoding"] = gzip.compress(body, 1), "gzip"
        if fault.states_length:
            headers.setdefault("Content-Length", len(body))
        request.send_response(status)
        for name, value in headers.items():
            request.send_header(name, str(value))
        request.end_headers()
        request.wfile.write(body[: fault.keep])
