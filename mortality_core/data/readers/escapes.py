"""Labels as they stand in a list of answers on the command line, such as 'Plan A%2C old=other'.

A comma, an equals sign or a quotation mark would end the label there, so it is written as in a web address.
"""

import re

_CODES = "2C|3D|27|22|25"


def escaped(label: str) -> str:
    """Return a label as it can stand in a quoted list of answers."""
    return re.sub(rf"""[,='"]|%(?={_CODES})""", lambda sign: f"%{ord(sign[0]):02X}", label)


def unescaped(text: str) -> str:
    """Return the label that `escaped` wrote."""
    return re.sub(f"%({_CODES})", lambda code: chr(int(code[1], 16)), text)
