"""Rock given as moduli. The ASAGI files are synthetic, laid out as SeisSol's manual shows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT

import geodinv as gi

pytestmark = pytest.mark.filterwarnings("error::geodinv.errors.GeodinvWarning", "error::RuntimeWarning")

#: The example in SeisSol's easi.rst, which is Vp 6 and Vs 3.464 km/s.
EASI = {"rho": 2670.0, "mu": 3.2038e10, "lambda": 3.2044e10}


def asagi(path, compound, z=(-8000, -4000, 0), **attributes):
    axes = {"z": z, "y": [4.38e6, 4.4e6], "x": [3.8e5, 4e5, 4.2e5, 4.4e5]}
    values = np.zeros([len(axis) for axis in axes.values()], [(name, "f4") for name in EASI])
    for name, value in EASI.items():
        values[name] = value
    values["rho"][0, 1, 3] *= 1.21
    with pytest.importorskip("netCDF4").Dataset(path, "w") as file:
        for name, axis in axes.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "f4", name)[:] = axis
        file["z"].setncatts(attributes)
        if compound:
            file.createVariable("data", file.createCompoundType(values.dtype, "material"), tuple(axes))[:] = (
                values
            )
        for name in () if compound else EASI:
            file.createVariable(name, "f4", tuple(axes))[:] = values[name]
    return path


def test_asagi_case():
    path = ROOT / "tests/cases/formats/asagi-netcdf/rock.nc"
    model = gi.read_velocity(path, crs="EPSG:32634")
    for found, expected in ((model.vp_km_s, 6), (model.vs_km_s, 3), (model.density_kg_m3, 2500)):
        assert_allclose(found, np.full((3, 3, 3), expected), rtol=1e-6)
    with pytest.raises(gi.InputError, match=r"ASAGI file does not name the map .* set crs"):
        gi.read_velocity(path)


@pytest.mark.parametrize("compound", [True, False])
def test_asagi_counts_up_in_metres(tmp_path, compound):
    model = gi.read_velocity(asagi(tmp_path / "a.nc", compound), crs="EPSG:32634")
    assert (model.depth_km.tolist(), model.depth_from) == ([0, 4, 8], "sea_level")
    assert_allclose(
        [model.vp_km_s[:, 1, 3], model.vs_km_s[:, 0, 0]], [[6, 6, 6 / 1.1], [3.464] * 3], rtol=1e-4
    )


def test_attributes_outrank_the_convention_of_asagi(tmp_path):
    path = asagi(tmp_path / "a.nc", True, z=(0, 4, 8), units="km below the surface")
    model = gi.read_velocity(path, crs="EPSG:32634")
    assert (model.depth_km.tolist(), model.depth_from) == ([0, 4, 8], "ground")


@pytest.mark.parametrize(
    ("titles", "row"),
    [
        ("rho,mu,lambda", "2500,2.25e10,4.5e10"),
        ("rho,Shear modulus (GPa),Poisson's ratio", "2.5,22.5,0.3333333"),
        ("rho,rigidity,bulk_modulus", "2.5,22.5,60"),
        ("rho,Young's modulus,nu", "2.5,60,0.3333333"),
        ("rho,vp,poisson", "2.5,6,0.3333333"),
        ("rho,vp,mu", "2.5,6,22.5"),
        ("rho,vp,vs,vp/vs,poisson,mu,lambda,young,bulk_modulus", "2.5,6,3,2.02,0.33,22,45,60,60"),
    ],
)
def test_tables_of_moduli(write, titles, row):
    layers = gi.read_velocity(write(f"top_km,{titles}\n0,{row}"))
    nodes = "".join(f"{x},{y},{z},{row}\n" for x in (1, 2) for y in (3, 4) for z in (0, 9))
    for model in (layers, gi.read_velocity(write(f"lon,lat,depth_km,{titles}\n{nodes}"))):
        rock = [model.vp_km_s.max(), model.vs_km_s.min(), model.density_kg_m3.min()]
        assert_allclose(rock, [6, 3, 2500], rtol=1e-6)


def test_a_density_rule_keeps_the_moduli(write):
    model = gi.read_velocity(write("top_km,mu,lambda\n0,5,9\n3,60,70"), density="nafe_drake")
    rock = model.sample(0, 0, np.array([0, -5e3]), np.zeros(2))
    assert_allclose([rock.shear_modulus_pa, rock.lame_pa], [[5e9, 60e9], [9e9, 70e9]])


@pytest.mark.parametrize(("title", "value"), [("vp/vs", 1.73), ("poisson", 0.25), ("mu", 30), ("lambda", 22)])
def test_columns_that_contradict_the_speeds(write, title, value):
    with pytest.warns(gi.GeodinvWarning, match="line 2: .* but the speeds, which are used, make it"):
        assert gi.read_velocity(write(f"top_km,vp,vs,rho,{title}\n0,6,3,2.5,{value}")).vs_km_s == [3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("top_km,rho,lambda\n0,2.5,30", "moduli do not fix the rock"),
        ("top_km,rho,mu,lambda\n0,2.5,-30,90", "line 2: Vs is -3.4"),
        ("top_km,rho,mu,lambda\n0,2.5,30000,30000", "unit of mu is not stated"),
    ],
)
def test_bad_moduli(write, text, cause):
    with pytest.raises(gi.InputError, match=cause):
        gi.read_velocity(write(text))


def test_a_second_file_of_ratios_is_not_taken_for_vs(write):
    nodes = [f"{x} {y} {z}" for x in (1, 2) for y in (3, 4) for z in (0, 9)]
    vp, ratio = (write("".join(f"{node} {v}\n" for node in nodes), f"{v}.txt") for v in (7, 1.75))
    with pytest.warns(gi.GeodinvWarning, match="read as Vp/Vs"):
        model = gi.read_velocity(
            vp, vs_file=ratio, columns=["lon", "lat", "depth_km", "v"], density="gardner"
        )
    assert_allclose(model.vs_km_s, 4)
