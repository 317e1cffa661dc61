"""What a column or a marked range of cells can hold."""

from typing import Literal, get_args

Quantity = Literal["q", "m", "p", "lx", "deaths", "exposure", "january-population"]
Sex = Literal["male", "female", "total"]
Per = Literal[1, 100, 1000, 10000, 100000]
KindOfYears = Literal["calendar", "birth"]
AgeBasis = Literal["exact", "nearest", "last", "reached"]
QUANTITIES: tuple[str, ...] = get_args(Quantity)
SEX_COLUMNS: tuple[str, ...] = get_args(Sex)
SCALES: tuple[int, ...] = get_args(Per)
DIMENSIONS = ("year", "birth-year", "age", "duration", "sex", "population", "code", "measure", "part")
ROLES = (*DIMENSIONS, *QUANTITIES, *SEX_COLUMNS, "ax", "initial", "improvement", "value", "ignore")
