"""The commands `change` and `capital`."""

import html
import io
import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import mortality_core as mc
from tests.support.books import SULT
from tests.support.year_ends import CLOSING, LIGHTER, OPENING, STEPS, file_of

OLD, NEW = "makeham:0.00022,2.7e-6,1.124", "makeham:0.00022,2.5e-6,1.124"
DATES = "--opening-date 2024-12-31 --date 2025-12-31 --opening-interest 0.03 --interest 0.025"
CHANGE = f"change opening.csv closing.csv {DATES} --opening-basis {OLD} --basis {NEW}"


def write(closing=CLOSING):
    Path("opening.csv").write_bytes(file_of(OPENING)[1])
    Path("closing.csv").write_bytes(file_of(closing)[1])


def steps_in(printed):
    return {row["step"]: row["amount"] for row in json.loads(printed.out)["steps"]}


def test_the_change_as_json_as_csv_and_as_text(mortality):
    write()
    printed = mortality(f"{CHANGE} --json --strict")
    assert steps_in(printed) == pytest.approx(STEPS, abs=0.005) and json.loads(printed.out)["warnings"] == []
    policies = pd.read_csv(io.StringIO(mortality(f"{CHANGE} --csv --policies").out))
    assert policies["fate"].tolist() == ["stayed", "stayed", "died", "left", "new"]
    assert "-346,801.38" in mortality(f"{CHANGE} --by age_band").out and "SECRET" not in printed.err


def test_a_script_can_accept_the_proposal_on_vanished_ids(mortality):
    write([*CLOSING[:2], *CLOSING[3:]])
    flag, answer = re.search(r"the proposal is: (--\S+) '(\w+)'", mortality(CHANGE, code=2).err).groups()
    assert steps_in(mortality(f"{CHANGE} {flag} {answer} --json")) == pytest.approx(STEPS, abs=0.005)


def test_the_command_on_the_boards_pages_makes_them_again(mortality):
    write([*CLOSING[:2], *CLOSING[3:]])
    Path("closing.csv").write_text(Path("closing.csv").read_text().replace("indexation", "Trustee's column"))
    answers = shlex.quote(json.dumps({"columns": {"Trustee's column": "indexation"}}))
    mc.save_basis(SULT, "opening-basis.zip", name="Old")
    mc.save_basis(LIGHTER, "closing-basis.zip", name="New")
    settings = f"--closing-answers {answers} "
    settings += "--missing left --rules 2027 --margin-floor 0.6 --pandemic-years 3 --board first.html"
    mortality(
        f"change opening.csv closing.csv {DATES} --opening-basis opening-basis.zip --basis closing-basis.zip {settings}"
    )
    first = Path("first.html").read_text(encoding="utf-8")
    mortality(html.unescape(re.search(r"<pre>mortality (.*?)</pre>", first)[1]))
    assert Path("board.html").read_text(encoding="utf-8") == first


def test_a_model_projects_the_data_and_not_a_law(mortality):
    write()
    line = f"change opening.csv closing.csv {DATES} --model lc-poisson --years 1990-2019 --ages 50-95 --json"
    from_a_law = steps_in(mortality(f"{line} --opening-basis {OLD} --basis usa"))
    assert from_a_law["opening"] == pytest.approx(STEPS["opening"], abs=0.005) and from_a_law["improvements"] > 0
    assert steps_in(mortality(f"{line} --opening-basis usa --basis usa"))["base_table"] == 0
    assert steps_in(mortality(f"{line} --opening-basis usa --basis usa --opening-years 1990-2015"))["base_table"] != 0


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--opening-curve c.csv", "--opening-interest"),
        ("--missing perhaps", "missing"),
        ("--rules 2027", "--board"),
        ("--opening-answers frequency=12", "JSON object"),
        ("--board closing.csv", "overwrite"),
    ],
)
def test_bad_flags_name_their_cause(mortality, flags, said):
    write()
    assert said in mortality(f"{CHANGE} {flags}", code=2).err


def test_the_capital(mortality):
    write()
    line = f"capital opening.csv --basis {OLD} --date 2024-12-31 --interest 0.03"
    reply = json.loads(mortality(f"{line} --json").out)
    figures = [reply[name] for name in ("best_estimate", "longevity_capital", "risk_margin", "risk_margin_2027")]
    assert figures == pytest.approx([727_738.82, 48_003.10, 46_196.13, 25_746.44], abs=0.005)
    assert reply["by_year"][0]["capital"] == reply["longevity_capital"] and reply["warnings"] == []
    assert "longevity part alone" in mortality(line).out
