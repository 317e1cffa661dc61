"""Making a server's work last for as long as a test wants, without a guess at the machine's speed."""

# For `Server.with_startup_code`. Each kind of work waits while a file of its name lies beside that code.
GATES = """
import sys, time
from pathlib import Path

def gated(name, function):
    def waiting(*arguments, **options):
        gate = Path(__file__).with_name(f"{name}.gate")
        if gate.exists():
            with gate.with_suffix(".passages").open("a") as passages:
                passages.write("+")
        while gate.exists():
            time.sleep(0.05)
        return function(*arguments, **options)
    return waiting

if "gunicorn" in str(sys.orig_argv):
    import mortality_service
    from mortality_core.inputs.kinds import DataKind
    from mortality_core.reporting.exports.files import ALL_FILES
    from mortality_core.study.parts.catalogue import PARTS

    ALL_FILES["workbook.xlsx"] = gated("workbook", ALL_FILES["workbook.xlsx"])
    DataKind.review = gated("reading", DataKind.review)
    for name in ("forecast", "book"):
        vars(PARTS[name])["compute"] = gated(name, PARTS[name].compute)
"""


class Gate:
    """Within this block, the server's 'workbook', 'reading', 'forecast' or 'book' does not come to its end."""

    def __init__(self, server, name):
        self._path = server.log.with_name(f"{name}.gate")

    def __enter__(self):
        self._path.with_suffix(".passages").write_text("")
        self._path.touch()
        return self

    def __exit__(self, *problem):
        self._path.unlink()

    @property
    def passages(self):
        """How often that work has been begun."""
        return len(self._path.with_suffix(".passages").read_text())
