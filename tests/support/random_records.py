"""Known records, written in a random layout, wording and format."""

import csv
import io
import random
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd

END = date(2019, 12, 31)
ROLES = ("id", "sex", "birth", "entry", "exit", "death", "status", "amount", "name", "group")
# Each has its headers in the order of ROLES, its sexes, its statuses (in force, lapsed, dead) and its encoding.
# The reader knows only some of these words.
WORDINGS = [
    (
        "id,sex,birth_date,entry_date,exit_date,death_date,status,amount,name,section",
        "M,F",
        "active,lapsed,dead",
        "cp1252",
    ),
    ("Member No,Gender,DOB,Date Joined,Date Left,DOD,Status,Pension,Surname,Site", "Male,Female", "A,L,D", "cp1252"),
    ("REF,SX,BTH,STRT,CSD,DTH,ST,PEN,NM,SEC", "M,F", "IF,W,DC", "cp1252"),
    (
        "Póliza,Sexo,F. nacimiento,F. alta,F. baja,F. defunción,Situación,Importe,Nombre,Centro",
        "V,M",
        "Vivo,Rescate,Fallecido",
        "cp1252",
    ),
    ("Núm,Sexo,Nacido el,Desde,Hasta,Óbito,Causa,Cuantía,Apellidos,Zona", "H,M", "VG,AN,FA", "cp1252"),
    (
        "Nr,Geschlecht,Geb.-Datum,Beginn,Ende,Todesdatum,Abgangsgrund,Jahresrente,Name,Tarif",
        "m,w",
        "aktiv,Storno,Tod",
        "cp1252",
    ),
    ("N°,Sexe,Né le,Effet,Sortie,Décès,État,Arrérages,Nom,Régime", "1,2", "En cours,Rachat,Décédé", "cp1252"),
    (
        "Polisnummer,Geslacht,Geboortedatum,Ingang,Einde,Overleden op,Status,Bedrag,Naam,Fonds",
        "M,V",
        "actief,afkoop,overleden",
        "cp1252",
    ),
    ("Löpnr,Kön,Född,Inträde,Utträde,Dödsdag,Tillstånd,Belopp,Namn,Avtal", "M,K", "Levande,Återköp,Avliden", "cp1252"),
    ("Numer,Płeć,Urodzony,Początek,Koniec,Zgon,Stan,Kwota,Nazwisko,Oddział", "M,K", "żyje,rezygnacja,zmarł", "utf-8"),
    (",,,,,,,,,", "M,F", "alive,withdrawn,deceased", "cp1252"),
]
SPELLINGS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y", "%B %d, %Y", "%Y-%m-%d 00:00:00"]
PLACEHOLDERS = [date(9999, 12, 31), date(2999, 12, 31), date(2099, 12, 31), date(1900, 1, 1), date(1899, 12, 30)]
MARKS = ["", "", "", "-", "NULL", "0", "00000000", "99999999", "0001-01-01", "00/01/1900"]


class Written(NamedTuple):
    """A source of records, what it must be read as, and the choices that made it."""

    source: object
    truth: pd.DataFrame
    choices: dict


def known_lives(chance: random.Random, count: int, *, with_lapses: bool) -> list[dict]:
    """Lives that die by Gompertz's law. The first three have each status, and days that prove their order."""
    lives = []
    for number in range(count):
        is_male = number % 2 == 0 if number < 3 else chance.random() < 0.5
        entry = date(2010, 1, 13) + timedelta(chance.randrange(1500) if number >= 3 else number)
        age = chance.uniform(60, 85)
        force = (0.02 if is_male else 0.01) * 1.1 ** (age - 65)
        death = min(np.log1p(0.095 * chance.expovariate(1) / force) / 0.095, 99)
        lapse = chance.expovariate(0.02) if with_lapses else 99
        if number < 3:
            death, lapse = [(99, 99), (99, 2 if with_lapses else 99), (3, 99)][number]
        exit_ = entry + timedelta(1 + int(365 * min(death, lapse)))
        status = 0 if exit_ >= END else 2 if death < lapse else 1
        life = {"id": 1001 + number, "sex": int(not is_male), "birth": entry - timedelta(int(365.25 * age))}
        life |= {"entry": entry, "exit": exit_ if status else None, "status": status}
        life |= {"amount": round(chance.lognormvariate(9, 0.5), 2), "name": f"Quistgaard, {number}"}
        lives.append(life | {"group": chance.choice(["L'Aquila", "<=10k", "Plan A, old"])})
    return lives


def random_records(seed: int) -> Written:
    chance = random.Random(seed)
    headers, sexes, statuses, encoding = chance.choice(WORDINGS)
    choices = {
        "headers": headers,
        "rows": chance.choice([12, 60, 300]),
        "ends": chance.choice(["exit status", "death", "exit death status"]),
        "open": chance.choice([*PLACEHOLDERS, *MARKS]),
        "spelling": chance.choice(SPELLINGS),
        "case": chance.choice([str, str, str.upper, str.lower]),
        "format": chance.choice(["csv", "csv", "csv", "xlsx", "frame"]),
        "separator": chance.choice(",;\t|"),
        "encoding": chance.choice(["utf-8", "utf-8-sig", "utf-16", encoding]),
        "has_title": chance.random() < 0.3,
        "has_total": chance.random() < 0.3,
    }
    lives = known_lives(chance, choices["rows"], with_lapses=choices["ends"] != "death")
    optional = [role for role in ("id", "amount", "name", "group") if chance.random() < 0.6]
    roles = ["sex", "birth", "entry", *choices["ends"].split(), *optional]
    chance.shuffle(roles)
    choices["roles"] = roles
    words = {"sex": sexes.split(","), "status": statuses.split(",")}

    def cell(life: dict, role: str) -> object:
        value = (life["exit"] if life["status"] == 2 else None) if role == "death" else life[role]
        if role == "exit" and "death" in roles and life["status"] == 2:
            value = None
        if role in words:
            return choices["case"](words[role][value])
        return _as_written(choices["open"] if value is None else value, choices)

    header = [choices["case"](headers.split(",")[ROLES.index(role)]) for role in roles]
    rows = [[cell(life, role) for role in roles] for life in lives]
    if choices["has_total"] and "amount" in roles[1:]:
        total = _as_written(round(sum(life["amount"] for life in lives), 2), choices)
        rows.append(["Total", *(total if role == "amount" else "" for role in roles[1:])])
    truth = pd.DataFrame(
        {
            "sex": [("male", "female")[life["sex"]] for life in lives],
            **{f"{role}_date": pd.to_datetime([life[role] for life in lives]) for role in ("birth", "entry", "exit")},
            "died": [life["status"] == 2 for life in lives],
            "amount": [life["amount"] for life in lives],
        }
    )
    return Written(_saved(header, rows, choices), truth if "amount" in roles else truth.iloc[:, :-1], choices)


def _as_written(value: object, choices: dict) -> object:
    if choices["format"] == "xlsx":
        return time(0) if value == date(1899, 12, 30) else value
    if isinstance(value, date):
        return datetime.combine(value, time()).strftime(choices["spelling"])
    if isinstance(value, float) and choices["format"] == "csv" and choices["separator"] == ";":
        return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))
    return value


def _saved(header: list[str], rows: list[list], choices: dict) -> object:
    if choices["format"] == "frame":
        return pd.DataFrame(rows, columns=header)
    top = [["Extract"], []] * choices["has_title"] + [header] * any(header)
    if choices["format"] == "xlsx":
        book, buffer = openpyxl.Workbook(), io.BytesIO()
        for row in top + rows:
            book.active.append(row)
        book.save(buffer)
        return "extract.xlsx", buffer.getvalue()
    text = io.StringIO()
    csv.writer(text, delimiter=choices["separator"]).writerows(top + rows)
    return "extract.csv", text.getvalue().encode(choices["encoding"])
