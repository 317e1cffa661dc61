"""Eurostat's countries, their NUTS 2 regions, and what became of the regions between versions of NUTS."""

import re
from typing import NamedTuple


class Country(NamedTuple):
    """A country's name, and the last two characters of its regions' codes in NUTS 2021, if it has several regions."""

    name: str
    regions: str = ""


COUNTRIES = {
    "AL": Country("Albania", "01 02 03"),
    "AD": Country("Andorra"),
    "AM": Country("Armenia"),
    "AT": Country("Austria", "11 12 13 21 22 31 32 33 34"),
    "AZ": Country("Azerbaijan"),
    "BY": Country("Belarus"),
    "BE": Country("Belgium", "10 21 22 23 24 25 31 32 33 34 35"),
    "BA": Country("Bosnia and Herzegovina"),
    "BG": Country("Bulgaria", "31 32 33 34 41 42"),
    "HR": Country("Croatia", "02 03 05 06"),
    "CY": Country("Cyprus"),
    "CZ": Country("Czechia", "01 02 03 04 05 06 07 08"),
    "DK": Country("Denmark", "01 02 03 04 05"),
    "EE": Country("Estonia"),
    "FI": Country("Finland", "19 1B 1C 1D 20"),
    "FR": Country("France", "10 B0 C1 C2 D1 D2 E1 E2 F1 F2 F3 G0 H0 I1 I2 I3 J1 J2 K1 K2 L0 M0 Y1 Y2 Y3 Y4 Y5"),
    "FX": Country("Metropolitan France"),
    "GE": Country("Georgia"),
    "DE": Country(
        "Germany",
        "11 12 13 14 21 22 23 24 25 26 27 30 40 50 60 71 72 73 80 91 92 93 94 "
        "A1 A2 A3 A4 A5 B1 B2 B3 C0 D2 D4 D5 E0 F0 G0",
    ),
    "EL": Country("Greece", "30 41 42 43 51 52 53 54 61 62 63 64 65"),
    "HU": Country("Hungary", "11 12 21 22 23 31 32 33"),
    "IS": Country("Iceland"),
    "IE": Country("Ireland", "04 05 06"),
    "IT": Country("Italy", "C1 C2 C3 C4 F1 F2 F3 F4 F5 F6 G1 G2 H1 H2 H3 H4 H5 I1 I2 I3 I4"),
    "XK": Country("Kosovo"),
    "LV": Country("Latvia"),
    "LI": Country("Liechtenstein"),
    "LT": Country("Lithuania", "01 02"),
    "LU": Country("Luxembourg"),
    "MT": Country("Malta"),
    "MD": Country("Moldova"),
    "MC": Country("Monaco"),
    "ME": Country("Montenegro"),
    "NL": Country("Netherlands", "11 12 13 21 22 23 31 32 33 34 41 42"),
    "MK": Country("North Macedonia"),
    "NO": Country("Norway", "02 06 07 08 09 0A 0B"),
    "PL": Country("Poland", "21 22 41 42 43 51 52 61 62 63 71 72 81 82 84 91 92"),
    "PT": Country("Portugal", "11 15 16 17 18 20 30"),
    "RO": Country("Romania", "11 12 21 22 31 32 41 42"),
    "RU": Country("Russia"),
    "SM": Country("San Marino"),
    "RS": Country("Serbia", "11 12 21 22"),
    "SK": Country("Slovakia", "01 02 03 04"),
    "SI": Country("Slovenia", "03 04"),
    "ES": Country("Spain", "11 12 13 21 22 23 24 30 41 42 43 51 52 53 61 62 63 64 70"),
    "SE": Country("Sweden", "11 12 21 22 23 31 32 33"),
    "CH": Country("Switzerland", "01 02 03 04 05 06 07"),
    "TR": Country("Türkiye", "10 21 22 31 32 33 41 42 51 52 61 62 63 71 72 81 82 83 90 A1 A2 B1 B2 C1 C2 C3"),
    "UA": Country("Ukraine"),
    "UK": Country(
        "United Kingdom",
        "C1 C2 D1 D3 D4 D6 D7 E1 E2 E3 E4 F1 F2 F3 G1 G2 G3 H1 H2 H3 I3 I4 I5 I6 I7 "
        "J1 J2 J3 J4 K1 K2 K3 K4 L1 L2 M5 M6 M7 M8 M9 N0",
    ),
}
# GISCO's terms demand these very words on every map of its boundaries.
GISCO_CREDIT = "© EuroGeographics for the administrative boundaries"
# Germany within its present borders. Until 1990, the code DE is West Germany alone.
WHOLE_GERMANY = "DE_TOT"

# The old and the new code of each region that kept its territory.
RECODED = dict(
    pair.split(">")
    for line in (
        "EL11>EL51 EL12>EL52 EL13>EL53 EL21>EL54 EL14>EL61 EL22>EL62 EL23>EL63 EL24>EL64 EL25>EL65",
        "FR24>FRB0 FR26>FRC1 FR43>FRC2 FR25>FRD1 FR23>FRD2 FR30>FRE1 FR22>FRE2 FR42>FRF1 FR21>FRF2 FR41>FRF3",
        "FR51>FRG0 FR52>FRH0 FR61>FRI1 FR63>FRI2 FR53>FRI3 FR81>FRJ1 FR62>FRJ2 FR72>FRK1 FR71>FRK2 FR82>FRL0",
        "FR83>FRM0 FRA1>FRY1 FRA2>FRY2 FRA3>FRY3 FRA4>FRY4 FRA5>FRY5",
        "ITD1>ITH1 ITD2>ITH2 ITD3>ITH3 ITD4>ITH4 ITE1>ITI1 ITE2>ITI2 ITE4>ITI4",
        "PL11>PL71 PL33>PL72 PL31>PL81 PL32>PL82 PL34>PL84",
    )
    for pair in line.split()
)
# The old and the new regions of each territory that was divided anew.
REDRAWN = [
    (old.split(), new.split())
    for old, new in (
        ("DE41 DE42", "DE40"),
        ("DED1 DED3", "DED4 DED5"),
        ("FI13 FI1A", "FI1D"),
        ("FI18", "FI1B FI1C"),
        ("HR04", "HR02 HR05 HR06"),
        ("HU10", "HU11 HU12"),
        ("IE01 IE02", "IE04 IE05 IE06"),
        ("ITD5 ITE3", "ITH5 ITI3"),
        ("LT00", "LT01 LT02"),
        ("NL31 NL33", "NL35 NL36"),
        ("NO01 NO03 NO04 NO05", "NO08 NO09 NO0A"),
        ("PL12", "PL91 PL92"),
        ("PT16 PT17 PT18", "PT19 PT1A PT1B PT1C PT1D"),
        ("SI01 SI02", "SI03 SI04"),
        ("UKD2 UKD5", "UKD6 UKD7"),
        ("UKI1 UKI2", "UKI3 UKI4 UKI5 UKI6 UKI7"),
        ("UKM2 UKM3", "UKM7 UKM8 UKM9"),
    )
]


def is_region_of(country: str, code: str) -> bool:
    """Tell whether a code has the form of one of this country's NUTS 2 codes."""
    return bool(re.fullmatch(r"[A-Z]{2}[0-9A-Z]{2}", code)) and code[:2] == country


def is_no_place(code: str) -> bool:
    """Tell whether a NUTS 2 code is for people of unknown region (XX), or for those outside all regions (ZZ)."""
    return code[2:] in ("XX", "ZZ")


def known_regions(country: str) -> set[str]:
    """Return the NUTS 2 codes that a country has or had."""
    changed = [*RECODED, *(code for old, new in REDRAWN for code in (*old, *new))]
    listed = {country + ending for ending in (*COUNTRIES[country].regions.split(), "XX")}
    return listed | {code for code in changed if is_region_of(country, code)}


def nation_among(codes: list[str]) -> str | None:
    """Return a country's code, if the other codes are those of several of its regions."""
    nation = min(codes, key=len, default="")
    regions = [code for code in codes if is_region_of(nation, code)]
    return nation if nation in COUNTRIES and 1 < len(regions) == len(codes) - 1 else None
