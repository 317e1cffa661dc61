"""What running a Study gives."""

import numpy as np

import mortality_core as mc
from mortality_core.reporting.exports.files import table_csv


def test_saved_results_open_unchanged(results, tmp_path):
    results.save(tmp_path / "results.zip")
    opened = mc.Results.load(tmp_path / "results.zip")
    assert (opened.study, opened.data.fingerprint, opened.notes) == (
        results.study,
        results.data.fingerprint,
        results.notes,
    )
    assert opened.table_names == results.table_names
    for name in results.table_names:
        assert table_csv(opened._run, name) == table_csv(results._run, name)


def test_a_refused_part_spoils_no_other(small):
    results = mc.Study(valuation={"age": 20}).run(small)
    assert list(results.errors) == ["tables"] and "60" in results.errors["tables"]
    assert np.isfinite(results.table("forecast/rates")["qx"]).all()
