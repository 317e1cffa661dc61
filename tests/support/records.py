"""Made-up files of records, and a count of their exposure that shares no code with the library's."""

import io
from collections import Counter
from datetime import date, timedelta

import numpy as np
import openpyxl

import mortality_core as mc

NAME = "Zebulon Quistgaard"


def csv(*lines, name="lives.csv"):
    return name, "\n".join(lines).encode()


def accepting(read, *sources, **answers):
    """The result after taking every proposal, and the options that were asked about."""
    asked = []
    while len(asked) < 8:
        try:
            return read(*sources, **answers), asked
        except mc.NeedsAnswer as question:
            asked.append(question.option)
            answers[question.option] = question.proposal
    raise AssertionError(f"the questions do not end: {asked}")


def birthday(born, year):
    return date(year, 3, 1) if (born.month, born.day) == (2, 29) and year % 4 else born.replace(year=year)


def day_by_day(spells):
    """Days and deaths by (year, age), from (birth, entry, exit, died)."""
    days, deaths = Counter(), Counter()
    for born, entry, exit_, died in spells:

        def cell(day, born=born):
            return day.year, day.year - born.year - (day < birthday(born, day.year))

        days.update(cell(entry + timedelta(n)) for n in range((exit_ - entry).days))
        deaths[cell(exit_)] += died
    return days, +deaths


def messy_workbook(lives=4000):
    """A scheme's extract in Spanish, and the sound rows that it was made from.

    It has a cover sheet, a title, names, dates as cells, as text and as serials, status codes, and five bad rows.
    """
    sound = mc.simulate_records(lives, seed=7).to_frame()
    book = openpyxl.Workbook()
    book.active.title = "Portada"
    book.active.append(["Extracto de pensionistas"])
    sheet = book.create_sheet("Socios")
    for row in (["Mutualidad de ejemplo"], [], ["Póliza", "Nombre", "Sexo", "Fecha de nacimiento", "Fecha de alta"]):
        sheet.append(row + ["Fecha de baja", "Situación", "Pensión anual", "Centro"] * (len(row) > 1))
    rows = []
    for n, life in enumerate(sound.itertuples()):
        born, entry, exit_ = (day.date() for day in (life.birth_date, life.entry_date, life.exit_date))
        rows.append(
            [
                f"P{n:06d}",
                f"{NAME} {n}",
                {"male": "Hombre", "female": "Mujer"}[life.sex],
                born if n % 3 else f"{born:%d/%m/%Y}",
                (entry - date(1899, 12, 30)).days,
                f"{exit_:%d.%m.%y}" if life.died else None,
                "FA" if life.died else "VG",
                f"{life.amount:,.2f} €".translate(str.maketrans(",.", ".,")),
                life.staff,
            ]
        )
    backwards = ["P900001", NAME, "Mujer", date(1940, 5, 17), 42005, "13.03.12", "FA", "1,00 €", "works"]
    ancient = ["P900002", NAME, "Hombre", date(1901, 5, 17), 45900, None, "VG", "1,00 €", "works"]
    unborn = ["P900003", NAME, "Hombre", "31/02/1944", 42005, None, "VG", "1,00 €", "works"]
    for row in (*rows, rows[10], backwards, ancient, unborn, ["Total", None, None, None, None, None, None, 1234]):
        sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return ("socios.xlsx", buffer.getvalue()), sound


def table_csv(factor=1.0, improvement=None, first_age=50):
    """A standard table by sex and age, on Gompertz's law."""
    lines = ["sex,age,qx" + ",improvement" * bool(improvement)]
    for sex, level in (("M", 0.012), ("F", 0.007)):
        for age in range(first_age, 111):
            q = 1 if age == 110 else factor * -np.expm1(-level * 1.105 ** (age - 65))
            lines.append(f"{sex},{age},{q:.8f}" + f",{improvement}" * bool(improvement))
    return csv(*lines, name="standard.csv")
