"""What a product's headers and side files state, against defaults, names and the user's word."""

import contextlib
import warnings
from datetime import date
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT
from support import products as made
from support.products import (
    COHERENCE,
    INCIDENCE_DEG,
    LOOK,
    LOS_M,
    PHASE,
    STRICT,
    VALID,
    WAVELENGTH_M,
    assert_is_the_scene,
    component,
    read_with_notes,
)

import geodinv as gi
from geodinv.formats.insar.products.headers import day_in, read_keys

pytestmark = STRICT
CASES = ROOT / "tests/cases"
AZIMUTH = np.full(PHASE.shape, 102.0)


def peak(scene):
    return scene.los_m.flat[np.nanargmax(np.abs(scene.los_m))]


def test_isce_along_track_motion_is_not_phase():
    path = CASES / "conventions/isce-along-track-as-phase/azd_150405-150503_14rlks_4alks.unw.geo"
    for options in ({"wavelength_m": 0.2424525, "incidence_deg": 35}, {"units": "m"}):
        scene = gi.read_interferogram(path, heading_deg=-10, **options)
        assert (scene.kind, peak(scene)) == ("along_track", pytest.approx(3.0, abs=1e-3))
        np.testing.assert_allclose(scene.look[8, 8], (-0.174, 0.985, 0), atol=1e-3)
    with pytest.raises(gi.InputError, match="holds along-track offsets, but kind is 'insar'"):
        gi.read_interferogram(path, kind="insar", heading_deg=-10)


def test_isce_with_a_later_reference():
    path = CASES / "conventions/isce-later-reference/merged/filt_topophase.unw.geo"
    for options in ({"wavelength_m": 0.0554658}, {}, {"los_positive": "toward"}):
        scene, read, _, files = read_with_notes(path, **options)
        assert peak(scene) == pytest.approx(0.100, abs=1e-4)
        assert "reference image 20200130, secondary 20200118" in read
        assert "topsApp.xml" in files


def test_licsar_in_l_band():
    path = CASES / "conventions/licsar-l-band/GEOC/20300105_20300220/20300105_20300220.geo.unw.tif"
    scene, read, _, _ = read_with_notes(path)
    assert (peak(scene), scene.wavelength_m) == pytest.approx((0.300, 0.23606), abs=1e-4)
    assert "wavelength of 0.236" in read
    with pytest.warns(gi.GeodinvWarning, match="state a wavelength of 0.2361 m"):
        assert gi.read_interferogram(path, wavelength_m=0.0555).wavelength_m == 0.0555
    assert gi.read_interferogram(path, wavelength_m=0.236).wavelength_m == 0.236


def test_gamma_with_a_rsc_is_big_endian():
    scene = gi.read_interferogram(
        CASES / "formats/gamma-big-endian/diff_20200118_20200130.unw", incidence_deg=35
    )
    assert peak(scene) == pytest.approx(0.100, abs=1e-4)


@pytest.mark.parametrize("named", [True, False])
def test_alos2_geometry(named):
    folder, pair = CASES / "formats/isce-alos2-los", "300105-300220_2rlks_4alks"
    geometry = folder / f"{pair}.los.geo" if named else None
    scene = gi.read_interferogram(folder / f"filt_{pair}.unw.geo", wavelength_m=0.2424, geometry=geometry)
    assert peak(scene) == pytest.approx(0.300, abs=1e-3)
    np.testing.assert_allclose(scene.look[scene.valid].mean(axis=0), (-0.566, -0.100, 0.818), atol=1e-3)


def test_conventions_are_recorded_as_assumed(tmp_path):
    _, read, assumed, _ = read_with_notes(made.licsar(tmp_path))
    for fact in ("wavelength of 0.0554658", "values in rad", "away from the satellite", "exactly 0"):
        assert fact in assumed
        assert fact not in read


LATER, EARLIER = (
    f"S1A_IW_SLC__1SDV_{day}T050301_{day}T050328_031021_039017_AB12" for day in (20160827, 20160815)
)
RUNS = {
    "catalogs": {
        "run.xml": '<topsApp><component name="topsinsar">'
        '<component name="master"><catalog>a.xml</catalog></component>'
        '<component name="slave"><catalog>b.xml</catalog></component></component></topsApp>',
        "a.xml": component("master", safe=f"['/quake_20160824/{LATER}.zip']"),
        "b.xml": component("slave", safe=f"/quake_20160824/{EARLIER}.SAFE/"),
    },
    "swaths": {
        f"{role}/IW2.xml": component(
            "instance", sensingstart=f"2016-08-{day} 05:03:01", radarwavelength=WAVELENGTH_M
        )
        for role, day in (("reference", 27), ("secondary", 15))
    },
    "log": {
        "insarProc.xml": "<insarProc>"
        "<master><frame><SENSING_START>2016-08-27 05:03:01</SENSING_START></frame></master>"
        "<slave><frame><SENSING_START>2016-08-15 05:03:01</SENSING_START></frame></slave>"
        f"<runTopo><inputs><RADAR_WAVELENGTH>{WAVELENGTH_M}</RADAR_WAVELENGTH></inputs></runTopo></insarProc>"
    },
    "alos2": {
        "alos2App.xml": '<alos2App><component name="alos2insar">'
        '<property name="reference directory">../d/160827</property>'
        '<property name="secondary directory">../d/160815</property></component></alos2App>',
        "160815.track.xml": component("instance", radarwavelength=0.2424525),
        "160827.track.xml": component("instance", radarwavelength=WAVELENGTH_M),
    },
}


def isce_run(folder, files, name="filt_topophase.unw.geo"):
    for file, text in files.items():
        (folder / file).parent.mkdir(exist_ok=True)
        (folder / file).write_text(text)
    made.write_isce(
        folder / "merged/angles.geo", INCIDENCE_DEG, AZIMUTH, description="Two channel Line-Of-Sight"
    )
    return made.write_isce(folder / "merged" / name, 900 + PHASE, -PHASE)


@pytest.mark.parametrize("run", RUNS)
def test_each_of_isces_programs_tells_the_order_and_the_wavelength(tmp_path, run):
    assert_is_the_scene(gi.read_interferogram(isce_run(tmp_path, RUNS[run])))


def test_isce_runs_that_leave_the_order_open(tmp_path):
    log = RUNS["log"]["insarProc.xml"]
    other = log.replace("master>", "x>").replace("slave>", "master>").replace("x>", "slave>")
    path = isce_run(tmp_path, {"insarProc.xml": log, "oldProc.xml": other})
    with pytest.raises(gi.InputError, match=r"disagree on which image is the reference.*los_positive"):
        gi.read_interferogram(path)
    assert_is_the_scene(gi.read_interferogram(path, los_positive="toward"))
    (tmp_path / "oldProc.xml").unlink()
    foreign = isce_run(tmp_path, {}, "filt_170101-170113.unw.geo")
    with pytest.warns(gi.GeodinvWarning, match="another pair"):
        scene = gi.read_interferogram(foreign, wavelength_m=WAVELENGTH_M)
    np.testing.assert_allclose(scene.los_m, -LOS_M, atol=1e-7)


def test_isce_tells_a_left_looking_radar(tmp_path):
    track = component("instance", radarwavelength=WAVELENGTH_M, pointingdirection="left")
    path = isce_run(tmp_path, {"160815.track.xml": track})
    incidence = made.write_gdal(tmp_path / "inc.tif", INCIDENCE_DEG)
    assert_is_the_scene(
        gi.read_interferogram(path, incidence_deg=incidence, heading_deg=168, los_positive="toward")
    )
    with pytest.warns(gi.GeodinvWarning, match="say that the radar looks left"):
        gi.read_interferogram(path, incidence_deg=35, heading_deg=168, side="right")


def test_isces_local_incidence_is_no_geometry(tmp_path):
    local = made.write_isce(tmp_path / "incLocal.rdr.geo", INCIDENCE_DEG, INCIDENCE_DEG)
    with pytest.raises(gi.InputError, match="geometry is not understood"):
        gi.read_interferogram(made.licsar(tmp_path), geometry=local)


def test_geometry_is_known_by_its_content(tmp_path):
    path, bands = made.licsar(tmp_path), np.moveaxis(LOOK, -1, 0)
    files = [
        made.write_isce(tmp_path / "angles.geo", INCIDENCE_DEG, AZIMUTH),
        made.write_gdal(tmp_path / "a.tif", *bands),
        made.write_gdal(tmp_path / "b.tif", *bands[::-1], names=("los_up", "los_north", "los_east")),
        made.write_mintpy(tmp_path / "c.hdf", incidenceAngle=INCIDENCE_DEG, azimuthAngle=AZIMUTH),
        made.aria(tmp_path),
    ]
    for file in files:
        assert_is_the_scene(gi.read_interferogram(path, geometry=file))


def test_hyp3s_parameters_outrank_its_name(tmp_path):
    path = made.hyp3(tmp_path)
    text = path.with_name(path.name.replace("_unw_phase.tif", ".txt"))
    text.write_text(f"Reference Granule: {LATER}\nSecondary Granule: {EARLIER}\nHeading: -12.0\n")
    np.testing.assert_allclose(gi.read_interferogram(path).los_m, -LOS_M, atol=1e-7)
    text.write_text("Heading: -168.0\nReference Pass Direction: DESCENDING\n")
    with pytest.warns(gi.GeodinvWarning, match="pass is descending"):
        gi.read_interferogram(path, heading_deg=-12)
    text.write_text("Heading: 80\n")
    with pytest.warns(gi.GeodinvWarning, match="contradicts the heading"):
        gi.read_interferogram(path)


@pytest.mark.parametrize(
    ("folder", "baseline"), [("2016239_2016227", ""), ("pair", "baseline_start = 41.2\n")]
)
def test_gmtsar_takes_the_prm_of_the_reference_image(tmp_path, folder, baseline):
    (place := tmp_path / folder).mkdir()
    path = made.gmtsar(place)
    (place / "S1_20160815_ALL_F1.PRM").write_text(
        f"SC_clock_start = 2016227.7\nradar_wavelength = 0.24\n{baseline}"
    )
    (place / "S1_20160827_ALL_F1.PRM").write_text(
        f"SC_clock_start = 2016239.7\nradar_wavelength = {WAVELENGTH_M}\n"
    )
    np.testing.assert_allclose(gi.read_interferogram(path).los_m, -LOS_M, atol=1e-7)


def test_gmtsar_with_prms_of_two_radars(tmp_path):
    path = made.gmtsar(tmp_path)
    (tmp_path / "ALOS.PRM").write_text("radar_wavelength = 0.236057\n")
    with pytest.warns(gi.GeodinvWarning, match="differ in radar_wavelength"):
        with pytest.raises(gi.InputError, match="set wavelength_m"):
            gi.read_interferogram(path)
        assert_is_the_scene(gi.read_interferogram(path, wavelength_m=WAVELENGTH_M))


def test_a_unit_in_the_file_outranks_its_name(tmp_path):
    path = made.gmtsar(tmp_path)
    made.write_gmt(path, -100 * LOS_M, units="cm")
    with pytest.raises(gi.InputError, match="set los_positive"):
        gi.read_interferogram(path)
    assert_is_the_scene(gi.read_interferogram(path, los_positive="away"))
    with netCDF4.Dataset(made.write_gmt(tmp_path / "los_ll.grd", 1e3 * LOS_M), "a") as file:
        file["z"].long_name = "mm"
    assert_is_the_scene(gi.read_interferogram(tmp_path / "los_ll.grd"))


def test_a_rsc_beside_a_geotiff_states_its_wavelength(tmp_path):
    path = made.licsar(tmp_path)
    Path(f"{path}.rsc").write_text("WAVELENGTH 0.2384\n")
    assert gi.read_interferogram(path).wavelength_m == 0.2384


@pytest.mark.parametrize(
    ("keys", "kind", "axis"),
    [
        ({"PROCESSOR": "gamma", "BYTE_ORDER": "little-endian"}, "<f4", 1),
        ({"PROCESSOR": "gamma"}, "<f4", 1),
        ({}, ">f4", 1),
        ({"INTERLEAVE": "BSQ", "DATA_TYPE": "float64"}, "<f8", 0),
        ({"INTERLEAVE": "BIP", "NO_DATA_VALUE": 77}, "<f4", 2),
    ],
)
def test_the_layout_of_a_raw_file(tmp_path, keys, kind, axis):
    path = made.write_raw(tmp_path / "a.unw", PHASE, PHASE, **keys)
    phase = np.where(VALID, PHASE, keys.get("NO_DATA_VALUE", 0))[::-1]
    np.stack([900 + phase, phase], axis=axis).astype(kind).tofile(path)
    np.testing.assert_allclose(gi.read_interferogram(path, look=LOOK[0, 0]).los_m, LOS_M, atol=1e-7)


def test_a_bare_unw_of_one_band(tmp_path):
    with pytest.raises(gi.InputError, match="add BANDS 1"):
        gi.read_interferogram(made.write_raw(tmp_path / "a.unw", PHASE), look=LOOK[0, 0])
    scene = gi.read_interferogram(made.write_raw(tmp_path / "a.unw", PHASE, BANDS=1), look=LOOK[0, 0])
    np.testing.assert_allclose(scene.los_m, LOS_M, atol=1e-7)


def test_an_empty_side_file_is_told(tmp_path):
    path = made.licsar(tmp_path)
    (tmp_path / "metadata/metadata.txt").touch()
    with pytest.warns(gi.GeodinvWarning, match="holds no parameters"):
        assert_is_the_scene(gi.read_interferogram(path))


def test_isces_header_keeps_the_name_of_a_renamed_file(tmp_path):
    path = made.write_isce(
        tmp_path / "mine.unw.geo", PHASE, LOS_M, description="sd/azd_160815-160827.unw.geo"
    )
    assert gi.read_interferogram(path, heading_deg=-12).kind == "along_track"


def test_a_wrong_byte_order_in_the_header_is_refused(tmp_path):
    path = made.write_raw(tmp_path / "a.phs", PHASE, BYTE_ORDER="big-endian")
    with pytest.raises(gi.InputError, match="numbers are little-endian; correct BYTE_ORDER"):
        gi.read_interferogram(path, look=LOOK[0, 0])


LAND = np.ones(PHASE.shape)
LAND[:2] = 0
LABELS = LAND * np.where(COHERENCE > 0.5, 1, 2)


def with_mask(folder, product, flags):
    """A product with `flags` as its water mask or, if they number several, as its components."""
    path, labelled = getattr(made, product)(folder), flags.max() > 1
    if product == "hyp3":
        made.write_gdal(Path(str(path).replace("unw_phase", "conncomp" if labelled else "water_mask")), flags)
    elif product == "isce":
        made.write_isce(
            folder / ("filt_topophase.unw.conncomp.geo" if labelled else "waterMask.rdr.geo"),
            flags,
            kind="BYTE",
        )
    elif product == "gmtsar":
        made.write_gmt(folder / ("conncomp_ll.grd" if labelled else "landmask_ll.grd"), flags)
    elif product == "licsar":
        made.write_gdal(Path(str(path).replace("unw", "conncomp" if labelled else "landmask")), flags)
    else:
        with h5py.File(path if labelled else folder / "inputs/geometryGeo.h5", "a") as file:
            file["connectComponent" if labelled else "waterMask"] = flags[::-1].astype(
                "i2" if labelled else bool
            )
    return path


@pytest.mark.parametrize("product", ["hyp3", "isce", "gmtsar", "licsar", "mintpy"])
def test_masks_are_applied_and_components_told(tmp_path, product):
    scene, read, _, _ = read_with_notes(with_mask(tmp_path, product, LAND), wavelength_m=WAVELENGTH_M)
    np.testing.assert_array_equal(scene.valid, VALID & (LAND > 0))
    assert "48 pixels left out by its" in read
    (tmp_path / "next").mkdir()
    with pytest.warns(gi.GeodinvWarning, match="2 connected components, the largest with 83%"):
        scene = gi.read_interferogram(
            with_mask(tmp_path / "next", product, LABELS), wavelength_m=WAVELENGTH_M
        )
    np.testing.assert_array_equal(scene.valid, VALID & (LAND > 0))


def test_an_empty_mask_is_not_applied(tmp_path):
    with pytest.warns(gi.GeodinvWarning, match="would leave no pixel"):
        assert_is_the_scene(gi.read_interferogram(with_mask(tmp_path, "hyp3", 0 * LAND)))


def test_other_layers_are_not_taken_for_phase(tmp_path):
    made.mintpy(tmp_path)
    days = ["20160815", "20160827"]
    doubted = [
        made.write_isce(tmp_path / "filt_ion.unw.geo", PHASE, PHASE),
        made.write_raw(tmp_path / "geo_mai.unw", PHASE, PHASE),
        made.write_mintpy(tmp_path / "ionStack.h5", unwrapPhase=[PHASE], date=[days]),
        made.write_mintpy(tmp_path / "ERA5.h5", timeseries=[0 * LOS_M, -LOS_M], date=days),
    ]
    options = {"look": LOOK[0, 0], "wavelength_m": WAVELENGTH_M}
    for path in doubted:
        with pytest.raises(gi.InputError, match="by its name this may be"):
            gi.read_interferogram(path, **options)
        np.testing.assert_allclose(
            gi.read_interferogram(path, los_positive="away", **options).los_m, LOS_M, atol=1e-7
        )
    corrected = made.write_mintpy(
        tmp_path / "timeseries_ion_ERA5.h5", timeseries=[0 * LOS_M, LOS_M], date=days
    )
    assert_is_the_scene(gi.read_interferogram(corrected))
    for path, layer, message in (
        (made.write_isce(tmp_path / "filt_2_160815-160827_2rlks_4alks.unw.geo", PHASE, PHASE), None, "azd"),
        (made.write_isce(tmp_path / "a.unw.geo", PHASE, PHASE), 1, "an amplitude"),
        (made.write_isce(tmp_path / "topophase.ion.geo", PHASE, PHASE), 2, "not unwrapped phase"),
        (made.write_raw(tmp_path / "b.unw", PHASE, COHERENCE, FILE_TYPE=".cor"), None, "not unwrapped phase"),
    ):
        with pytest.raises(gi.InputError, match=message):
            gi.read_interferogram(path, layer=layer, **options)


@settings(max_examples=30)
@given(
    st.dictionaries(
        st.sampled_from(["WIDTH", "X_FIRST", "LOOK_REF1", "RADAR_FREQ"]),
        st.floats(allow_nan=False),
        max_size=5,
    ),
    st.sampled_from([" = ", "=", ":\t", "    "]),
    st.sampled_from(["\n", "\r\n", "  m  # a remark\n"]),
)
def test_keys_come_back_from_any_header(tmp_path, values, sign, end):
    (tmp_path / "a.par").write_bytes(
        "".join(f"{k.lower()}{sign}{v!r}{end}" for k, v in values.items()).encode()
    )
    assert {key: float(word) for key, word in read_keys(tmp_path / "a.par").items()} == values


@given(st.dates(date(1991, 1, 1), date(2080, 1, 1)))
def test_the_date_in_the_name_of_each_missions_image(day):
    forms = ["%Y-%m-%dT05:03:01.5", "x/S1B_IW_SLC__1SDV_%Y%m%dT050301_031021_AB12.zip", "20000101/%y%m%d/"]
    forms += ["IMG-HH-ALOS2183010685-%y%m%d-FBDR1.1__A", "CSKS2_SCS_B_HI_05_HH_RA_SF_%Y%m%d050301_x.h5"]
    assert {day_in(day.strftime(form)) for form in forms} == {day.strftime("%Y%m%d")}


@settings(max_examples=40)
@given(
    st.sampled_from(sorted(RUNS)),
    st.integers(0, 150),
    st.integers(0, 30),
    st.text("<>/=\"' 0-9e.&ab", max_size=4),
)
def test_a_damaged_run_is_read_or_refused(tmp_path_factory, run, start, length, insert):
    name, text = next(iter(RUNS[run].items()))
    path = isce_run(
        tmp_path_factory.mktemp("run"), RUNS[run] | {name: text[:start] + insert + text[start + length :]}
    )
    with (
        contextlib.suppress(gi.InputError),
        warnings.catch_warnings(action="ignore", category=gi.GeodinvWarning),
    ):
        scene = gi.read_interferogram(path, wavelength_m=WAVELENGTH_M)
        np.testing.assert_allclose(np.abs(scene.los_m), np.abs(LOS_M), atol=1e-7)
