"""The score of how much a column or a row looks like ages, which climb in even steps and are all as common."""

import re

import numpy as np

from mortality_core.data.names import plain
from mortality_core.data.readers.cells import vocabulary
from mortality_core.data.readers.cells.labels import OPEN_CLASS, UNSTATED, Age, parse_age, parse_period, read_ages
from mortality_core.data.readers.cells.sheet import Labels

MOST_AGE_LABELS = 400
LIKELY, NAMED = 1.0, 3.0


def age_score(texts: Labels, name: str = "") -> float:
    """Return 0 if these cannot be ages, about LIKELY for a bare run of numbers, and from NAMED if `name` says so."""
    role = vocabulary.column_role(name)
    is_named = role == "age"
    mentions_age = "age" in plain(name).split()
    if len(texts.values) > MOST_AGE_LABELS or role not in ("age", None, "year", "population"):
        return 0
    ages, _ = read_ages(texts.values)
    if not ages or (not is_named and vocabulary.measure_in(name) and not mentions_age):
        return 0
    counts = dict(zip(texts.values, np.bincount(texts.codes, minlength=len(texts.values)).tolist(), strict=True))
    if not _are_mostly_ages(counts, ages, is_named):
        return 0

    starts = np.unique([age.start for age in ages.values() if age != OPEN_CLASS])
    is_worded = sum(_is_worded(text, age) for text, age in ages.items()) > len(ages) / 2
    occurrences = np.array([counts[text] for text in ages])
    # A few deaths also run from 0 to 20, but in no order, and some numbers come up more often than others.
    is_balanced = np.mean(occurrences == np.median(occurrences)) >= 0.8 and not parse_period(name)
    is_run = _is_run(starts, occurrences) and (is_balanced or _is_in_order(texts, ages))
    if not (is_named or is_run or (is_worded and len(starts) > 1)):
        return 0

    score = (NAMED if is_named else LIKELY) + 0.5 * is_worded + 0.2 * is_run + min(len(starts), 100) / 500
    score += 0.3 * (starts.max(initial=0) >= 50) + 0.5 * (mentions_age and not is_named)
    # Beside its labels, a column of codes may write 'under 1' as 1, which then overlaps 1-4.
    if len(set(ages.values()) - {OPEN_CLASS}) > len(starts):
        score -= 0.05
    if not is_named and not is_worded and starts.tolist() == list(range(1, 13)):
        return 0
    # Row numbers, months and region codes start at 1.
    if starts[:3].tolist() == [1, 2, 3]:
        score -= 0.4
    return float(score)


def _are_mostly_ages(counts: dict[str, int], ages: dict[str, Age], is_named: bool) -> bool:
    """Tell whether enough cells can be read as ages. `counts` has the number of cells with each text."""
    read = sum(counts[text] for text in ages)
    # Totals and headings have no digits, or are years.
    unread = sum(
        count
        for text, count in counts.items()
        if text not in ages and re.search(r"\d", text) and not parse_period(text)
    )
    if is_named:
        return unread <= read
    filled = sum(counts.values()) - counts.get("", 0)
    return unread <= read * 0.2 and read >= filled / 2


def _is_worded(text: str, age: Age) -> bool:
    """Tell whether a label says by itself that it is an age, as '65-69' and '65 years' do and '65' does not."""
    is_bare = age.width == UNSTATED and re.fullmatch(r"[\d.,]+", text)
    return bool(parse_age(text)) and not is_bare


def _is_in_order(texts: Labels, ages: dict[str, Age]) -> bool:
    """Tell whether nearly every change from row to row goes to the next age."""
    starts = np.array([ages[text].start if text in ages else -1 for text in texts.values])[texts.codes[:20_000]]
    steps = np.diff(np.unique(starts[starts >= 0], return_inverse=True)[1])
    steps = steps[steps != 0]
    return bool(len(steps) and max(np.mean(steps == 1), np.mean(steps == -1)) >= 0.7)


def _is_run(starts: np.ndarray, counts: np.ndarray) -> bool:
    """Tell whether the ages climb in even steps, and each is about as common as the others."""
    gaps = np.diff(starts)
    if len(gaps) < 2:
        return False
    if starts[:2].tolist() == [0, 1] and gaps[1] == 4:
        gaps = gaps[2:] if len(gaps) > 2 else np.array([5])
    share_single = np.mean(gaps == 1)
    share_grouped = np.mean((gaps == 5) | (gaps == 10))
    share_mixed = np.mean((gaps == 5) | (gaps == 1))
    is_even = max(share_single, share_grouped, share_mixed - 0.15) >= 0.8
    usual = np.median(counts)
    return bool(is_even and counts.max() <= 2.5 * usual and np.mean(counts >= usual / 2) >= 0.7)
