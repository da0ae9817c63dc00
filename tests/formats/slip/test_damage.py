"""However a slip file is damaged, it gives a model or an error that names it."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.slip import case

import geodinv as gi

SAMPLES = [
    "conventions/cmtsolution-other-axes/CMTSOLUTION",
    "conventions/coulomb-map-limits/fault.inp",
    "conventions/csi-vertical-dip-slip/dip90.gmt",
    "formats/dip-over-90/slip.csv",
    "formats/fsp-bare-column-line/model.fsp",
    "formats/mudpy-inv/run.0001.inv",
    "formats/srf/model.srf",
    "formats/usgs-geojson/FFM.geojson",
]
WORDS = [
    "",
    "\n",
    "0",
    "-1",
    "180",
    "1e-300",
    "1e59",
    "1e300",
    "9" * 30,
    "nan",
    "null",
    "[]",
    '"x"',
    "#",
    "POINTS 1",
]


@pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=40)
@given(changes=st.lists(st.tuples(st.integers(0, 10_000), st.sampled_from(WORDS)), min_size=1, max_size=3))
def test_words_replaced_at_random(write, name, changes):
    parts = re.split(r"([\s,\[\]{}]+)", case(name).read_text())
    for at, word in changes:
        parts[2 * at % len(parts)] = word
    path = write("".join(parts), case(name).name)
    try:
        model = gi.read_slip_model(path)
    except gi.InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
    else:
        assert np.isfinite(model.components_m).all()
