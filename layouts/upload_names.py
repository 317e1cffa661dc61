"""The names under which uploads are listed. Two readings of one file must not look alike."""

from collections import defaultdict
from typing import Any

from layouts.notices import day
from mortality_core._util.errors import listing
from mortality_core.inputs.review import by_key

_LONGEST_ANSWER = 40


def names_of(files: list[Any]) -> dict[str, str]:
    """Return each stored file's name by its id. Namesakes are numbered, with the answers in which they differ."""
    namesakes = defaultdict(list)
    for file in sorted(files, key=lambda file: (file.details.get("read_at", 0), file.id)):
        namesakes[file.name].append(file)
    names = {}
    for name, group in namesakes.items():
        for number, file in enumerate(group, 1):
            names[file.id] = f"{number}: {name} ({_what_differs(file, group)})" if len(group) > 1 else name
    return {file.id: names[file.id] for file in files}


def _what_differs(file: Any, namesakes: list[Any]) -> str:
    phrases = []
    for option, answer in file.details.get("answers", {}).items():
        if any(other.details.get("answers", {}).get(option) != answer for other in namesakes):
            text = listing(by_key(answer).values(), 3)
            phrases.append(option.replace("_", " ") + (f" {text}" if len(text) <= _LONGEST_ANSWER else ""))
    if "read_at" in file.details:
        phrases.append(f"read {day(file.details['read_at'])}")
    return "; ".join(phrases) or "an earlier reading"
