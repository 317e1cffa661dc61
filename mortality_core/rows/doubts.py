"""Questions that need not stop a reading. It goes on with each proposal, and warns until the user has answered."""

from typing import NamedTuple

from mortality_core._util.errors import message_of
from mortality_core._util.findings import Finding, FindingKind
from mortality_core.data.readers.answers import NeedsAnswer


class Doubt(NamedTuple):
    """A question whose proposal the reading follows. A page puts it as a question; elsewhere it is a warning."""

    kind: FindingKind
    question: NeedsAnswer

    def as_warning(self) -> Finding:
        """Return the warning, which names the answer that settles it."""
        return self.kind.found(message_of(self.question))
