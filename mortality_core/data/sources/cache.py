"""Replies on the disk, each with the time at which it was downloaded. A cache that cannot be used is passed over."""

import gzip
import hashlib
import os
import tempfile
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

_HOUR = 3600


class Reply(NamedTuple):
    """A file's bytes, and when they were downloaded, in seconds since 1970."""

    content: bytes
    downloaded: float
    is_from_cache: bool = False


@dataclass(frozen=True)
class Cache:
    """Each file is gzip, whose checksum shows any damage. It holds a line with the time, and then the reply."""

    folder: Path
    hours: float

    def _path(self, address: str) -> Path:
        return self.folder / f"{hashlib.sha256(address.encode()).hexdigest()}.reply"

    def get(self, address: str) -> Reply | None:
        with suppress(OSError, EOFError, ValueError, zlib.error):
            line, _, content = gzip.decompress(self._path(address).read_bytes()).partition(b"\n")
            if 0 <= time.time() - float(line) < self.hours * _HOUR:
                return Reply(content, float(line), is_from_cache=True)
        return None

    def put(self, address: str, reply: Reply) -> None:
        if not self.hours:
            return
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            self._remove_expired()
            # Another process may be reading the earlier reply.
            with tempfile.NamedTemporaryFile(dir=self.folder, suffix=".reply", delete=False) as partial:
                partial.write(gzip.compress(f"{reply.downloaded!r}\n".encode() + reply.content, compresslevel=1))
            os.replace(partial.name, self._path(address))

    def forget(self, address: str) -> None:
        with suppress(OSError):
            self._path(address).unlink()

    def _remove_expired(self) -> None:
        for path in self.folder.glob("*.reply"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > self.hours * _HOUR:
                    path.unlink()
