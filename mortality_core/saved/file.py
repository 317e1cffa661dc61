"""The zip file of a saved basis: its facts as JSON, its arrays, its flat CSV, and a checksum. Nothing is pickled.

The facts list the SHA-256 of every other member, and the checksum is the SHA-256 of the facts. So a paper that quotes
the checksum stands for every number.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np

from mortality_core._util.csv_file import csv_text
from mortality_core._util.errors import DataError, MortalityError
from mortality_core._util.findings import Finding, FindingKind, Severity, as_notes
from mortality_core._util.messages import Message
from mortality_core._util.stored_messages import restored_notes, restored_warnings, stored
from mortality_core._util.version import __version__
from mortality_core.actuarial.bases.basis import Adjusted, RateBasis
from mortality_core.data.archive import BASIS_CHECKSUM, BASIS_FACTS
from mortality_core.data.readers.limits import check_unpacked_size
from mortality_core.saved.flat import flat_table
from mortality_core.saved.layers import Packer, unpacked
from mortality_core.settings.rating import Label

BASIS_FORMAT = 1
FLAT_FILE = "rates.csv"
_DIGITS_QUOTED = 12

SAVED_FROM_SIMULATION = FindingKind(
    "saved-from-simulation", Severity.CAUTION, "Basis", "A saved basis was made from simulated data or records."
)
SAVED_BASIS = FindingKind(
    "saved-basis", Severity.NOTE, "Basis", "The basis is a saved one. This gives its version, date and checksum."
)


class SavedBasis(Adjusted):
    """The basis in a file, under its label. `content` is that file, and `fingerprint` its checksum."""

    def __init__(self, content: bytes, checksum: str, facts: dict[str, Any], rates: RateBasis) -> None:
        super().__init__(rates, 1.0, 0)
        self.content = content
        self.fingerprint = checksum
        self.short_checksum = checksum[:_DIGITS_QUOTED]
        self.label = Label.of(facts["label"])
        self.made_from = tuple(facts["made_from"])
        self.written_by = str(facts["written_by"])
        self.name = f"{self.label.name}, version {self.label.version}"
        self._warnings = tuple(restored_warnings(facts["warnings"]))
        identity = SAVED_BASIS.found(
            f"{self.name} was saved on {self.label.date} from ",
            rates.name,
            f". Its checksum starts with {self.short_checksum}.",
            f" Its note is: {self.label.note}" if self.label.note else "",
        )
        self.notes = (identity, *restored_notes(facts["notes"]))

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return self._warnings

    @property
    def described(self) -> dict[str, Any]:
        """Its label, its checksum, its factors and what it was made from, as JSON."""
        origin = {"checksum": self.fingerprint, "written_by": self.written_by, "made_from": list(self.made_from)}
        return self.label.model_dump() | origin | {"rates": str(self.basis.name), "factors": list(self.rated_by)}

    @property
    def captioned(self) -> dict[str, str]:
        """The same for people, by captions."""
        texts = {name.capitalize(): text for name, text in self.label}
        texts |= {"Rating factors": ", ".join(self.rated_by), "Checksum": self.fingerprint}
        for source in self.made_from:
            texts[f"Made from the {source['kind']} {source['name']}"] = source["fingerprint"]
        return {caption: text for caption, text in texts.items() if text}

    def known_in(self, year: int) -> RateBasis:
        return self.basis.known_in(year)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _as_npy(array: np.ndarray) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
    return buffer.getvalue()


def _without_remedies(finding: Finding) -> Finding:
    """Return a finding with no button, since no setting changes a saved basis."""
    return Finding(finding, code=finding.code, severity=finding.severity, concerns=finding.concerns)


def basis_to_bytes(basis: RateBasis, label: Label, warnings: Sequence[str], notes: Sequence[str]) -> bytes:
    """Return the file of a basis, with the warnings and the notes that go wherever it is used."""
    label = label.dated.but(name=label.name or str(basis.name)[:120])
    packer = Packer()
    layer = packer.layer(basis)
    members = {f"arrays/{number}.npy": _as_npy(array) for number, array in enumerate(packer.arrays)}
    if packer.is_simulated:
        warnings = [*warnings, SAVED_FROM_SIMULATION.found(f"{label.name} was made from simulated mortality.")]
    flat = flat_table(unpacked(layer, packer.arrays), label)
    codes = " ".join(dict.fromkeys(warning.code for warning in as_notes(warnings)))
    members[FLAT_FILE] = csv_text(flat.assign(warnings=codes)).encode()
    facts = {
        "format": BASIS_FORMAT,
        "label": label.model_dump(),
        "written_by": f"Mortality Lab {__version__}",
        "made_from": packer.made_from,
        "warnings": [stored(_without_remedies(warning)) for warning in as_notes(warnings)],
        "notes": [stored(_without_remedies(note)) for note in as_notes(notes)],
        "members": {name: _digest(content) for name, content in members.items()},
        "basis": layer,
    }
    described = json.dumps(facts, indent=1, allow_nan=False).encode()
    checksum = f"{_digest(described)}  {BASIS_FACTS}\n".encode()
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in {BASIS_FACTS: described, BASIS_CHECKSUM: checksum, **members}.items():
            # A bare ZipInfo has no time of writing, so the same basis gives the same bytes.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def _checked_members(name: str, content: bytes) -> tuple[str, dict[str, Any], dict[str, bytes]]:
    """Return a file's checksum, its facts and its other members, or refuse it if any of them was changed."""

    def refusal(cause: str) -> DataError:
        return DataError(f"{name} has been changed since it was saved: {cause}. Ask for the original file.")

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        check_unpacked_size(name, sum(entry.file_size for entry in entries))
        members = {entry.filename: archive.read(entry) for entry in entries}
    if len(members) < len(entries):
        raise refusal("it has a part twice")
    for needed in (BASIS_FACTS, BASIS_CHECKSUM):
        if needed not in members:
            raise refusal(f"it lacks {needed}")
    described = members.pop(BASIS_FACTS)
    checksum = _digest(described)
    if members.pop(BASIS_CHECKSUM) != f"{checksum}  {BASIS_FACTS}\n".encode():
        raise refusal(f"{BASIS_FACTS} does not match its checksum")
    facts = json.loads(described)
    if facts["format"] != BASIS_FORMAT:
        raise DataError(
            f"{name} is a basis of format {facts['format']}, and this version of Mortality Lab reads format "
            f"{BASIS_FORMAT}. Upgrade it."
        )
    for member in sorted({*members, *facts["members"]}):
        if member not in members or member not in facts["members"]:
            raise refusal(f"{member[:60]} was {'added' if member in members else 'removed'}")
        if _digest(members[member]) != facts["members"][member]:
            raise refusal(f"{member} does not match its checksum")
    return checksum, facts, members


def basis_from_bytes(name: str, content: bytes) -> SavedBasis:
    """Return the basis in a file of this name."""
    try:
        checksum, facts, members = _checked_members(name, content)
        count = sum(member.startswith("arrays/") for member in members)
        arrays = [np.load(io.BytesIO(members[f"arrays/{number}.npy"]), allow_pickle=False) for number in range(count)]
        return SavedBasis(content, checksum, facts, unpacked(facts["basis"], arrays))
    except MortalityError:
        raise
    except Exception as error:
        raise DataError(Message(f"{name} is damaged, or has been changed since it was saved.")) from error


def flat_file_in(content: bytes) -> bytes:
    """Return the flat CSV inside a basis's file."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return archive.read(FLAT_FILE)
