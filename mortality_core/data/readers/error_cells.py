"""A spreadsheet's error values, such as #REF!. Every format gives one as its text, as a saved CSV file does."""

import re

# Excel translates them (#¡VALOR!, #BEZUG!, #ЗНАЧ!), LibreOffice numbers some, and too narrow a column shows ####.
_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/.\- ]{0,20}[!?]|#(N/[ADB]|NV|I/T|Н/Д|SAKNAS|PUUTTUU)|Err:\d{3}|#{3,}", re.I)


def is_error_cell(text: str) -> bool:
    """Return whether a cell's text is a spreadsheet's error value."""
    return bool(_ERROR.fullmatch(text.strip()))
