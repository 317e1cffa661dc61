"""Working out what each of a table's columns holds: from its values, its name and the user's answers."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import DataError, listing
from mortality_core._util.messages import Message
from mortality_core.data.names import plain
from mortality_core.data.readers import flags, headers, human, vocabulary
from mortality_core.data.readers.age_runs import NAMED
from mortality_core.data.readers.answers import DIMENSIONS, QUANTITIES, SEX_COLUMNS, ReadOptions, as_key
from mortality_core.data.readers.context import headings_of
from mortality_core.data.readers.headers import Head
from mortality_core.data.readers.labels import parse_period, read_ages
from mortality_core.data.readers.numbers import NUMBER, glance
from mortality_core.data.readers.sheet import Labels
from mortality_core.data.readers.tables import Table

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

    @property
    def age_count(self) -> int:
        return len(self.down["age"].values) if "age" in self.down else len({head.age for head in self.heads})

    @property
    def is_age_named(self) -> bool:
        """Or the values are, which does as well."""
        return vocabulary.column_role(self.age_name) == "age" or any(
            head.measure or vocabulary.measure_in(head.name) in QUANTITIES for head in self.heads
        )


@dataclass
class _Column:
    """`position` is None for labels that stand between the rows, as headings."""

    position: int | None
    name: str
    texts: Labels | None
    numeric: bool = False
    said: str | None = None
    answer: str | None = None

    @property
    def count(self) -> int:
        """Of distinct labels."""
        return len(self.texts.values) if self.texts else 0

    def share(self, test: Callable[[str], object]) -> float:
        """Of the labels that are not empty."""
        if self.texts is None or len(self.texts.values) > 5000:
            return 0
        counts = np.bincount(self.texts.codes, minlength=len(self.texts.values))
        filled = [(count, text) for count, text in zip(counts, self.texts.values, strict=True) if text]
        return float(sum(count for count, text in filled if test(text)) / max(sum(count for count, _ in filled), 1))


def identify_columns(table: Table, options: ReadOptions, age_rank: int = 0) -> Layout:
    """`age_rank` 1 takes the second likeliest column of ages, if there is one."""
    header = table.header
    columns = [_column(table, n, [level[n] for level in header], options) for n in range(len(table.columns))]
    roles = {str(c.answer): c for c in reversed(columns) if c.answer in DIMENSIONS}
    free = [c for c in columns if not c.answer]
    scores = table.age_scores()
    rivals = sorted((c for c in free if c.position in scores), key=lambda c: -scores[c.position or 0])
    across = _ages_across(header, columns)
    if "age" not in roles and rivals and (scores[rivals[0].position or 0] > NAMED - 0.5 or rivals[0].count > across):
        roles["age"] = rivals[min(age_rank, len(rivals) - 1)]
    if "age" not in roles and not across:
        names = listing((text[:30] for text in (header[-1] if header else []) if text), 12)
        raise NotATable(
            Message(
                f"{table.sheet.place}: no column of ages was found, so this is not a mortality table. ",
                f"Its columns are: {names}. " if names else "It has no header. ",
                "If there is one, point at it on the Data page, or name it with " + flags.COLUMNS + ".",
            )
        )
    ages = roles["age"].texts if "age" in roles else None
    free = [c for c in free if c is not roles.get("age")] + [
        _Column(None, "", texts) for texts in headings_of(table, ages)
    ]
    _claim_dimensions(roles, free, ages, options)
    free = [c for c in free if all(c is not taken for taken in roles.values())]
    # Other ways of writing the age, such as a group's end or its code, are not values.
    is_like_ages = {
        c.position for c in rivals if scores[c.position or 0] >= NAMED or (c.count >= 8 and not parse_period(c.name))
    }
    numeric = [
        c for c in free if c.numeric and c.said not in (*DIMENSIONS, "ignore") and c.position not in is_like_ages
    ]
    numeric += [c for c in columns if c.answer not in (None, *DIMENSIONS, "ignore")]
    layout = _with_heads(table, header, roles, sorted(numeric, key=lambda c: c.position or 0), ages)
    values = {head.position for head in layout.heads}
    _with_labels(layout, roles, [c for c in free if c.position not in values and c.said != "ignore"], options)
    layout.age_name = roles["age"].name if "age" in roles else ""
    layout.names = [c.name for c in columns]
    layout.has_rival_ages = len(rivals) > 1 and not roles.get("age", rivals[0]).answer
    is_unnamed = all(_MEANINGLESS.fullmatch(c.name) for c in columns) and not any(c.answer for c in columns)
    layout.is_headless = (
        is_unnamed and table.sheet.has_addresses and not any(vocabulary.measure_in(t, True) for t in table.titles)
    )
    return layout


def _column(table: Table, n: int, above: list[str], options: ReadOptions) -> _Column:
    position = table.columns[n]
    name = next((text for text in reversed(above) if text), "")
    said, measure = vocabulary.column_role(name), vocabulary.measure_in(name)
    answer = _answer(table, position, name, " ".join(dict.fromkeys(filter(None, above))), options)
    numeric = table.share(position, NUMBER) > (0 if measure in QUANTITIES else 0.5)
    is_value = table.is_fractional(position) and (said == "value" or measure) and said != "age"
    texts = None if is_value and answer not in DIMENSIONS else table.labels(position)
    column = _Column(position, name, texts, numeric, said, answer)
    # 'Population' over numbers is a count, and 'years' over fractions the unit of a life expectancy.
    is_count = said == "population" and (measure or plain(name) in ("name", "group"))
    is_unit = (
        said == "year" and column.share(parse_period) < 0.5 and (table.is_fractional(position) or plain(name) == "t")
    )
    if numeric and (is_count or is_unit):
        column.said = None
    return column


def _answer(table: Table, position: int, name: str, whole_name: str, options: ReadOptions) -> str | None:
    own = {str(position + 1), plain(name), plain(whole_name)} - {""}
    for scope in (*table.keys, ""):
        for key, role in options.columns.items():
            table_key, _, column_key = key.rpartition("!") if scope else ("", "", key)
            by_number = column_key.isdigit()
            if as_key(table_key) == scope and (
                column_key == str(position + 1) if by_number else plain(column_key) in own
            ):
                return role
    return None


def _ages_across(header: list[list[str]], columns: list[_Column]) -> int:
    """How many ages stand in the header."""
    rows = [
        [text for text, c in zip(level, columns, strict=True) if c.numeric or not c.share(bool)] for level in header
    ]
    return max(
        (
            len(read_ages(list(set(texts)))[0])
            for texts in rows
            if headers.axis_of(texts, has_ages=False, has_years=True)
        ),
        default=0,
    )


def _ages_per_label(column: _Column, ages: Labels | None) -> float:
    if column.texts is None or ages is None:
        return 0
    return len(pd.unique(column.texts.codes.astype(np.int64) * len(ages.values) + ages.codes)) / column.count


def _is_crossed(column: _Column, ages: Labels | None) -> bool:
    """A year or a code comes with every age; a count does not."""
    return ages is None or _ages_per_label(column, ages) >= max(len(ages.values) / 3, 1.5)


def _claim_dimensions(
    roles: dict[str, _Column], free: list[_Column], ages: Labels | None, options: ReadOptions
) -> None:
    def is_sex(text: str) -> bool:
        return bool(as_key(text) in options.sexes or vocabulary.sex_in(text))

    def names_a_sex(c: _Column) -> bool:
        return (
            c.share(is_sex) > 0.9
            and not c.numeric
            and c.share(lambda text: options.sexes.get(as_key(text), vocabulary.sex_in(text)) != "total") > 0
        )

    def holds_years(c: _Column) -> bool:
        is_free = c.said in (None, "population") and not vocabulary.measure_in(c.name) and not parse_period(c.name)
        is_count = (
            c.numeric and c.texts and len(c.texts.values) == 1 and c.texts.values[0].endswith("00") and c is free[-1]
        )
        return is_free and not is_count and c.share(parse_period) > 0.8 and _is_crossed(c, ages) and c.share(bool) > 0

    def is_named(role: str) -> list[_Column]:
        return [c for c in free if c.said == role and c.share(bool)]

    years = [c for c in is_named("year") if plain(c.name) != "t" or c.share(parse_period) > 0.5]
    candidates = {
        "year": sorted(years, key=lambda c: c.share(parse_period) < 0.5) or [c for c in free if holds_years(c)][:1],
        "sex": [c for c in free if names_a_sex(c) and c.said != "population"] + is_named("sex"),
        "duration": [
            c
            for c in is_named("duration")
            if c.share(lambda text: text.isdigit() or vocabulary.ULTIMATE.match(plain(text))) == 1
        ],
        "birth-year": [c for c in is_named("birth-year") if c.share(parse_period) > 0.5],
    }
    if ages is None:
        # With the ages across, only the first columns can be labels.
        candidates["year"] = [
            c
            for c in candidates["year"]
            if c.said or c.position is None or not re.search(r"\d", c.name) or _MEANINGLESS.fullmatch(c.name)
        ]
    for role, found in candidates.items():
        if found and not (role == "birth-year" and "year" in roles) and not (role == "year" and "birth-year" in roles):
            roles.setdefault(role, found[0])


def _with_heads(
    table: Table, header: list[list[str]], roles: dict[str, _Column], numeric: list[_Column], ages: Labels | None
) -> Layout:
    start = table.columns.start
    stub = {
        n
        for n, position in enumerate(table.columns)
        if position < (numeric[0].position or 0 if numeric else 0) and table.share(position, 1)
    }
    stub |= {c.position - start for c in roles.values() if c.position is not None}
    levels = headers.spread(header, stub)
    at = {(c.position or 0) - start: c for c in numeric}
    has_years = any(role in roles and roles[role].position is not None for role in ("year", "birth-year"))
    axes: list[str | None] = []
    for level in reversed(levels):
        # Under a row of column numbers, the ages' own column has a number too.
        is_numbering = any(level[n].isdigit() for n in stub)
        texts = [level[n] for n in at]
        axis = headers.axis_of(texts, has_ages=ages is not None or "age" in axes, has_years=has_years or "year" in axes)
        axes.insert(0, None if axis in axes or (is_numbering and axis == "duration") else axis)
    if not any(axes):
        is_code = [n for n, c in at.items() if not c.answer and _is_code(c, table, ages)]
        is_stray = [
            n
            for n, c in at.items()
            if header and any(header[-1]) and not c.answer and not any(level[n] for level in header) and len(at) > 1
        ]
        at = {n: c for n, c in at.items() if n not in is_code + is_stray}
    heads = headers.heads_of(levels, axes, {n: start + n for n in at})
    heads = [_answered(head, at[head.position - start].answer) for head in heads]
    corners = [level[n] for level in header for n in stub if level[n]]
    layout = Layout(table, {}, heads, table.captions)
    layout.axis_rows = {row: axis for row, axis in zip(table.header_rows, axes, strict=True) if axis}
    is_by_birth = "birth-year" in roles or (
        "year" in axes
        and any(vocabulary.column_role(part) == "birth-year" for text in corners for part in re.split(r"[/\\]", text))
    )
    layout.by_birth = (
        True
        if is_by_birth
        else False
        if has_years and (roles["year"].answer or plain(roles["year"].name) == "calendar year")
        else None
    )
    return layout


def _is_code(column: _Column, table: Table, ages: Labels | None) -> bool:
    is_whole = column.share(str.isdigit) > 0.99
    is_varied = column.texts is not None and len(column.texts.values) > 1
    return (
        is_whole
        and is_varied
        and not column.said
        and not vocabulary.measure_in(column.name)
        and not vocabulary.sex_in(column.name)
        and _is_even(column)
        and _is_crossed(column, ages)
    )


def _is_even(column: _Column) -> bool:
    """Few deaths repeat too, but neither in long runs nor each as often as the other."""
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


def _with_labels(layout: Layout, roles: dict[str, _Column], spare: list[_Column], options: ReadOptions) -> None:
    """The columns that are needed to tell rows apart name either the measure or the population."""
    count = len(layout.table.rows)
    spare = [c for c in spare if c.texts and c.share(bool)]
    for role in ("population", "code", "measure"):
        named = [c for c in spare if c.said == role and (role != "measure" or not c.numeric)]
        if named and role not in roles:
            roles[role] = named[0]
    if "sex" in roles and (sexes := roles["sex"].texts) and len(sexes.values) > 3:
        spare.append(
            _Column(None, "", sexes.map(lambda text: " ".join(vocabulary.without(text, vocabulary.SEXES))).merged())
        )
    keys = np.zeros(count, dtype=np.int64)
    for column in roles.values():
        keys = _refined(keys, column)
    names = [roles["population"]] if "population" in roles else []
    spare = [c for c in spare if all(c is not taken for taken in roles.values())]
    for column in sorted(spare, key=lambda c: _rank_as_name(c, roles["age"].texts if "age" in roles else None)):
        assert column.texts
        if len(column.texts.present()) == 1:
            is_about_values = not column.numeric and column.said not in ("code", "population")
            layout.titles += [f"{column.texts.present()[0]}"] if is_about_values else []
            continue
        distinct = keys.max() + 1
        is_label = not column.numeric or column.share(str.isdigit) > 0.99
        if (
            distinct < 0.95 * count
            and is_label
            and len(column.texts.values) <= count / 2
            or "age" not in roles
            and distinct < count
            and is_label
        ):
            finer = _refined(keys, column)
            if finer.max() + 1 >= min(1.05 * distinct, count):
                keys = finer
                names.append(column)
    if "measure" not in roles and (
        kind := next((c for c in names if not c.answer and _names_measures(c, layout, roles)), None)
    ):
        roles["measure"] = kind
        names = [c for c in names if c is not kind]
    roles.pop("population", None)
    layout.down = {role.replace("birth-", ""): c.texts for role, c in roles.items() if c.texts}
    layout.label_columns = {
        c.position: role for role, c in [*roles.items(), *(("population", c) for c in names)] if c.position is not None
    }
    if names:
        layout.down["population"] = Labels.joined([c.texts for c in names if c.texts])
        if len(names) > 1:
            layout.down.pop("code", None)
    if kinds := layout.down.get("measure"):
        # A column of units goes with the measure.
        units = [
            c.texts
            for c in spare
            if c.texts and len(c.texts.values) > 1 and c.share(vocabulary.unit_in) and c is not roles["measure"]
        ]
        layout.down["measure"] = (
            Labels.joined([kinds, *units[:1]])
            if units and len(kinds.beside(units[0]).values) == len(kinds.values)
            else kinds
        )


def _rank_as_name(column: _Column, ages: Labels | None) -> tuple[float, bool, bool]:
    """A category comes with every age, and a remark with a few. Beside its code, the label is the better name."""
    has_digits = column.share(lambda text: re.search(r"\d", text)) > 0.5
    return (
        -round(_ages_per_label(column, ages) / len(ages.values), 1) if ages else 0,
        has_digits,
        column.share(str.isupper) > 0.5,
    )


def _refined(keys: np.ndarray, column: _Column) -> np.ndarray:
    texts = column.texts
    return keys if texts is None else pd.factorize(keys * len(texts.values) + texts.codes)[0]


def _names_measures(column: _Column, layout: Layout, roles: dict[str, _Column]) -> bool:
    """Regions' values all change with age in much the same way; deaths, lives and rates do not."""
    texts, table = column.texts, layout.table
    if texts is None or len(texts.values) > _MOST_MEASURES or not layout.heads:
        return False
    if column.said == "population":
        return False
    if column.share(vocabulary.measure_in) > 0.3:
        return True
    rows = np.random.default_rng(0).permutation(len(table.rows))[:20_000]
    heads = layout.heads[:1] if "age" in roles else layout.heads
    if ages := roles["age"].texts if "age" in roles else None:
        known, _ = read_ages(ages.values)
        starts = np.array([known[text].start if text in known else -1 for text in ages.values])[ages.codes[rows], None]
    else:
        rows = rows[:500]
        starts = np.tile([head.age.start if head.age else -1 for head in heads], (len(rows), 1))
    values = glance(
        table.sheet.cells[np.ix_(table.rows[rows], np.array([head.position for head in heads]))].ravel(), None
    ).reshape(starts.shape)
    table_of_means = (
        pd.Series(values.ravel()).groupby([np.repeat(texts.codes[rows], len(heads)), starts.ravel()]).mean().unstack()
    )
    profiles, middles = table_of_means.to_numpy(), table_of_means.columns.to_numpy() + 0.5
    slopes = [b for profile in profiles if (b := human.slope(profile, middles)) is not None]
    if len(slopes) > 1 and max(slopes) - min(slopes) > 0.06 and min(slopes) < human.LEAST_SLOPE:
        return True
    return len(profiles) < 5 and any(_is_q_beside_m(q, m, middles) for q, m in permutations(profiles, 2))


def _is_q_beside_m(q: Floats, m: Floats, middles: Floats) -> bool:
    """In middle age q is n m for a group of width n. It falls behind as the rates rise."""
    adult = (middles > 30) & (q > 0) & (m > 0)
    shares = (q / np.where(adult, m, 1))[adult][:-1]
    if len(shares) < 5 or (human.slope(q, middles) or 0) < human.LEAST_SLOPE:
        return False
    width = np.median(np.diff(middles[adult]))
    return bool(
        0.9 < shares[0] / width < 1.003 and shares[-1] < 0.997 * shares[0] and np.diff(shares).max() < 0.01 * width
    )
