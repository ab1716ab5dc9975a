"""The shared small files that are easily misread in silence, each with its right value."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import netsociality as ns
from tests.support import DATA, data_file

EXPECTED_PATH = DATA / "faults" / "expected.json"
EXPECTED = json.loads(EXPECTED_PATH.read_text("utf-8")) if EXPECTED_PATH.exists() else {"none": {}}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_right_value(name):
    path = data_file(f"faults/{name}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ns.NetsocialityWarning)
        found = eval(EXPECTED[name]["call"], {"ns": ns, "np": np, "pd": pd, "path": path})
    assert json.loads(json.dumps(found)) == EXPECTED[name]["right"]
