"""A spreadsheet's error values, such as #REF!. Every format gives one as its text, as a saved CSV file does."""

import re

# This stands for a formula whose value the workbook does not hold, as when it was never opened in Excel.
UNCALCULATED = "#UNCALCULATED!"

# Spreadsheets translate their errors. Most are one word between # and !, such as #¡VALOR!, #BEZUG! or #ДЕЛ/0!.
_WORD = r"#¡?[^\W\d_][\w/.\-]{1,20}!"
# The others are listed, since a label can look like them: "#Smoker?", "#A/B", "#LIVES" or "Plan:502".
_UNKNOWN_NAME = r"#¿?(NAME|NOM|NOME|NOMBRE|NAAM|NAMN|NAVN|NIMI|NAZWA|N[AÁ]ZEV|N[AÁ]ZOV|N[EÉ]V|NUME|IME|AD|ИМЯ|ΟΝΟΜΑ)\?"
_NOT_AVAILABLE = r"#(N/[ABDV]|N/DISP|NV|I/T|Н/Д|Δ/Υ|SAKNAS|PUUTTUU|YOK|HI[AÁ]NYZIK|NEN[IÍ]_K_DISPOZICI|NEDOSTUPN\w)"
_FROM_A_DATA_SOURCE = r"#N/A [A-Z/. ]{2,40}|#GETTING_DATA|#ERROR"
_NUMBERED_BY_LIBREOFFICE = r"(Err|Erro|Errore?|Fehler|Fout|Fel|Fejl|Feil|Virhe|Błąd|Chyba|Hiba|Hata|Ошибка)\s?:\s?5\d\d"
_TOO_NARROW = r"#{3,}"
_ERROR = re.compile(
    "|".join([_WORD, _UNKNOWN_NAME, _NOT_AVAILABLE, _FROM_A_DATA_SOURCE, _NUMBERED_BY_LIBREOFFICE, _TOO_NARROW]),
    re.IGNORECASE,
)


def is_error_cell(text: str) -> bool:
    """Return whether a cell's text is a spreadsheet's error value."""
    return bool(_ERROR.fullmatch(text.strip()))
