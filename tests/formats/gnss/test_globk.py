"""Synthetic files, written with the formats of GLOBK's own source."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import ROOT

import geodinv as gi
from geodinv.formats.notes import recorded_notes

pytestmark = pytest.mark.filterwarnings("error")

CASE = ROOT / "tests/cases/formats/globk-header/offsets.org"
COLUMNS = [
    "lon",
    "lat",
    "east",
    "north",
    "skip",
    "skip",
    "sigma_east",
    "sigma_north",
    "corr_en",
    "up",
    "skip",
    "sigma_up",
    "station",
]
RATES = """ SUMMARY VELOCITY ESTIMATES FROM GLOBK Ver 5.35
   Long.       Lat.         E & N Rate      E & N Adj.      E & N +-   RHO        H Rate   H adj.    +-  SITE
   (deg)      (deg)           (mm/yr)       (mm/yr)       (mm/yr)                 (mm/yr)
"""
TSFIT = """* TSFIT Earthquake offset for EQ LA from command file tsfit.cmd
*  Long         Lat        Eoff    Noff    dEo     dNo    E +-    N +-    Rne      Hoff     dHo    H +-  Site
*  deg          deg        mm      mm      mm      mm      mm      mm               mm      mm      mm
"""
EXGLK = """* Coseismic displacements from a.org for earthquake LA :  Date Mon Jan 1 2024
*  Long      Lat       dE       dN        dE      dN       E +-     N +-          dH        dH      H +-  Site
*   deg      deg       mm       mm        mm      mm       mm       mm             mm        mm      mm
"""
POSITIONS = """ SUMMARY POSITION ESTIMATES FROM GLOBK Ver 5.35
    Long.       Lat.        dE adj.   dN adj.   dE +-     dN +-   RHO        dH adj.   dH +-  SITE
    (deg)      (deg)         (mm)      (mm)      (mm)      (mm)               (mm)      (mm)
  243.50000   34.20000      11.50    -22.50      0.40      0.50  0.030       33.50      1.80 AAAA_GLA*
POS STATISTICS: For    1 RefSites WRMS ENU   0.50   0.60   1.70  mm    NRMS ENU   0.90   1.00   1.10 a.gdl
"""
BEFORE = " GLOBK Ver 5.35, Global solution\n\n Solution commenced with: 1992/ 6/ 1  0: 0    (1992.4153)\n\n"
AFTER = """
 PARAMETER ESTIMATES FROM GLOBK Vers 5.35
  #      PARAMETER                              Estimate       Adjustment     Sigma
    1. AAAA_GLA X coordinate  (m)           -2356214.73512      -0.00122      0.00211
Unc. AAAA_GLA -2356214.73512 -4646733.86000 3668460.47000 -0.01 0.01 -0.01 1992.5 0.0021 0.0030 0.0025
"""
RENAMES = """
* RENAME REPORT (RNRP option)
*   Sites             dN        sN       dE       sE     dU         sU  Units Compare date  EQ Dist EQ Name
AAAA_GLA-AAAA_GPS-1234.56 +-   0.50 2345.67 +-   0.40   33.50 +-   1.80 mm     1992  6 28    12.5 km, Eq LA
AAAA_GLA-AAAA_GPS    1.00 +-   0.10    2.00 +-   0.10    3.00 +-   0.30 mm/yr  1992  6 28    12.5 km, Eq LA
BBBB_2PS-BBBB_GPS    4.00 +-   0.50    5.00 +-   0.40    6.00 +-   1.80 mm     1995  1  1     0.0 km, Eq None
"""


def row(east=11.5, north=-22.5, up=33.5, name="AAAA_GLA"):
    numbers = "".join(f" {x:7.2f}" for x in (east, north, 1, 2, 0.4, 0.5))
    return f" {243.5:10.5f} {34.2:10.5f} {numbers} {0.03:6.3f}   {up:7.2f} {3:7.2f} {1.8:7.2f} {name} \n"


def first(data):
    return [data.lon[0], data.lat[0], *data.displacement_m[0] * 1e3, *data.sigma_m[0] * 1e3]


@pytest.mark.parametrize("options", [{}, {"units": "mm", "columns": COLUMNS}, {"columns": COLUMNS}])
def test_a_summary_in_millimetres(options):
    data = gi.read_gnss(CASE, **options)
    assert (len(data), data.stations[0], data.correlation[0, 0]) == (4, "QQ00_GPS", 0.03)
    assert_allclose(first(data), [20.1, 40.2, 11.5, -22.5, 33.5, 0.4, 0.5, 1.8])


@pytest.mark.parametrize(
    "text",
    [
        TSFIT + row(),
        EXGLK + row() + "x" + row(name="BBBB_GLA")[1:],
        RATES.replace("mm/yr", "mm") + row(name="AAAA_GLA*"),
        BEFORE + POSITIONS + AFTER,
        BEFORE + RATES + row(1, 2, 3) + "\n" + TSFIT + row() + AFTER,
    ],
)
def test_each_summary_needs_no_keys(write, text):
    data = gi.read_gnss(write(text))
    assert data.stations == ("AAAA_GLA",)
    assert_allclose(first(data), [-116.5, 34.2, 11.5, -22.5, 33.5, 0.4, 0.5, 1.8])


def test_the_offsets_of_an_org_file_are_in_its_rename_report(write):
    data = gi.read_gnss(write(BEFORE + RATES + row() + "\n" + POSITIONS + AFTER + RENAMES))
    assert data.stations == ("AAAA_GLA",)
    assert_allclose(first(data), [-116.5, 34.2, 2345.67, -1234.56, 33.5, 0.4, 0.5, 1.8])


def test_adjustments_are_offsets_only_by_assumption(write):
    with recorded_notes() as notes:
        gi.read_gnss(path := write(POSITIONS))
    assert any(phrase.startswith("assumed: the adjustments are offsets") for phrase in notes[path])
    with pytest.warns(gi.GeodinvWarning, match="line 7: adjustments .* RNRP"):
        gi.read_gnss(write(RATES + row() + "\n" + POSITIONS))


def test_offsets_under_a_header_of_rates_can_be_named_in_columns(write):
    with pytest.warns(gi.GeodinvWarning, match="headed as rates"):
        assert first(gi.read_gnss(write(RATES + row()), columns=COLUMNS, units="mm"))[2] == 11.5


def test_the_sign_of_sh_org2vel_is_in_doubt(write):
    header = RATES.replace("mm/yr", "mm").replace("Rate", "Offset")
    with pytest.warns(gi.GeodinvWarning, match="sh_org2vel"):
        gi.read_gnss(write(header + row(name="AAAA_GLA-AAAA_GPS")))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (RATES + row(), {}, r"line 2: this GLOBK summary holds rates.*write \(mm\) for \(mm/yr\)"),
        (RATES + row(), {"units": "mm"}, "holds rates"),
        (TSFIT + row(), {"units": "m"}, "in mm, but units is 'm'"),
        (TSFIT.replace("off", "log") + row(), {}, "postseismic logarithms"),
        (TSFIT + row() + row().replace("  11.50", "*******"), {}, "line 5: east_mm .* overflowed"),
        (TSFIT + row() + row()[:50], {}, "line 5: 5 cells"),
        (POSITIONS * 2, {}, "lines 2 and 7 each begin a GLOBK summary"),
        (POSITIONS + RENAMES.replace("Eq None", "Eq HT"), {}, "earthquakes HT, LA; extract one"),
        (POSITIONS + RENAMES.replace("2345.67", "2345"), {}, "line 9 of GLOBK's rename report is damaged"),
        (RENAMES, {}, "line 4: .* PSUM"),
    ],
)
def test_bad_input(write, text, options, cause):
    with pytest.raises(gi.InputError, match=cause):
        gi.read_gnss(write(text), **options)


NUMBERS = st.integers(-99_000, 99_000).map(lambda n: n / 100)


@given(st.lists(st.tuples(st.integers(200, 900), NUMBERS, NUMBERS), min_size=1, max_size=2, unique=True))
def test_any_offsets_survive(tmp_path_factory, vectors):
    path = tmp_path_factory.mktemp("globk") / "a.off"
    path.write_text(TSFIT + "\n".join(row(*vector, f"S{i:03}_GLA") for i, vector in enumerate(vectors)))
    assert_allclose(gi.read_gnss(path).displacement_m * 1e3, np.array(vectors), atol=1e-9)
