"""The roles of a table's columns, worked out from their values, their names and the user's answers."""

import re
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import DataError, listing
from mortality_core._util.messages import Message
from mortality_core.data.names import plain
from mortality_core.data.readers import flags
from mortality_core.data.readers.answers import ReadOptions, as_key
from mortality_core.data.readers.cells import measure_words, vocabulary
from mortality_core.data.readers.cells.error_cells import is_error_cell
from mortality_core.data.readers.cells.labels import parse_age, parse_period, period_of, read_ages
from mortality_core.data.readers.cells.numbers import MISSING, NUMBER, SMALL, glance
from mortality_core.data.readers.cells.sex_labels import is_letter, legend_in, pair_among
from mortality_core.data.readers.cells.sheet import Labels, address
from mortality_core.data.readers.choosing import first_known, join_distinct
from mortality_core.data.readers.layout import headers
from mortality_core.data.readers.layout.age_runs import NAMED
from mortality_core.data.readers.layout.column import Column, ages_per_label, is_crossed
from mortality_core.data.readers.layout.context import headings_of, parts_of_headings
from mortality_core.data.readers.layout.headers import Head
from mortality_core.data.readers.layout.nested_labels import Outline, outline_of
from mortality_core.data.readers.layout.part_columns import joined_parts, parts_among, triangles_among
from mortality_core.data.readers.layout.roles import DIMENSIONS, QUANTITIES, SEX_COLUMNS
from mortality_core.data.readers.layout.tables import Table
from mortality_core.data.readers.meaning import human

_MOST_MEASURES = 40
_MEANINGLESS = re.compile(r"(?i)((v|x|c|col|column|var|field|unnamed)[ _:.]*\d+)?")


class NotATable(DataError):
    """Numbers without ages. Beside tables that can be read, they are passed over."""


@dataclass
class Layout:
    """Where a table's labels and values stand.

    `down` has the text of each dimension for each row; `label_columns` and `axis_rows` say where such labels stand.
    """

    table: Table
    down: dict[str, Labels]
    heads: list[Head]
    titles: list[str]
    label_columns: dict[int, str] = field(default_factory=dict)
    axis_rows: dict[int, str] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    # Whether its years are years of birth, if a column's name or the user has said so.
    by_birth: bool | None = None
    age_name: str = ""
    is_headless: bool = False
    has_rival_ages: bool = False
    # By position, the columns that name populations though neither their header nor the user says so.
    categories: dict[int, Labels] = field(default_factory=dict)
    # The sex of each code that the header or a title explains.
    legend: dict[str, str] = field(default_factory=dict)

    @property
    def age_count(self) -> int:
        return len(self.down["age"].values) if "age" in self.down else len({head.age for head in self.heads})

    @property
    def is_age_named(self) -> bool:
        """Whether the header names the ages, or else the values, which does as well."""
        return vocabulary.column_role(self.age_name) == "age" or any(
            head.measure or vocabulary.measure_in(head.name) in QUANTITIES for head in self.heads
        )


def identify_columns(table: Table, options: ReadOptions, age_rank: int = 0) -> Layout:
    """Return where a table's labels and values stand. `age_rank` 1 takes the second likeliest column of ages."""
    header = table.header
    columns = [
        _column(table, position, [level[offset] for level in header], options)
        for offset, position in enumerate(table.columns)
    ]
    roles = {str(column.answer): column for column in reversed(columns) if column.answer in DIMENSIONS}
    free = [column for column in columns if not column.answer]

    scores = table.age_scores()
    outline = outline_of(table, set(scores))
    if outline and columns[outline.column - table.columns.start].answer not in (None, "age"):
        outline = None
    if outline:
        roles = {role: column for role, column in roles.items() if column.position != outline.column}
        free = [*(column for column in free if column.position != outline.column), *_levels_of(outline)]
        for column in free:
            if column.position is None and column.named_role == "age":
                roles["age"] = column
    age_score = {column: scores[column.position] for column in free if column.position in scores}
    rivals = sorted(age_score, key=lambda column: -age_score[column])
    ages_across = _ages_across(header, columns)
    if "age" not in roles and rivals and (age_score[rivals[0]] > NAMED - 0.5 or rivals[0].count > ages_across):
        roles["age"] = rivals[min(age_rank, len(rivals) - 1)]
    if "age" not in roles and not ages_across:
        raise NotATable(_no_ages(table))
    ages = _ages_down(roles)

    free = [column for column in free if column is not roles.get("age")]
    if not outline:
        free += [Column(None, "", texts) for texts in headings_of(table, ages)]
    parts = parts_among([*free, *(column for column in columns if column.answer)], ages)
    free = [column for column in free if column not in parts or column.named_role == "year"]
    roles.pop("part", None)
    if parts:
        roles["part"] = Column(None, "", joined_parts(list(parts.values())))
    legend = legend_in([*(text for level in header for text in level), *table.titles])
    _claim_dimensions(roles, free, ages, options, legend)
    free = [column for column in free if column not in roles.values()]
    births = triangles_among(free, roles)
    if births:
        free.remove(births)
        parts[births] = births
        roles["part"] = Column(None, "", joined_parts(list(parts.values())))

    # Other ways of writing the age, such as a group's end or its code, are not values.
    like_ages = [
        column
        for column in rivals
        if age_score[column] >= NAMED or (column.count >= 8 and not parse_period(column.name))
    ]
    like_ages += [column for column in free if "age" in roles and _is_mean_age(table, column, roles["age"])]
    not_values = (*DIMENSIONS, "ignore")
    values = [
        column for column in free if column.numeric and column.named_role not in not_values and column not in like_ages
    ]
    values += [column for column in columns if column.answer not in (None, *not_values)]
    if not values:
        _refuse_errors(table)
    layout = _with_heads(table, header, roles, sorted(values, key=lambda column: column.position or 0), ages)

    taken = {head.position for head in layout.heads}
    _add_labels(
        layout, roles, [column for column in free if column.position not in taken and column.named_role != "ignore"]
    )
    layout.label_columns |= {part.position: "part" for part in parts.values() if part.position is not None}
    if outline and roles.get("age", columns[0]).position is None:
        layout.label_columns[outline.column] = "age"
    layout.age_name = roles["age"].name if "age" in roles else ""
    layout.legend = legend
    if births:
        layout.by_birth = False
    layout.names = [column.name for column in columns]
    layout.has_rival_ages = len(rivals) > 1 and not roles.get("age", rivals[0]).answer
    is_unnamed = all(_MEANINGLESS.fullmatch(column.name) and not column.answer for column in columns)
    layout.is_headless = (
        is_unnamed
        and "year" not in layout.axis_rows.values()
        and table.sheet.has_addresses
        and not any(vocabulary.measure_in(title, prose=True) for title in table.titles)
    )
    return layout


def _levels_of(outline: Outline) -> list[Column]:
    """Return a column for each level of nested labels. Other headings may hold a sex or a year beside a name."""
    columns = []
    for role, texts in outline.levels:
        if role != "population":
            columns.append(Column(None, "", texts, named_role=role))
            continue
        roles = {role for role, _ in outline.levels}
        holds_more = any(
            ("year" not in roles and period_of(text)) or ("sex" not in roles and vocabulary.sex_in(text, prose=True))
            for text in texts.values[1:]
        )
        parts = parts_of_headings([[text] for text in texts.values]) if holds_more else []
        columns += [Column(None, "", part.take(texts.codes)) for part in parts] or [Column(None, "", texts)]
    return columns


def _ages_down(roles: dict[str, Column]) -> Labels | None:
    """Return the labels in the column of ages, or None if the ages stand in the header."""
    return roles["age"].texts if "age" in roles else None


def _is_mean_age(table: Table, column: Column, ages: Column) -> bool:
    """Tell whether a column next to the ages has a number within each year of age, such as the mean age at death."""
    if column.position is None or ages.position is None or abs(column.position - ages.position) != 1:
        return False
    rows = table.rows[:60]
    numbers, starts = (glance(table.sheet.cells[rows, position], None) for position in (column.position, ages.position))
    above = numbers - starts
    return len(rows) > 20 and bool(np.mean((above > 0) & (above < 1)) > 0.9)


def _refuse_errors(table: Table) -> None:
    """Refuse a table that has a spreadsheet's errors in place of all its values."""
    for column, text in zip(table.columns, table.sheet.row(table.rows[0], table.columns), strict=True):
        if is_error_cell(text):
            raise NotATable(
                f"{table.sheet.place}: it has errors in place of values, such as {text} in "
                f"{address(table.rows[0], column)}. Open it in a spreadsheet, correct or calculate it, and save it."
            )


def _no_ages(table: Table) -> Message:
    lowest = table.header[-1] if table.header else []
    names = listing((text[:30] for text in lowest if text), 12)
    return Message(
        f"{table.sheet.place}: no column of ages was found, so this is not a mortality table. ",
        f"Its columns are: {names}. " if names else "It has no header. ",
        "If there is one, point at it on the Data page, or name it with " + flags.COLUMNS + ".",
    )


def _column(table: Table, position: int, above: list[str], options: ReadOptions) -> Column:
    """Describe the column at this position. `above` has its cell in each row of the header."""
    name = first_known(reversed(above)) or ""
    role = vocabulary.column_role(name)
    measure = vocabulary.measure_in(name)
    answer = _answer(table, position, name, join_distinct(above), options)
    # Under a measure, a year or an age in words, even a few numbers are values.
    heads_values = measure in QUANTITIES or parse_period(name) or (parse_age(name) and not name.isalnum())
    numeric = table.share(position, NUMBER) > (0 if heads_values else 0.5)
    is_value = table.is_fractional(position) and (role == "value" or measure) and role != "age"
    texts = None if is_value and answer not in DIMENSIONS else table.labels(position)
    column = Column(position, name, texts, numeric, role, answer)
    # 'Population' over numbers is a count, and 'years' over fractions the unit of a life expectancy.
    is_count = role == "population" and (measure or plain(name) in ("name", "group"))
    is_unit = (
        role == "year" and column.share(parse_period) < 0.5 and (table.is_fractional(position) or plain(name) == "t")
    )
    if numeric and (is_count or is_unit):
        column.named_role = None
    if numeric and not role and not answer and _holds_coordinates(table, position):
        column.named_role = "ignore"
    return column


def _holds_coordinates(table: Table, position: int) -> bool:
    """Tell whether a column has a database's codes such as 1.2.1.4, which are neither numbers nor dates."""
    cells = table.sheet.cells[table.rows[:5], position]
    return all(re.fullmatch(r"\d+(\.\d{1,3})+\.\d{1,2}", str(cell)) and not parse_period(str(cell)) for cell in cells)


def _answer(table: Table, position: int, name: str, whole_name: str, options: ReadOptions) -> str | None:
    """Return the role that the user gave this column. An answer for its table goes before one for all tables."""
    number = str(position + 1)
    names = {number, plain(name), plain(whole_name)} - {""}
    for scope in (*table.keys, ""):
        for key, role in options.columns.items():
            table_key, _, column_key = key.rpartition("!") if scope else ("", "", key)
            is_this_column = column_key == number if column_key.isdigit() else plain(column_key) in names
            if as_key(table_key) == scope and is_this_column:
                return role
    return None


def _ages_across(header: list[list[str]], columns: list[Column]) -> int:
    """Return how many ages stand in the header."""
    most = 0
    for level in header:
        texts = [text for text, column in zip(level, columns, strict=True) if column.numeric or not column.share(bool)]
        if headers.axis_of(texts, has_ages=False, has_years=True):
            ages, _ = read_ages(list(set(texts)))
            most = max(most, len(ages))
    return most


def _claim_dimensions(
    roles: dict[str, Column], free: list[Column], ages: Labels | None, options: ReadOptions, legend: dict[str, str]
) -> None:
    """Add to `roles` the likeliest column of years, of sexes, of durations and of years of birth."""

    def named(role: str) -> list[Column]:
        return [column for column in free if column.named_role == role and column.share(bool)]

    def is_duration(text: str) -> bool:
        return text.isdigit() or bool(vocabulary.ULTIMATE.match(plain(text)))

    sexes = [
        column for column in free if _holds_sexes(column, options) and column.named_role not in ("population", "ignore")
    ]
    coded = [column for column in free if legend and not column.named_role and column.share(legend.get) > 0.6]
    candidates = {
        "year": _year_columns(named("year"), free, ages),
        "sex": sexes + named("sex") + sorted(coded, key=lambda column: not legend_in([column.name])),
        "duration": [column for column in named("duration") if column.share(is_duration) == 1],
        "birth-year": [column for column in named("birth-year") if column.share(parse_period) > 0.5],
    }
    # A table has calendar years or years of birth, not both.
    rival_of = {"year": "birth-year", "birth-year": "year"}
    for role, columns in candidates.items():
        if columns and rival_of.get(role) not in roles:
            roles.setdefault(role, columns[0])


def _holds_sexes(column: Column, options: ReadOptions) -> bool:
    """Tell whether nearly all the labels are sexes, and not all of them 'total'."""

    def sex_of(text: str) -> str | None:
        return options.sexes.get(as_key(text), vocabulary.sex_in(text))

    if column.position is None and column.texts and {"male", "female"} <= set(column.texts.values):
        return True
    if column.texts and column.share(is_letter) > 0.9 and pair_among(filter(is_letter, column.texts.values)):
        return True
    return not column.numeric and column.share(sex_of) > 0.9 and column.share(lambda text: sex_of(text) != "total") > 0


def _year_columns(named: list[Column], free: list[Column], ages: Labels | None) -> list[Column]:
    """Return the columns that may be the years, the likeliest first: those so named, or else one that holds years."""

    def holds_years(column: Column) -> bool:
        name = column.name
        if column.named_role not in (None, "population") or vocabulary.measure_in(name) or parse_period(name):
            return False
        # One round number all down the last column is a count, such as 2000 lives.
        is_constant = column.numeric and column.count == 1
        if is_constant and column is free[-1] and column.share(lambda text: text.endswith("00")):
            return False
        return column.share(parse_period) > 0.8 and is_crossed(column, ages)

    def may_be_labels(column: Column) -> bool:
        """Tell whether the column is not one of those that have an age for a name."""
        is_numbered = re.search(r"\d", column.name) and not _MEANINGLESS.fullmatch(column.name)
        return bool(column.named_role) or column.position is None or not is_numbered

    years = [column for column in named if plain(column.name) != "t" or column.share(parse_period) > 0.5]
    years.sort(key=lambda column: column.share(parse_period) < 0.5)
    if not years:
        years = list(filter(holds_years, free))[:1]
    # With the ages across, only the first columns can be labels.
    return list(filter(may_be_labels, years)) if ages is None else years


def _with_heads(
    table: Table, header: list[list[str]], roles: dict[str, Column], values: list[Column], ages: Labels | None
) -> Layout:
    """Return a layout with the heads of the columns of values. An offset counts from the table's first column."""
    start = table.columns.start
    first_value = (values[0].position or 0) if values else 0
    # Numbers that are not read, such as a column S(x), still stand under the header of the values beside them.
    last_label = max(
        (column.position or 0 for column in roles.values() if (column.position or 0) < first_value), default=0
    )
    while (
        first_value > last_label + 1
        and table.share(first_value - 1, NUMBER) - table.share(first_value - 1, SMALL) > 0.5
    ):
        first_value -= 1
    stub = {position - start for position in table.columns if position < first_value and table.share(position, MISSING)}
    stub |= {column.position - start for column in roles.values() if column.position is not None}
    levels = headers.spread(header, stub)
    by_offset = {(column.position or 0) - start: column for column in values}
    has_years = any(role in roles and roles[role].position is not None for role in ("year", "birth-year"))
    axes = _axes_across(levels, stub, list(by_offset), has_ages=ages is not None, has_years=has_years)

    def is_no_value(offset: int, column: Column) -> bool:
        """Tell whether the column is a code, or a stray one with no header among others that have one."""
        is_stray = header and any(header[-1]) and not any(level[offset] for level in header) and len(values) > 1
        return not column.answer and bool(is_stray or _is_code(column, ages))

    if not any(axes):
        by_offset = {offset: column for offset, column in by_offset.items() if not is_no_value(offset, column)}
    heads = headers.heads_of(levels, axes, {offset: start + offset for offset in by_offset})
    heads = [_answered(head, by_offset[head.position - start].answer) for head in heads]
    layout = Layout(table, {}, heads, table.captions)
    layout.axis_rows = {row: axis for row, axis in zip(table.header_rows, axes, strict=True) if axis}

    corner = [part for level in header for offset in stub for part in re.split(r"[/\\]", level[offset])]
    if "birth-year" in roles or ("year" in axes and "birth-year" in map(vocabulary.column_role, corner)):
        layout.by_birth = True
    elif has_years and (roles["year"].answer or plain(roles["year"].name) == "calendar year"):
        layout.by_birth = False
    return layout


def _axes_across(
    levels: list[list[str]], stub: set[int], offsets: list[int], *, has_ages: bool, has_years: bool
) -> list[str | None]:
    """Return the axis that each row of the header runs along, if any. An axis goes to the lowest row that fits it."""
    axes: list[str | None] = []
    for level in reversed(levels):
        texts = [level[offset] for offset in offsets]
        axis = headers.axis_of(texts, has_ages=has_ages or "age" in axes, has_years=has_years or "year" in axes)
        # Under a row of column numbers, the ages' own column has a number too.
        is_numbering = axis == "duration" and any(level[offset].isdigit() for offset in stub)
        axes.insert(0, None if axis in axes or is_numbering else axis)
    return axes


def _is_code(column: Column, ages: Labels | None) -> bool:
    """Tell whether a column of whole numbers, whose name says nothing, labels the rows."""
    is_whole = column.share(str.isdigit) > 0.99
    is_named = column.named_role or vocabulary.measure_in(column.name) or vocabulary.sex_in(column.name)
    return is_whole and column.count > 1 and not is_named and _is_even(column) and is_crossed(column, ages)


def _is_even(column: Column) -> bool:
    """Tell whether the labels come in long runs, or each as often as the other.

    Small numbers of deaths repeat too, but in neither of these ways.
    """
    assert column.texts
    counts = np.bincount(column.texts.codes)
    usual = np.median(counts)
    is_in_runs = np.mean(np.diff(column.texts.codes) != 0) < 0.25
    return bool(counts.max() <= 3 * usual and (is_in_runs or np.mean(np.abs(counts - usual) <= 0.05 * usual) > 0.7))


def _answered(head: Head, answer: str | None) -> Head:
    kind, _, sex = (answer or "").partition(":")
    if kind in SEX_COLUMNS:
        return replace(head, sex=kind, measure="value")
    return replace(head, measure=kind or None, sex=sex or head.sex)


def _add_labels(layout: Layout, roles: dict[str, Column], spare: list[Column]) -> None:
    """Give the layout its labels. The spare columns that tell rows apart name either the measure or the population."""
    spare = [column for column in spare if column.share(bool)]
    for role in ("population", "code", "measure"):
        for column in spare:
            if column.named_role == role and not (role == "measure" and column.numeric):
                roles.setdefault(role, column)
    sexes = roles["sex"].texts if "sex" in roles else None
    if sexes and len(sexes.values) > 3:
        # Labels such as 'Male smokers' name a population beside the sex.
        other_words = sexes.map(lambda text: " ".join(vocabulary.without(text, vocabulary.SEXES)))
        spare.append(Column(None, "", other_words.merged()))
    spare = [column for column in spare if column not in roles.values()]

    names = _naming_columns(layout, roles, spare)
    if "measure" not in roles:
        for column in names:
            if not column.answer and _names_measures(column, layout, roles):
                roles["measure"] = column
                names.remove(column)
                break
    roles.pop("population", None)

    layout.down = {role.removeprefix("birth-"): column.texts for role, column in roles.items() if column.texts}
    for role, column in [*roles.items(), *(("population", column) for column in names)]:
        if column.position is not None:
            layout.label_columns[column.position] = role
    for column in names:
        if column.texts and column.position is not None and not (column.answer or column.named_role):
            layout.categories[column.position] = column.texts
    if names:
        layout.down["population"] = Labels.joined([column.texts for column in names if column.texts])
    if len(names) > 1:
        layout.down.pop("code", None)
    if "measure" in layout.down:
        others = [column for column in spare if column is not roles["measure"]]
        layout.down["measure"] = _with_units(layout.down["measure"], others)


def _naming_columns(layout: Layout, roles: dict[str, Column], spare: list[Column]) -> list[Column]:
    """Return the column of populations, and the spare ones that are needed to tell the rows apart.

    A spare column with a single label speaks of the whole table, so its label joins the layout's titles.
    """
    row_count = len(layout.table.rows)
    keys = np.zeros(row_count, dtype=np.int64)
    for column in roles.values():
        keys = _refined(keys, column)
    names = [roles["population"]] if "population" in roles else []
    for column in sorted(spare, key=lambda column: _rank_as_name(column, _ages_down(roles))):
        assert column.texts
        labels = column.texts.present()
        if len(labels) == 1:
            if not column.numeric and column.named_role not in ("code", "population"):
                layout.titles.append(f"{labels[0]}")
            continue
        distinct = keys.max() + 1
        is_label = not column.numeric or column.share(str.isdigit) > 0.99
        many_rows_repeat = distinct < 0.95 * row_count and column.count <= row_count / 2
        # With the ages across, each row is a whole schedule, so no two may have the same labels.
        a_schedule_repeats = "age" not in roles and distinct < row_count
        if is_label and (many_rows_repeat or a_schedule_repeats):
            finer = _refined(keys, column)
            if finer.max() + 1 >= min(1.05 * distinct, row_count):
                keys = finer
                names.append(column)
    return names


def _with_units(measures: Labels, spare: list[Column]) -> Labels:
    """Return the labels of the measures, joined to the first column of units if that has one unit for each."""
    for column in spare:
        if column.texts and column.count > 1 and column.share(measure_words.unit_in):
            goes_with_measure = len(measures.beside(column.texts).values) == len(measures.values)
            return Labels.joined([measures, column.texts]) if goes_with_measure else measures
    return measures


def _rank_as_name(column: Column, ages: Labels | None) -> tuple[float, bool, bool]:
    """Return a key that puts the likeliest column of names first.

    A category comes with every age, and a remark with a few. Beside its code, the label is the better name.
    """
    has_digits = column.share(lambda text: re.search(r"\d", text)) > 0.5
    share_of_ages = round(ages_per_label(column, ages) / len(ages.values), 1) if ages else 0
    return -share_of_ages, has_digits, column.share(str.isupper) > 0.5


def _refined(keys: np.ndarray, column: Column) -> np.ndarray:
    """Return keys that are equal only for rows with the same key and the same label in this column."""
    texts = column.texts
    return keys if texts is None else pd.factorize(keys * len(texts.values) + texts.codes)[0]


def _names_measures(column: Column, layout: Layout, roles: dict[str, Column]) -> bool:
    """Tell whether a column's labels are measures, and not populations.

    Regions' values all change with age in much the same way; deaths, lives and rates do not.
    """
    if column.texts is None or column.count > _MOST_MEASURES or not layout.heads or column.named_role == "population":
        return False
    # Beside a column of deaths, 'Lives' and 'Amounts' say how those are counted.
    has_deaths = any(vocabulary.measure_in(head.name) == "deaths" for head in layout.heads)
    if has_deaths and column.share(lambda text: measure_words.AMOUNTS.search(plain(text))):
        return False
    # Among A, B and C, a D and an E only count on.
    if column.share(vocabulary.measure_in) > 0.3 and not {"a", "b", "c"} <= set(map(plain, column.texts.values)):
        return True
    profiles, middles = _profiles_by_label(column.texts, layout, roles)
    slopes = [slope for slope in (human.slope(profile, middles) for profile in profiles) if slope is not None]
    if len(slopes) > 1 and max(slopes) - min(slopes) > 0.06 and min(slopes) < human.LEAST_SLOPE:
        return True
    return len(profiles) < 5 and any(_is_q_beside_m(q, m, middles) for q, m in permutations(profiles, 2))


def _profiles_by_label(texts: Labels, layout: Layout, roles: dict[str, Column]) -> tuple[Floats, Floats]:
    """Return the mean value over (label, age), from a sample of the rows, and the middle of each age."""
    table = layout.table
    rows = np.random.default_rng(0).permutation(len(table.rows))[:20_000]
    heads = layout.heads[:1] if "age" in roles else layout.heads
    ages = _ages_down(roles)
    if ages:
        known, _ = read_ages(ages.values)
        starts = np.array([known[text].start if text in known else -1 for text in ages.values])[ages.codes[rows], None]
    else:
        rows = rows[:500]
        starts = np.tile([head.age.start if head.age else -1 for head in heads], (len(rows), 1))
    cells = table.sheet.cells[np.ix_(table.rows[rows], np.array([head.position for head in heads]))]
    labels = np.repeat(texts.codes[rows], len(heads))
    means = pd.Series(glance(cells.ravel(), None)).groupby([labels, starts.ravel()]).mean().unstack()
    return means.to_numpy(), means.columns.to_numpy() + 0.5


def _is_q_beside_m(q: Floats, m: Floats, middles: Floats) -> bool:
    """Tell whether two profiles are the q and the m of one table. In middle age q is n m for a group of width n.

    It falls behind as the rates rise.
    """
    adult = (middles > 30) & (q > 0) & (m > 0)
    shares = (q / np.where(adult, m, 1))[adult][:-1]
    if len(shares) < 5 or (human.slope(q, middles) or 0) < human.LEAST_SLOPE:
        return False
    width = np.median(np.diff(middles[adult]))
    return bool(
        0.9 < shares[0] / width < 1.003 and shares[-1] < 0.997 * shares[0] and np.diff(shares).max() < 0.01 * width
    )
