"""Codes for results that have none, from the sentences that the releases wrote."""

from typing import get_args

import numpy as np

from netspread.placebos.findings import Code
from netspread.results.evidence_tables import EVIDENCE
from netspread.results.older import with_codes

NOTES = {
    "": "",
    "placebo networks need at least 6 units, and there are 5": "too_few_units",
    "there are no cases after the first period": "no_cases",
    "no unit has more than one case, as with single individuals, and the test needs counts by region": "individuals",
    "the test is limited to 3,000 units and 5,000,000 counts": "too_large",
    "a model with lag 0 cannot be tested, as its placebo networks would have cycles": "same_period",
    "the test needs 3 periods beside the lags": "too_few_periods",
    "the model of the test cannot be fitted: the scheme is flat": "no_fit",
    "its model has no fit": "no_fit",
    "some units have no coordinates, or all have the same": "no_coordinates",
    "the weights are a function of distance and of the units' totals": "distance_only",
    "the scheme is flat: it links all units alike, apart from their totals": "uniform_weights",
    "its test crashed: MemoryError": "crashed",
}


def test_each_note_gets_its_code():
    assert with_codes("evidence", {"note": np.array(list(NOTES))})["code"].tolist() == list(NOTES.values())


def test_each_run_gets_its_code():
    converged, warnings, codes = zip(
        (True, "", ""),
        (True, "crashed: a member's name", ""),
        (False, "no optimum", "not_converged"),
        (False, "crashed: MemoryError", "crashed"),
        (True, "singular; not ranked: no held-out count could be forecast", "no_forecasts"),
        strict=True,
    )
    table = with_codes("runs", {"converged": np.array(converged), "warnings": np.array(warnings)})
    assert tuple(table["code"]) == codes


def test_a_written_code_stands():
    table = {"note": np.array(["the scheme is flat"]), "code": np.array(["no_fit"])}
    assert with_codes("evidence", table)["code"].tolist() == ["no_fit"]


def test_the_manual_lists_every_code_of_a_finding():
    assert [code for code in get_args(Code) if f"`{code}`" not in EVIDENCE.declaration_of("code").meaning] == []
