"""Which pensions are in payment, which are deferred, and which have ended. An unclear label is a question."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core._util.messages import Message
from mortality_core.data.names import plain
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.looks import Look, median_of, today
from mortality_core.pensions.reading.phrases import tells_of_an_end, tells_of_death
from mortality_core.pensions.reading.proposals import LATEST_RETIREMENT, has_ended
from mortality_core.pensions.reading.table import Table
from mortality_core.rows.calendar import YEAR
from mortality_core.rows.columns import Column
from mortality_core.rows.labels import EMPTY, FEW_VALUES, answer_for
from mortality_core.rows.statuses import certain_meaning
from mortality_core.rows.vocabulary import asks_if_alive, asks_if_dead, has_left, status_of
from mortality_core.rows.words import NO, YES, words_of

CHILDREN_FOR_LIFE = FindingKind(
    "children-for-life", Severity.SERIOUS, "Book", "A child's pension has no end in the book, so it is valued for life."
)
COMMENT_ON_AN_END = FindingKind(
    "comment-on-an-end", Severity.SERIOUS, "Book", "A comment tells of a transfer or a cash-out, but the row is valued."
)
_PHASES = ["unknown", "in-payment", "deferred"]
_FEWEST_FOR_USUAL = 4
_LIKELY_DEATHS = ("d", "dth", "dec", "dcd", "decd", "dec d", "x")


def holds_statuses(look: Look, *, has_starts: bool) -> bool:
    """Return whether a column's labels say for themselves who is paid, deferred or dead, whatever its header."""
    if not 0 < len(look.labels) <= 10 or look.has_digits or vocabulary.SPOUSE.search(look.words):
        return False
    # A 'deferred annuity' keeps that name once it is paid, so its start says more.
    names_products = has_starts and look.share(lambda text: vocabulary.PRODUCT.search(plain(text))) > 0
    if names_products or vocabulary.ORIGIN.search(look.words):
        return False
    meanings = {label: _meaning_of_words(label) for label in look.labels}
    is_telling = any(meaning in ("deferred", "death") for meaning in meanings.values()) or any(
        vocabulary.IN_PAYMENT.search(plain(label)) for label in look.labels
    )
    names_a_benefit = any("death" in plain(label).split() for label in look.labels)
    return is_telling and not names_a_benefit and look.share(meanings.get) >= 0.3


def _meaning_of_words(label: str) -> str | None:
    words = plain(label)
    is_paid = bool(
        vocabulary.IN_PAYMENT.search(words) or vocabulary.SURVIVOR.search(words) or vocabulary.CHILD.search(words)
    )
    if vocabulary.DEATH.search(words) or status_of(label) == "death":
        return None if vocabulary.SURVIVOR.search(words) or vocabulary.SUSPENDED.search(words) else "death"
    if vocabulary.NOT_YET.search(words):
        return "deferred"
    if vocabulary.SUSPENDED.search(words):
        return None
    if has_left(label) and not vocabulary.DEFERRED.search(words):
        return None if is_paid else "gone"
    if vocabulary.DEFERRED.search(words):
        # A 'deferred pensioner' is not yet paid, but a 'deferred annuity in payment' is.
        return None if vocabulary.NOW_PAID.search(words) else "deferred"
    return "in-payment" if is_paid else status_of(label)


def read_statuses(table: Table, rows: pd.DataFrame, *, is_one_of_several: bool) -> Bools:
    """Give the rows their `phase`, and a fault to those that have ended. Return which are a survivor's own pension."""
    phases = np.zeros(table.size, dtype=np.int8)
    is_survivor = np.zeros(table.size, dtype=bool)
    is_child = np.zeros(table.size, dtype=bool)
    columns = table.columns("status")
    if is_one_of_several and not columns:
        columns = _sheet_as_a_status(table)
    for column in columns:
        codes, labels, counts = table.labels(column)
        if len(counts) > FEW_VALUES:
            cause = f"{table.place}: '{column.key}' has {len(counts):,} different values, too many for a status. "
            raise DataError(Message(cause, "Name the right column with ", table.answers.where_to_name_columns, "."))
        ages = ages_today(rows)
        meanings = _meanings(table, column, counts, {label: ages[codes == labels.index(label)] for label in counts})
        # A label that stands only in rows with a fault asks nothing. The row of a death often has no amount.
        by_label = [
            meanings.get(label)
            or answer_for(label, counts, table.answers.statuses)
            or _certain_meaning(label, column)
            or "other"
            for label in labels
        ]
        for ending in ("death", "gone"):
            table.end((np.array(by_label) == ending)[codes], ending, "the status is dead or gone")
        found = np.array([_PHASES.index(meaning) if meaning in _PHASES else 0 for meaning in by_label], dtype=np.int8)[
            codes
        ]
        # A deferred annuity that another column shows in payment has started.
        phases = np.where((phases == 0) | (found == 1), found, phases)
        words = [plain(column.spelled_out(label)) for label in labels]
        is_survivor |= np.array([bool(vocabulary.SURVIVOR.search(word)) for word in words])[codes]
        is_child |= np.array([bool(vocabulary.CHILD.search(word)) for word in words])[codes]
    for column in table.columns("comment"):
        _read_comments(table, column)
    if phases.any():
        rows["phase"] = pd.Categorical.from_codes(phases, pd.Index(_PHASES))
    _warn_of_children(table, rows, is_child)
    return is_survivor | is_child


def ages_today(rows: pd.DataFrame) -> Floats:
    """Return the members' ages, as nearly as they are known without the valuation date."""
    known = rows.reindex(columns=["birth", "age"])
    return ((today() - known["birth"]) / YEAR).fillna(known["age"]).to_numpy()


def _sheet_as_a_status(table: Table) -> list[Column]:
    """Return the name of a sheet such as 'Deferreds' as a column of statuses, or no column if it names none."""
    name = table.source.sheet.name if table.source.sheet else ""
    if _meaning_of_words(name) not in ("in-payment", "deferred", "death") or vocabulary.AND.search(name):
        return []
    table.note(f"The name of the sheet '{name}' is taken as the status of its rows.")
    return [Column.of("Sheet", 0, pd.Series([name] * table.size))]


def _meanings(table: Table, column: Column, counts: dict[str, int], ages: dict[str, Floats]) -> dict[str, str]:
    """Return what each label means, or ask. `ages` has the ages of each label's lives."""
    answers = table.answers
    by_words = {label: _certain_meaning(label, column) for label in counts}
    if any(vocabulary.IN_PAYMENT.search(plain(label)) for label in counts):
        # Beside pensioners, the active members are those still at work.
        at_work = [label for label in counts if vocabulary.ACTIVE.fullmatch(plain(label)) and _are_young(ages[label])]
        by_words |= dict.fromkeys(at_work, "deferred")
    has_deaths = "death" in by_words.values()
    meanings, unclear = {}, []
    for label, meaning in by_words.items():
        given = answer_for(label, counts, answers.statuses)
        if given == "other" and meaning not in (None, "death"):
            # That answer only says that it is no death.
            given = meaning
        if not given and not meaning:
            unclear.append(label)
        meanings[label] = given or meaning or _likely_meaning(label, column, ages, has_deaths=has_deaths)
    table.account.settle("statuses", meanings)
    table.account.counts.update(counts)
    if unclear and not _is_the_usual_status(unclear, meanings, counts):
        shown = listing((f"'{label}' ({counts[label]:,})" for label in unclear), FEW_VALUES)
        question = (
            f"{table.place}: '{column.key}' has the statuses {shown}. Is each in payment, deferred, a death, or gone "
            "with nothing due?"
        )
        raise answers.ask(question, "statuses", answers.statuses | {label: meanings[label] for label in unclear})
    return meanings


def _is_the_usual_status(unclear: list[str], meanings: dict[str, str], counts: dict[str, int]) -> bool:
    """Return whether one unknown label is that of all the rows that have not ended, so that it tells nothing."""
    label = unclear[0]
    is_alone = len(unclear) == 1 and all(meanings[other] in ("death", "gone") for other in counts if other != label)
    is_usual = counts[label] > max(sum(counts.values()) / 2, _FEWEST_FOR_USUAL)
    is_harmless = meanings[label] in ("other", "in-payment") and not vocabulary.SUSPENDED.search(plain(label))
    return is_alone and is_usual and is_harmless


def _certain_meaning(label: str, column: Column) -> str | None:
    if label == EMPTY or (asks_if_dead(column.name) and plain(label) in YES | NO):
        return certain_meaning(label, column)
    header = words_of(column.name)
    if vocabulary.PHASE_FLAG.fullmatch(header) and plain(label) in YES | NO:
        return "deferred" if ("deferred" in header) == (plain(label) in YES) else "in-payment"
    return _meaning_of_words(label)


def _are_young(ages: Floats) -> bool:
    return bool(median_of(ages) < 62 and np.mean(ages > LATEST_RETIREMENT) < 0.1)


def _likely_meaning(label: str, column: Column, ages: dict[str, Floats], *, has_deaths: bool) -> str:
    """Return the meaning to propose for a label: by its words, its header, the ages of its lives and its letters."""
    word = plain(column.spelled_out(label))
    in_legend = _meaning_of_words(word)
    if in_legend:
        return in_legend
    # The young whose employment is 'terminated' still have their pensions to come.
    has_left_work = "terminated" in word and _are_young(ages[label])
    if has_ended(word) and not has_left_work and not vocabulary.SURVIVOR.search(word):
        return "gone"
    if asks_if_dead(column.name):
        return "death" if label.strip("-") else "other"
    if vocabulary.RETIREMENT.search(word):
        return "in-payment"
    if word in NO and asks_if_alive(column.name):
        return "death"
    if vocabulary.SUSPENDED.search(word) or vocabulary.SURVIVOR.search(word):
        # A suspended pension is still owed.
        return "other"
    if _are_young(ages[label]) and word not in ("p", "w", "s"):
        return "deferred"
    if word in _LIKELY_DEATHS and not has_deaths:
        return "death"
    is_told_from_the_young = any(map(_are_young, ages.values()))
    return "in-payment" if word == "p" or is_told_from_the_young else "other"


def _read_comments(table: Table, column: Column) -> None:
    """Leave out the rows whose comment tells of a death. One on a cash-out may be about a part, so it is a warning."""
    codes, comments, _ = table.labels(column)
    table.end(np.array([tells_of_death(comment) for comment in comments])[codes], "death", "a comment tells of a death")
    may_have_ended = np.array([tells_of_an_end(comment) for comment in comments])[codes] & table.is_sound
    if may_have_ended.any():
        table.account.warnings.append(
            COMMENT_ON_AN_END.found(
                f"{table.place}: '{column.key}' tells of a transfer or a payment in cash in "
                f"{table.rows_named(may_have_ended)}. Each is valued in full. If nothing is due, remove it."
            )
        )


def _warn_of_children(table: Table, rows: pd.DataFrame, is_child: Bools) -> None:
    if not is_child.any():
        return
    has_an_end = rows.reindex(columns=["term", "term_left", "end_age", "end_date"]).notna().any(axis=1)
    is_for_life = is_child & table.is_sound & ~has_an_end
    if is_for_life.any():
        table.account.warnings.append(
            CHILDREN_FOR_LIFE.found(
                f"{table.place} has children's pensions with no end ({table.rows_named(is_for_life)}), so they are "
                "valued for life. Give an age at the end."
            )
        )
