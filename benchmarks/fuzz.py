"""Fuzzing of the parsers that we wrote: `python -m benchmarks.fuzz OUT [--seconds 60] [--only json,r] [--seed 1]`.

Small valid files are changed at random, by their bytes and by their structure, and then read. Each must give data or a
DataError that names a cause. Anything else is printed once, and its file is kept in OUT. CI does not run this. It
needs Linux, since each batch runs in a child process with limits on its time and its memory.
"""

import argparse
import gzip
import json
import multiprocessing
import random
import re
import resource
import signal
import struct
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import mortality_core as mc
from mortality_core.data.readers.formats.containers import Unpacker
from tests.support import small_files, workbooks

MEMORY_BYTES = 3 * 2**30
CPU_SECONDS_A_FILE = 5
BATCH_SECONDS = 10
# The whole reader takes a hundred times as long as a parser, so only some of the files that parse go on to it.
SHARE_READ_WHOLE = 0.25
ODD_TEXTS = [
    "",
    " ",
    "0",
    "-1",
    "1e999",
    "NaN",
    "9" * 12,
    "9" * 400,
    "²",
    "٣",
    "value",
    "age",
    "2019",
    "Total",
    "#REF!",
]
ODD_TEXTS += ["XFD1048576", "A" * 5000, "65-69", "1.5", "Duration", "Year", "[x-t]"]
ODD_VALUES: list[Any] = [*ODD_TEXTS, None, True, 0, -1, 1.5, 1e308, 10**30, [], {}, [[]], [{}], [None], {"": {}}]
ODD_INTEGERS = [*range(27), -1, -(2**31), 2**31 - 1, 2**16, 238, 242, 254, 255, 511, 0x213, 0x30D, 0x402, 0x40009]
TOKEN = re.compile(rb'"[^"\n]*"|[\w.]+|<[^<>]*>|.', re.DOTALL)


def by_bytes(content: bytes, chance: random.Random) -> bytes:
    start = chance.randrange(len(content) + 1)
    end = start + chance.choice([1, 1, 1, 2, 4, 8, 40])
    piece = content[start:end]
    change = chance.choice([b"", chance.randbytes(len(piece)), b"\xff" * len(piece), piece * chance.choice([2, 3000])])
    return content[:start] + change + content[end:]


def by_tokens(content: bytes, chance: random.Random) -> bytes:
    """Change a word, a number, a quoted text or a tag."""
    tokens = TOKEN.findall(content) or [b""]
    at = chance.randrange(len(tokens))
    odd = chance.choice(ODD_TEXTS).encode()
    if tokens[at].startswith(b"<"):
        odd = re.sub(rb'"[^"]*"', b'"%s"' % odd, tokens[at], count=1)
    elif tokens[at].startswith(b'"'):
        odd = b'"%s"' % odd
    tokens[at] = chance.choice([odd, odd, b"", chance.choice(tokens), tokens[at] * chance.choice([2, 3000])])
    return b"".join(tokens)


def by_elements(content: bytes, chance: random.Random) -> bytes:
    """Drop, repeat, move or nest a line or an element of XML."""
    pieces = list(re.finditer(rb"(?=(<([\w:]+)[ >].*?</\2>)|^([^<\n]+\n))", content[:20_000], re.DOTALL | re.MULTILINE))
    if not pieces:
        return content
    found, other = chance.choice(pieces), chance.choice(pieces)
    piece = found[1] or found[3]
    depth = chance.choice([1, 2000])
    nested = b"<%s>" % found[2] * depth + piece + b"</%s>" % found[2] * depth if found[1] else piece
    change = chance.choice([b"", piece * 2, other[1] or other[3], nested])
    return content[: found.start()] + change + content[found.start() + len(piece) :]


def by_values(content: bytes, chance: random.Random) -> bytes:
    """Change one value of a JSON document, at any depth."""
    try:
        holder: Any = [json.loads(content)]
    except (ValueError, RecursionError):
        return content
    top, key = holder, 0
    while holder[key] and isinstance(holder[key], dict | list) and chance.random() < 0.8:
        holder = holder[key]
        key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
    value, odd = holder[key], chance.choice(ODD_VALUES)
    if holder is not top and chance.random() < 0.15:
        del holder[key]
    else:
        holder[key] = chance.choice([odd, odd, odd, [value], {chance.choice(ODD_TEXTS): value}, [value, value]])
    return json.dumps(top[0]).encode()


def by_words(content: bytes, chance: random.Random) -> bytes:
    """Write a kind, a length or an odd number over one of R's, or exchange two of its names."""
    names = re.findall(rb"\0\0\0[\x03-\x0c][a-zA-Z._]{3,12}", content)
    if names and chance.random() < 0.3:
        return content.replace(chance.choice(names), chance.choice(names), 1)
    places = [found.start() for found in re.finditer(rb"(?=\0[\0\x04][\0-\x07][^\0])", content)] or [0]
    at = chance.choice(places)
    number = struct.pack(">i", chance.choice(ODD_INTEGERS))
    return content[:at] + chance.choice([number, number, number, b"\x7f\xf0\0\0", b"\x41\x80\0\0"]) + content[at + 4 :]


def in_a_sheet(content: bytes, chance: random.Random) -> bytes:
    """Change a part of a workbook that we scan."""
    if not content.startswith(b"PK"):
        at = chance.randrange(512, len(content))
        return content[:at] + chance.choice([b"\xff", b"\0", chance.randbytes(1)]) + content[at + 1 :]
    parts = workbooks.parts_of(content)
    path = chance.choice([path for path in parts if "worksheets/" in path or path == "content.xml"])
    change = by_bytes if path.endswith(".bin") else chance.choice([by_bytes, by_tokens, by_tokens, by_elements])
    return workbooks.zipped(parts | {path: change(parts[path], chance)})


Change = Callable[[bytes, random.Random], bytes]
CHANGES: dict[str, list[Change]] = {
    "r": [by_bytes, by_words, by_words, by_words],
    "pc-axis": [by_bytes, by_tokens, by_tokens, by_elements],
    "xtbml": [by_bytes, by_tokens, by_tokens, by_elements, by_elements],
    "soa-csv": [by_bytes, by_tokens, by_tokens, by_elements],
    "json-stat": [by_tokens, by_values, by_values, by_values],
    "json": [by_bytes, by_tokens, by_values, by_values, by_values],
    "workbook": [in_a_sheet],
}


class TooSlow(KeyboardInterrupt):
    """A file has used up its time. No reader catches this."""


def stop(*_: object) -> None:
    raise TooSlow


def place_of(error: BaseException) -> str:
    """Return the error's class, and the last line of ours that it passed through."""
    ours = [frame for frame in traceback.extract_tb(error.__traceback__) if "mortality_core" in frame.filename]
    return f"{type(error).__name__} at {Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else repr(error)


def outcome_of(kind: str, content: bytes, is_cut: bool, chance: random.Random) -> str:
    """Return 'parsed', 'read' or 'refused', or else what is wrong."""
    try:
        notes: list[str] = []
        Unpacker(None, notes, is_personal=kind == "json" and chance.random() < 0.3).sheets("file", content)
        if not is_cut and chance.random() > SHARE_READ_WHOLE:
            return "parsed"
        mc.read(("file", content), year=2019, unusual="keep")
        return "a file that was cut short is read with no note" if is_cut and not notes else "read"
    except mc.DataError as error:
        cause = error.__cause__
        # A workbook's library may fail as it likes. Where our own parser does, the message names no cause.
        is_unexplained = cause is not None and (kind != "workbook" or isinstance(cause, MemoryError | RecursionError))
        return f"no cause is named for {place_of(cause)}" if cause and is_unexplained else "refused"
    except (Exception, TooSlow) as error:
        return place_of(error)


def run_batch(kind: str, seeds: list[bytes], number: int, seconds: float, out: Path, results: Any) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (BATCH_SECONDS + 2 * CPU_SECONDS_A_FILE,) * 2)
    signal.signal(signal.SIGPROF, stop)
    warnings.simplefilter("error", RuntimeWarning)
    chance = random.Random(f"{kind} {number}")
    while time.process_time() < seconds:
        content = chance.choice(seeds)
        is_cut = chance.random() < 0.05
        if is_cut:
            content = content[: chance.randrange(len(content.rstrip()) - 1)]
        else:
            for _ in range(chance.choice([1, 1, 1, 2, 4])):
                content = chance.choice(CHANGES[kind])(content, chance)[:200_000]
        # If the process dies, this is the file that killed it.
        (out / "last").write_bytes(content)
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS_A_FILE)
        outcome = outcome_of(kind, content, is_cut, chance)
        signal.setitimer(signal.ITIMER_PROF, 0)
        results.send((outcome, b"" if outcome in ("parsed", "read", "refused") else content))


def cpu_of_children() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def fuzz(kind: str, seeds: list[bytes], seconds: float, number: int, out: Path) -> Counter[str]:
    """Return how often each outcome came up in this much CPU time."""
    outcomes: Counter[str] = Counter()

    def count(outcome: str, content: bytes) -> None:
        outcomes[outcome] += 1
        if content and outcomes[outcome] == 1:
            path = out / f"{kind}-{number}-{len(outcomes)}"
            path.write_bytes(content)
            print(f"{path}: {outcome}", flush=True)

    end = cpu_of_children() + seconds
    while end - cpu_of_children() > 0.2:
        number += 1
        reader, writer = multiprocessing.Pipe(duplex=False)
        arguments = (kind, seeds, number, min(BATCH_SECONDS, end - cpu_of_children()), out, writer)
        child = multiprocessing.get_context("fork").Process(target=run_batch, args=arguments)
        child.start()
        writer.close()
        with suppress(EOFError):
            while True:
                count(*reader.recv())
        child.join()
        if child.exitcode:
            count(f"the process ended with status {child.exitcode}", (out / "last").read_bytes())
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seconds", type=float, default=60, help="CPU time for each kind of file")
    parser.add_argument("--only", default=",".join(CHANGES))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--r-files", type=Path, nargs="*", default=[], help="further small R files to start from")
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    seeds = small_files.by_kind()
    for content in map(Path.read_bytes, given.r_files):
        seeds["r"].append(gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content)
    for kind in given.only.split(","):
        print(kind, dict(fuzz(kind, seeds[kind], given.seconds, 1000 * given.seed, given.out)), flush=True)


if __name__ == "__main__":
    main()
