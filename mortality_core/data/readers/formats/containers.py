"""The telling of formats by their content, and the unpacking of archives. A new format is added in `sheets`."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any

from mortality_core._util.errors import DataError
from mortality_core.data.archive import FLAT_COLUMNS, is_saved_basis
from mortality_core.data.readers import limits
from mortality_core.data.readers.cells.sheet import Sheet
from mortality_core.data.readers.formats import cubes, json_files, soa
from mortality_core.data.readers.formats.encodings import decode
from mortality_core.data.readers.formats.parquet import read_parquet
from mortality_core.data.readers.formats.r_data import read_r_data
from mortality_core.data.readers.formats.spreadsheet import read_workbook
from mortality_core.data.readers.formats.text import read_text

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_R_MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00\x00\x00", b"A\n2\n", b"A\n3\n")
# How the kinds of text begin.
_PC_AXIS = re.compile(r'\s*[A-Z-]{5,}(\[\w+\])?=("[^"]*"|\w+);')
_XTBML = re.compile(r"\s*+(<\?xml[^>]*>\s*)?<XTbML")
_SOA_CSV = re.compile(r'"?Table Name:.*Table Identity:', re.DOTALL)
_MAX_NESTING = 3


def _may_hold_data(path: PurePosixPath) -> bool:
    is_hidden = path.name.startswith(".") or "__MACOSX" in path.parts
    is_document = path.name.lower().startswith(("readme", "licen")) or path.suffix.lower() in (".pdf", ".md")
    return not is_hidden and not is_document


@contextmanager
def _opening(name: str, kind: str) -> Iterator[None]:
    """Refuse a file on which its format's library fails. Each fails in its own way; those written in Rust panic."""
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError as error:
        raise DataError(f"{name} is too large for this computer's memory. Keep only the part that you need.") from error
    except BaseException as error:
        raise DataError(
            f"{name} cannot be opened as {kind}: it is damaged, protected by a password, or cut short."
        ) from error


class Unpacker:
    """The opener of one reading's files, which counts what it has unpacked over all of them.

    If the files are personal, no note quotes their words.
    """

    # A reader of rows puts its own here, for printed reports.
    text_reader: Callable[[str, str], Sheet] = staticmethod(read_text)

    def __init__(self, encoding: str | None, notes: list[str], *, is_personal: bool = False) -> None:
        self.encoding = encoding
        self.notes = notes
        self.is_personal = is_personal
        self.size = 0

    def sheets(self, name: str, content: bytes, depth: int = 0) -> list[Sheet]:
        """Return the sheets of a file in any format. `depth` counts the archives around it."""
        if not content.strip():
            raise DataError(f"{name} is empty.")
        if is_saved_basis(content):
            raise DataError(f"{name} is a saved basis. Give it alone as a basis or a standard table, with no model.")
        if content.removeprefix(BOM_UTF8).startswith(",".join(FLAT_COLUMNS).encode()):
            raise DataError(f"{name} is a saved basis's flat file, for other systems. Give its zip file instead.")
        if depth > _MAX_NESTING:
            raise DataError(f"{name} lies inside too many archives. Unpack it first.")
        opener = next((opener for mark, opener in _COMPRESSIONS.items() if content.startswith(mark)), None)
        if opener:
            with _opening(name, "a compressed file"), opener(io.BytesIO(content)) as stream:
                unpacked = stream.read(limits.MAX_UNPACKED_BYTES + 1 - self.size)
            self._count(name, len(unpacked))
            return self.sheets(name, unpacked, depth + 1)
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with _opening(name, "a workbook or a zip file"):
                return list(self._zip(name, content, depth))
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            with _opening(name, "a workbook"):
                return read_workbook(name, content, self.notes, is_personal=self.is_personal)
        if content.startswith(b"PAR1"):
            with _opening(name, "Parquet"):
                return [read_parquet(name, content)]
        if content.startswith(_R_MARKS):
            with _opening(name, "R data"):
                return read_r_data(name, content)
        with _opening(name, "text"):
            return self._text(name, content)

    def _text(self, name: str, content: bytes) -> list[Sheet]:
        encoding = self.encoding or cubes.code_page(content)
        text = decode(name, content, encoding, self.notes, is_personal=self.is_personal)
        head = text[:3000]
        if json_files.START.match(head):
            return json_files.read_json(name, text, is_personal=self.is_personal)
        if _PC_AXIS.match(head):
            return [cubes.read_pc_axis(name, text)]
        if _XTBML.match(head):
            return [soa.read_xtbml(name, text)]
        if _SOA_CSV.match(head):
            return [soa.read_csv(name, text, self.notes)]
        return [self.text_reader(name, text)]

    def _zip(self, name: str, content: bytes, depth: int) -> Iterator[Sheet]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            self._count(name, sum(member.file_size for member in members))
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                yield from read_workbook(name, content, self.notes, is_personal=self.is_personal)
                return
            if len(members) > limits.MAX_FILES:
                raise DataError(f"{name} holds {len(members):,} files; the limit is {limits.MAX_FILES:,}.")
            for member in members:
                path = PurePosixPath(member.filename)
                if _may_hold_data(path):
                    yield from self.sheets(f"{name}/{path}", archive.read(member), depth + 1)

    def _count(self, name: str, size: int) -> None:
        self.size += size
        limits.check_unpacked_size(name, self.size)
