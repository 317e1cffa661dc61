"""The one way into the store for every kind of input, and the one policy of what is kept.

Files are kept as they came only while their reading waits for an answer. Until they are read nobody knows what they
hold, so they count as personal: they are erased when the reading is confirmed or discarded, and else after a day.
Only a kind that `keeps_files`, and is not personal, has them for longer.
"""

import io
import time
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath
from typing import Any

from mortality_core._util.errors import DataError, MortalityError, listing
from mortality_core.data.archive import new_archive
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.layout.policies import HoldsRecords
from mortality_core.data.readers.limits import MAX_FILES, check_file_size
from mortality_core.data.readers.read import Reading
from mortality_core.data.readers.recipes.marking import layout_of
from mortality_core.data.readers.recipes.outlines import is_same_layout
from mortality_core.experience.sample import SAMPLE
from mortality_core.inputs.attempt import Value, as_json
from mortality_core.inputs.kind import InputKind
from mortality_core.inputs.kinds import ATTEMPT, KINDS, RECORDS, kind_of
from mortality_core.inputs.review import Review, Understanding
from mortality_core.pensions.survivors import survivors_name
from mortality_service.refusals import NotFound, TooLarge
from mortality_service.store import KEPT_FILES, UNREAD_FILES, NewFile, Store, new_id

Files = list[tuple[str, bytes]]
MAX_UPLOAD_BYTES = 200 * 2**20
TOO_MANY_FILES = f"These are too many files: the limit is {MAX_FILES:,} in one upload. Join them into fewer."
_MOST_REOPENED = 5


def checked_files(files: Files) -> Files:
    """Return the files under their plain names, if they are within the limits."""
    if not files:
        raise DataError("Send at least one file, in the field 'files'.")
    if len(files) > MAX_FILES:
        raise TooLarge(TOO_MANY_FILES)
    size = sum(len(content) for _, content in files)
    if size > MAX_UPLOAD_BYTES:
        raise DataError(f"These files are {size / 2**20:,.0f} MB in all; the limit is {MAX_UPLOAD_BYTES // 2**20} MB.")
    # A browser may send a whole path, with either kind of slash.
    named = [(PureWindowsPath(path).name[-150:] or "upload", content) for path, content in files]
    for name, content in named:
        check_file_size(name, len(content))
    return named


@dataclass(frozen=True)
class Uploads:
    """One person's uploads. A method that stores something returns its row in the store."""

    store: Store
    owner: str

    def add(self, kind: InputKind[Any], files: Files, answers: Any) -> Any:
        """Read files and store the input, as the API does. A question or an error is raised, and nothing is stored."""
        files, options = checked_files(files), kind.answers.of(answers)
        value = kind.read(files, options)
        return self._finish(kind, files, value, replace(kind.review(value), answers=as_json(options)))

    def begin(self, kind: InputKind[Any], files: Files, add_to: str = "") -> Any:
        """Read files as the dashboard does. Store the input, or else an attempt for the user to answer or confirm.

        With `add_to`, the files behind that attempt or input are read with them.
        """
        earlier = self.with_files(add_to) if add_to else None
        if earlier:
            new_names = {name for name, _ in files}
            files = [file for file in self.files_behind(earlier) if file[0] not in new_names] + files
        files = checked_files(files)
        kind = kind.recognised(files)
        stored = self._read(kind, files, kind.first_answers)
        if earlier and earlier.kind == ATTEMPT:
            self.discard(earlier)
        return stored

    def read_again(self, file: Any, answers: Mapping[str, Any], *, is_confirmed: bool = True) -> Any:
        """Read the files behind an attempt or an input with other answers.

        It `is_confirmed` only if the user has seen the reading that these very answers give.
        """
        earlier = Review.of_details(file.details)
        return self._read(kind_of(file), self.files_behind(file), answers, file, earlier, is_confirmed)

    def read_as(self, kind: InputKind[Any], attempt: Any) -> Any:
        """Read the files behind an attempt as another kind of input."""
        return self._read(kind, self.files_behind(attempt), kind.first_answers, attempt)

    def keep(self, kind: InputKind[Any], value: Any, made_of: str, name: str = "") -> Any:
        """Store an input that was made here of the input `made_of`, unless the owner has it already."""
        origin = {"made_of": made_of, "fingerprint": value.fingerprint}
        for file in self.store.files_of(self.owner, kind.name, with_details=True):
            if origin.items() <= file.details.items():
                return file
        details = kind.review(value).to_details() | origin
        made = NewFile(new_id(), kind.name, name or kind.name_of(value), kind.to_bytes(value), details)
        return self._stored([made], source=made_of if made_of != SAMPLE else "")

    def made_of(self, file: Any) -> list[Any]:
        """Return the inputs that were made of these records. Release 1.1 kept no link to them, but their name."""
        names = (survivors_name(file.name), exposure_name(file.name))
        return [
            other
            for other in self._inputs()
            if other.details.get("made_of") == file.id
            or (file.kind == RECORDS.name and "made_of" not in other.details and other.name in names)
        ]

    def confirmed(self, attempt_id: str) -> Any:
        """Return the input that an attempt has become, if it has."""
        return next((file for file in self._inputs() if attempt_id in file.details.get("attempts", ())), None)

    def unfinished(self) -> list[Any]:
        """Return the latest attempt at each upload that is neither confirmed nor discarded."""
        attempts = self.store.files_of(self.owner, ATTEMPT, with_details=True)
        return list({attempt.details["upload"]: attempt for attempt in reversed(attempts)}.values())

    def _inputs(self) -> list[Any]:
        return [file for kind in KINDS for file in self.store.files_of(self.owner, kind, with_details=True)]

    def opened(self, kind: InputKind[Value], file_id: str) -> Value:
        """Return one of the owner's inputs, or one that needs no file, such as the sample."""
        value = kind.named(file_id)
        if value is not None:
            return value
        file = self.store.file(file_id, self.owner, kind.name)
        return kind.from_bytes(self.store.content(file.id))

    def with_files(self, file_id: str) -> Any:
        """Return an attempt, or an input whose files were kept."""
        file = self.store.file(file_id, self.owner, ATTEMPT, *KINDS)
        if "upload" not in file.details:
            raise NotFound("This upload has no file behind it.")
        return file

    def files_behind(self, file: Any) -> Files:
        return self.files_of(file.details["upload"])

    def files_of(self, upload_id: str) -> Files:
        names = self.store.file(upload_id, self.owner, KEPT_FILES, UNREAD_FILES).details["names"]
        with zipfile.ZipFile(io.BytesIO(self.store.content(upload_id))) as archive:
            return [(name, archive.read(str(number))) for number, name in enumerate(names)]

    def discard(self, attempt: Any) -> bool:
        """Erase an upload's attempts, and its files unless an input was read from them. Return as `delete` does."""
        upload_id = attempt.details["upload"]
        if any(file.details.get("upload") == upload_id for file in self._inputs()):
            return self.store.erase(self.store.attempts_at(upload_id, self.owner))
        return self.store.erase_upload(upload_id, self.owner)

    def delete(self, file: Any) -> bool:
        """Delete an input. Return False if it stays on the disk for as long as a backup is reading it.

        A personal one is erased, with the personal inputs that were made of it. Another stays for its studies.
        """
        if not kind_of(file).is_personal:
            return self.store.release(file.id, self.owner, file.kind)
        derived = [other.id for other in self.made_of(file) if kind_of(other).is_personal]
        return self.store.erase([file.id, *derived])

    def _read(
        self,
        kind: InputKind[Any],
        files: Files,
        answers: Mapping[str, Any],
        source: Any = None,
        earlier: Review | None = None,
        is_confirmed: bool = False,
    ) -> Any:
        """Read files, and store the input or an attempt. `source` is the attempt or the input that they are behind."""
        attempt = kind.attempt(files, answers)
        if isinstance(attempt.stopped, HoldsRecords) and not kind.is_personal:
            if source:
                self.store.erase_upload(source.details["upload"], self.owner)
            return self.begin(RECORDS, files)
        if attempt.stopped and not kind.answers.model_fields:
            # No answer could mend the reading, so there is no reason to keep the files.
            raise attempt.stopped
        review, earlier = kind.review_of(attempt), earlier or Review()
        review.understanding.keep_choices_of(earlier.understanding)
        needs_a_look = not is_confirmed and (kind.is_always_confirmed or review.warnings)
        if review.is_read and not review.questions and not needs_a_look:
            return self._finish(kind, files, attempt.value, review, source)
        unread = [] if source else [_as_they_came(files, UNREAD_FILES)]
        details = review.to_details() | {
            "purpose": kind.name,
            "upload": source.details["upload"] if source else unread[0].id,
            "offer": self._offer(kind, review),
            "before": {"totals": dict(earlier.totals), "figures": dict(earlier.figures)},
        }
        added = [*unread, NewFile(new_id(), ATTEMPT, _names_of(files), b"", details)]
        return self._stored(added, source=source.id if source else "")

    def _finish(self, kind: InputKind[Any], files: Files, value: Any, review: Review, source: Any = None) -> Any:
        """Store an input that was read, and keep or erase its files."""
        keeps_files = kind.keeps_files and not kind.is_personal
        understanding = review.understanding if keeps_files else Understanding()
        upload_id = source.details["upload"] if source else ""
        attempts = self.store.attempts_at(upload_id, self.owner) if source else []
        details = replace(review, given=review.answers, understanding=understanding).to_details()
        # By its attempts, an address that still names one leads to the input.
        details |= {"attempts": attempts, "read_at": time.time()}
        added = [_as_they_came(files, KEPT_FILES)] if keeps_files and not source else []
        if keeps_files:
            details |= {"upload": upload_id or added[0].id, "offer": self._offer(kind, review)}
        added.append(
            NewFile(new_id(), kind.name, kind.name_of(value) or _names_of(files), kind.to_bytes(value), details)
        )
        if not source:
            return self._stored(added)
        if keeps_files:
            return self._stored(added, source=source.id, erased=attempts, kept=upload_id)
        return self._stored(added, source=source.id, erased=[*attempts, upload_id])

    def _stored(self, added: list[NewFile], **with_them: Any) -> Any:
        """Store files as `Store.add_files` does, and return the last one's row."""
        self.store.add_files(self.owner, added, **with_them)
        return self.store.file(added[-1].id, self.owner, added[-1].kind)

    def _offer(self, kind: InputKind[Any], review: Review) -> dict[str, Any] | None:
        """Return the name and the id of the owner's latest file that has this layout and a recipe."""
        if not review.layout or "recipe" in review.answers:
            return None
        stored = self.store.files_of(self.owner, kind.name, with_details=True)
        marked = [file for file in stored if "upload" in file.details and "recipe" in file.details["answers"]]
        for age, earlier in enumerate(marked):
            layout = earlier.details.get("layout", "")
            # Releases 1.0 and 1.1 stored signatures of another kind.
            if "given" not in earlier.details and age < _MOST_REOPENED:
                layout = self._layout_behind(earlier)
            if is_same_layout(layout, review.layout):
                return {"name": earlier.name, "id": earlier.id}
        return None

    def _layout_behind(self, file: Any) -> str:
        reading = Reading(ReadOptions(encoding=file.details["answers"].get("encoding")))
        try:
            reading.open(self.files_behind(file))
        except MortalityError:
            return ""
        return layout_of(reading.sheets)


def exposure_name(records: str) -> str:
    """Return the name of the data set that is made of these records."""
    return f"Exposure of {records}"


def _as_they_came(files: Files, store_kind: str) -> NewFile:
    buffer = io.BytesIO()
    with new_archive(buffer) as archive:
        for number, (_, content) in enumerate(files):
            archive.writestr(str(number), content)
    return NewFile(new_id(), store_kind, _names_of(files), buffer.getvalue(), {"names": [name for name, _ in files]})


def _names_of(files: Files) -> str:
    return listing((name for name, _ in files), 3)
