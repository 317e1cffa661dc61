import shlex
import sys

import pytest

from mortality_service.cli import main, outputs


@pytest.fixture
def mortality(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        monkeypatch.setattr(sys, "argv", ["mortality", *shlex.split(line.replace("\\", "/"))])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        assert stopped.value.code == code, printed.err
        return printed

    return run


@pytest.fixture
def notes(monkeypatch):
    """The notes that the commands print, as the findings that they are."""
    told = []
    tell_about = outputs.tell_about

    def telling(warnings, notes):
        told.extend(notes)
        tell_about(warnings, notes)

    monkeypatch.setattr(outputs, "tell_about", telling)
    return told
