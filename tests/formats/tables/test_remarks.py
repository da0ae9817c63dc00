"""What the captions and footnotes of synthetic tables say, and what they only seem to say."""

import netCDF4
import pytest
from numpy.testing import assert_allclose

import geodinv as gi
from geodinv.waveforms import read_events

pytestmark = pytest.mark.filterwarnings("error")

WIDE = "site,lon,lat,east_mm,north_mm,up_mm\nA,70.5,25.1,10,20,30\n"
LONG = "site,lon,lat,component,value_mm\nA,70.5,25.1,E,10\nA,70.5,25.1,N,20\nA,70.5,25.1,Z,30\n"
COLUMNS = ["site", "lon", "lat", "east", "north", "up"]


def station(path, **given):
    data = gi.read_gnss(path, sigma_m=0.001, **given)
    return [data.lon[0], data.lat[0], *1e3 * data.displacement_m[0]]


@pytest.mark.parametrize("form", ["# {}\n" + WIDE, WIDE + "Note: {}\n", "# {}\n" + LONG, LONG + "# {}\n"])
@pytest.mark.parametrize(
    ("remark", "signs"),
    [
        ("Longitudes are in degrees west; latitudes in degrees south", "--+++"),
        ("Table S1. Offsets (longitude in °W)", "-++++"),
        ("Positive longitudes are west", "-++++"),
        ("positive values indicate subsidence", "++++-"),
        ("vertical is positive down", "++++-"),
        ("negative values represent subsidence", "+++++"),
        ("uplift + subsidence -", "+++++"),
        ("uplift positive, subsidence negative", "+++++"),
        ("longitude: west is negative", "+++++"),
        ("sorted by latitude (S to N)", "+++++"),
        ("the epicentre is at lon 70.5 W", "+++++"),
        ("positive offsets are found south of the fault", "+++++"),
    ],
)
def test_signs(write, form, remark, signs):
    expected = [float(sign + "1") * size for sign, size in zip(signs, (70.5, 25.1, 10, 20, 30), strict=True)]
    assert_allclose(station(write(form.format(remark))), expected)


def test_a_caption_does_not_negate_numbers_that_have_their_sign(write):
    assert station(write("# longitude in °W\n" + WIDE.replace("70.5", "-70.5")))[0] == -70.5


@pytest.mark.parametrize("titles", ["Longitud (W),Latitud (S)", "Lon (oW),Lat (oS)", "Lon (dd W),Lat (dd S)"])
@pytest.mark.parametrize("others", ["east_cm,north_cm,up_cm", "Este (cm),Norte (cm),Alt (cm)"])
def test_columns_keeps_the_hemispheres_and_units_of_titles_that_it_replaces(write, titles, others):
    path = write(f"Estacion,{titles},{others}\nA,70.5,25.1,1,2,3\n")
    assert_allclose(station(path, columns=COLUMNS), [-70.5, -25.1, 10, 20, 30])


def test_an_o_may_be_west_or_east(write):
    with pytest.warns(gi.GeodinvWarning, match="'°O' is not applied"):
        station(write(WIDE.replace("lon,lat", "Lon (°O),Lat (°S)")), columns=COLUMNS)


def test_the_unit_of_a_remark(write):
    bare = WIDE.replace("_mm", "")
    assert_allclose(station(write("# Displacements are in cm\n" + bare))[2:], [100, 200, 300])
    with pytest.warns(gi.GeodinvWarning, match="a remark gives the unit as cm"):
        assert_allclose(station(write("# Displacements in cm\n" + bare), units="mm")[2:], [10, 20, 30])
    for remark in ("Offsets in cm, errors in mm", "Offsets at sites with elevation in m", "Values in mm/yr"):
        with pytest.raises(gi.InputError, match="is not stated"):
            station(write(f"# {remark}\n{bare}"))


@pytest.mark.parametrize("order", ["ENHV", "ENVH"])
def test_h_beside_v_is_horizontal(write, order):
    sizes = {"E": 30, "N": 40, "H": 50, "V": 7}
    rows = "".join(f"A,70,25,{way},{sizes[way]}\n" for way in order)
    data = gi.read_gnss(write("site,lon,lat,component,value_mm\n" + rows), sigma_m=0.001)
    assert_allclose(data.displacement_m, [[0.03, 0.04, 0.007]])


@pytest.mark.parametrize(
    ("remark", "sign"),
    [
        ("Positive LOS displacement is away from the satellite", -1),
        ("Positive values correspond to motion away from the satellite", -1),
        ("positive values indicate subsidence", -1),
        ("Negative values represent movement away from the satellite", 1),
        ("positive residuals are found away from the fault", 1),
        ("the vertical is positive down", 1),
    ],
)
def test_the_sign_of_a_line_of_sight(write, remark, sign):
    text = f"# {remark}\nlon,lat,los_m,sigma_m,look_east,look_north,look_up\n13,42,0.1,0.01,-0.6,0,0.8\n"
    assert gi.read_insar(write(text), ramp="none").los_m[0] == pytest.approx(0.1 * sign)


PATCH = "lon,lat,top_depth_km,strike,dip,length_km,width_km,strike_slip_m,dip_slip_m\n20,40,1,0,60,10,5,2,1\n"


@pytest.mark.parametrize(
    ("remark", "components"),
    [
        ("Positive strike-slip is right-lateral", [-2, 1]),
        ("strike-slip: negative is left-lateral", [-2, 1]),
        ("strike_slip > 0: dextral", [-2, 1]),
        ("ss: + right lateral, - left lateral", [-2, 1]),
        ("Positive dip slip is normal", [2, -1]),
        ("right-lateral and normal slip are positive", [-2, -1]),
        ("positive is left-lateral negative is right-lateral", [2, 1]),
        ("right-lateral slip negative left-lateral slip positive", [2, 1]),
        ("A right-lateral fault with a positive constraint on reverse + normal slip", [2, 1]),
    ],
)
def test_the_signs_of_slip(write, remark, components):
    assert_allclose(gi.read_slip_model(write(f"# {remark}\n{PATCH}")).components_m, [components])


def test_the_places_of_patches(write):
    model = gi.read_slip_model(
        write(f"# lon and lat are the centre of each patch\n{PATCH}# Depths are b.s.l.\n")
    )
    assert model.depth_from == "sea_level"
    assert_allclose(model.corners[0].mean(axis=0), [20, 40, 1 + 2.5 * 0.75**0.5], atol=1e-4)
    with pytest.raises(gi.InputError, match="dips to the right of its strike"):
        gi.read_slip_model(write(PATCH.replace("_m\n", "_m,dip_dir\n").replace(",1\n", ",1,W\n")))


def test_the_header_of_a_mudpy_model_outranks_its_format(write):
    titles = "No,lat,lon,z(km),strike,dip,rise,dura,ss-slip(cm),ds-slip(cm),ss_len(km),ds_len(m),rupt_time(s)"
    model = gi.read_slip_model(write(f"# {titles}\n1 40 20 6 0 45 0.5 1 0 50 5 5000 0\n", "model.inv"))
    assert_allclose([*model.corners[0].mean(axis=0), *model.slip_m], [20, 40, 6, 0.5], atol=1e-3)
    assert model.corners[0, 1, 1] - model.corners[0, 0, 1] == pytest.approx(5 / 111.03, rel=1e-3)


def test_the_unit_of_gmt_polygons(write):
    corners = "20 40 1\n20 40.1 1\n20.05 40.1 5\n20.05 40 5\n"
    assert gi.read_slip_model(write(f"# slip in cm\n> -Z50 # rake=90\n{corners}", "a.gmt")).slip_m == [0.5]


@pytest.mark.parametrize(
    "remark", ["Depth 0 is sea level", "datum: sea level", "z=0 corresponds to mean sea level"]
)
def test_the_datum_of_layers(write, remark):
    text = f"# {remark}\ntop_depth_km vp vs rho\n0 4 2.3 2.4\n2 5.8 3.3 2.7\n"
    assert gi.read_velocity(write(text)).depth_from == "sea_level"


@pytest.mark.parametrize(("key", "datum"), [("comment", "ground"), ("summary", "sea_level")])
def test_the_comment_of_a_netcdf_model_gives_its_datum_and_its_abstract_does_not(tmp_path, key, datum):
    axes = {"depth": (0, 10), "latitude": (40, 41), "longitude": (20, 21)}
    with netCDF4.Dataset(tmp_path / "synthetic.nc", "w") as file:
        file.setncattr(key, "Depths from the surface")
        for name, values in axes.items():
            file.createDimension(name, 2)
            file.createVariable(name, "f4", name)[:] = values
        file["depth"].units = "km"
        for name, value in {"vp": 6, "vs": 3.4, "rho": 2.7}.items():
            file.createVariable(name, "f4", tuple(axes))[:] = value
    assert gi.read_velocity(tmp_path / "synthetic.nc").depth_from == datum


def test_an_fk_model_in_si_units(write):
    path = write("300 2300 4000 2400\n800 3300 5800 2700\n0 3700 6500 2900\n", "si.mod")
    with pytest.raises(gi.InputError, match="unit of thickness is not stated"):
        gi.read_velocity(path)
    layers = gi.read_velocity(path, units="m")
    assert_allclose([layers.top_depth_km, layers.density_kg_m3], [[0, 0.3, 1.1], [2400, 2700, 2900]])


@pytest.mark.parametrize(
    ("titles", "cells"), [("time,sec", "132,39"), ("hhmmss", "13239"), ("time,ampm", "1:32:39,AM")]
)
def test_clocks_as_spreadsheets_leave_them(write, titles, cells):
    (event,) = read_events(write(f"date,{titles},lon,lat,depth_km\n20090406,{cells},13,42,8\n"))
    assert event.time.isoformat() == "2009-04-06T01:32:39+00:00"


@pytest.mark.parametrize(("above", "below"), [("# Origin times are JST\n", ""), ("", ",JST,deg,deg,km\n")])
def test_a_zone_that_is_not_applied_is_spoken_of(write, above, below):
    with pytest.warns(gi.GeodinvWarning, match="add a column time_zone"):
        read_events(write(f"{above}date,time,lon,lat,depth_km\n{below}2011-03-11,14:46:18,143,38,24\n"))
