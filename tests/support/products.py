"""One synthetic scene, written as each processor would write it."""

from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio

from geodinv import read_interferogram
from geodinv.formats.notes import read_and_assumed, recorded_notes

WAVELENGTH_M = 0.05546576
STEP = 0.01
LON, LAT = 13.0 + STEP * np.arange(24), 42.0 + STEP * np.arange(18)
_EAST, _NORTH = np.meshgrid(LON - 13, LAT - 42)
#: An ascending, right-looking pass: the satellite is in the west, a little to the south. Rows run north.
INCIDENCE_DEG = 35 + 10 * _EAST + 2 * _NORTH
_SINE = np.sin(np.radians(INCIDENCE_DEG))
LOOK = np.stack([-0.978148 * _SINE, -0.207912 * _SINE, np.cos(np.radians(INCIDENCE_DEG))], axis=-1)
LOS_M = 0.01 + 0.5 * _EAST + 0.2 * _NORTH + np.random.default_rng(0).normal(0, 0.001, _EAST.shape)
LOS_M[3, 4] = np.nan
COHERENCE = np.where(_EAST > 0.195, 0.2, 0.8)
#: Radians of range increase, with 0 for no data.
PHASE = np.nan_to_num(-4 * np.pi * LOS_M / WAVELENGTH_M)
THETA, PHI = np.arcsin(LOOK[..., 2]), np.arctan2(LOOK[..., 1], LOOK[..., 0])
HEADER = {
    "WIDTH": 24,
    "FILE_LENGTH": 18,
    "X_FIRST": LON[0] - STEP / 2,
    "Y_FIRST": LAT[-1] + STEP / 2,
    "X_STEP": STEP,
    "Y_STEP": -STEP,
    "WAVELENGTH": WAVELENGTH_M,
}
KITE_YAML = """%YAML 1.1
--- !kite.scene.SceneConfig
meta: !kite.scene.Meta
  wavelength: 0.05546576
frame: !kite.scene.FrameConfig
  llLat: 42.0
  llLon: 13.0
  dN: 0.01
  dE: 0.01
  spacing: degree
"""
VALID = ~np.isnan(LOS_M)
STRICT = pytest.mark.filterwarnings("error::geodinv.GeodinvWarning", "error::RuntimeWarning")


def assert_is_the_scene(scene, look=LOOK, axes=(LON, LAT)):
    np.testing.assert_allclose(scene.easting, axes[0], rtol=0, atol=1e-7)
    np.testing.assert_allclose(scene.northing, axes[1], rtol=0, atol=1e-7)
    np.testing.assert_allclose(scene.los_m, LOS_M, atol=1e-7)
    np.testing.assert_allclose(scene.look[VALID], look[VALID], atol=5e-5)


def read_with_notes(path, **options):
    """The scene, the facts that were read and those that were assumed, each as one text, and the files."""
    with recorded_notes() as notes:
        scene = read_interferogram(path, **options)
    read, assumed = read_and_assumed(phrase for phrases in notes.values() for phrase in phrases)
    return scene, "\n".join(read), "\n".join(assumed), {file.name for file in notes}


def write_gdal(
    path, *bands, driver="GTiff", dtype="float32", crs="EPSG:4326", transform=None, names=None, unit=None
):
    transform = transform or rasterio.Affine(STEP, 0, HEADER["X_FIRST"], 0, -STEP, HEADER["Y_FIRST"])
    path.parent.mkdir(parents=True, exist_ok=True)
    height, width = bands[0].shape
    with rasterio.open(path, "w", driver, width, height, len(bands), crs, transform, dtype) as file:
        file.write(np.array(bands)[:, ::-1].astype(dtype))
        if names:
            file.descriptions = names
        if unit:
            file.units = [unit] * len(bands)
    return path


def write_gmt(path, values, units=None):
    with netCDF4.Dataset(path, "w") as file:
        for name, axis in (("lon", LON), ("lat", LAT)):
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", name)[:] = axis
        file.createVariable("z", "f4", ("lat", "lon"))[:] = values
        if units:
            file["z"].units = units
    return path


def write_raw(path, *bands, **keys):
    np.stack(bands, axis=1)[::-1].astype("<f4").tofile(path)
    Path(f"{path}.rsc").write_text("".join(f"{key:20} {value}\n" for key, value in (HEADER | keys).items()))
    return path


def write_mintpy(path, keys=None, **datasets):
    path.parent.mkdir(exist_ok=True)
    with h5py.File(path, "w") as file:
        file.attrs.update({key: str(value) for key, value in (HEADER | (keys or {})).items()})
        for name, values in datasets.items():
            file[name] = np.array(values, "S8") if name == "date" else np.array(values, "f4")[..., ::-1, :]
    return path


def licsar(folder):
    for axis, values in zip("ENU", np.moveaxis(LOOK, -1, 0), strict=True):
        write_gdal(folder / "metadata" / f"117A_04840_131313.geo.{axis}.tif", values)
    pair = folder / "interferograms" / "20160815_20160827"
    write_gdal(pair / "20160815_20160827.geo.cc.tif", (255 * COHERENCE).round(), dtype="uint8")
    return write_gdal(pair / "20160815_20160827.geo.unw.tif", PHASE)


def hyp3(folder, kind="unw_phase"):
    stem = "S1AA_20160815T170000_20160827T170000_VVP012_INT80_G_ueF_74C2"
    layers = {
        "unw_phase": PHASE,
        "los_disp": np.nan_to_num(LOS_M),
        "corr": COHERENCE,
        "lv_theta": THETA,
        "lv_phi": PHI,
    }
    return {name: write_gdal(folder / f"{stem}_{name}.tif", values) for name, values in layers.items()}[kind]


def hyp3_displacement(folder):
    return hyp3(folder, "los_disp")


def gmtsar(folder):
    (folder / "S1_20160815_ALL_F1.PRM").write_text(f"lookdir = R\nradar_wavelength\t= {WAVELENGTH_M}\n")
    for axis, values in zip("ENU", np.moveaxis(LOOK, -1, 0), strict=True):
        write_gmt(folder / f"look_{axis}.grd", values)
    write_gmt(folder / "corr_ll.grd", COHERENCE)
    return write_gmt(folder / "unwrap_mask_ll.grd", np.where(PHASE == 0, np.nan, PHASE))


def gmtsar_displacement(folder):
    gmtsar(folder)
    return write_gmt(folder / "los_ll.grd", 1e3 * LOS_M, units="mm")


def roipac(folder):
    corners = {"HEIGHT": 700e3, "EARTH_RADIUS": 6371e3, "HEADING_DEG": -12, "ANTENNA_SIDE": -1}
    for number, (row, column) in enumerate([(0, 0), (0, -1), (-1, 0), (-1, -1)], 1):
        off_nadir = np.degrees(np.arcsin(_SINE[row, column] * 6371 / 7071))
        corners |= {
            f"LON_REF{number}": LON[column],
            f"LAT_REF{number}": LAT[row],
            f"LOOK_REF{number}": off_nadir,
        }
    write_raw(folder / "geo_160815-160827.cor", 900 + PHASE, COHERENCE)
    return write_raw(folder / "geo_160815-160827.unw", 900 + PHASE, PHASE, DATE12="160815-160827", **corners)


def gamma_export(folder):
    centre = {"X_FIRST": LON[0], "Y_FIRST": LAT[-1]}
    layers = {"inc": INCIDENCE_DEG, "azi": np.full(PHASE.shape, 78.0), "coh": COHERENCE, "phs": PHASE}
    return [write_raw(folder / f"geo.{suffix}", values, **centre) for suffix, values in layers.items()][-1]


def isce(folder):
    write_gdal(folder / "los.rdr.geo", INCIDENCE_DEG, np.full(PHASE.shape, 102.0), driver="ISCE")
    write_gdal(folder / "phsig.cor.geo", COHERENCE, driver="ISCE")
    return write_gdal(folder / "filt_topophase.unw.geo", 900 + PHASE, PHASE, driver="ISCE")


def mintpy(folder):
    angles = {"incidenceAngle": INCIDENCE_DEG, "azimuthAngle": np.full(PHASE.shape, 102.0)}
    write_mintpy(folder / "inputs" / "geometryGeo.h5", **angles)
    return write_mintpy(folder / "geo_ifg.h5", {"UNIT": "radian"}, unwrapPhase=PHASE, coherence=COHERENCE)


def kite(folder):
    np.savez(folder / "scene.npz", LOS_M, THETA, PHI)
    (folder / "scene.yml").write_text(KITE_YAML)
    return folder / "scene.npz"


def write_isce(path, *bands, kind="FLOAT", description=""):
    """As ISCE writes an image, with no help from GDAL."""
    path.parent.mkdir(parents=True, exist_ok=True)
    np.stack(bands, axis=1)[::-1].astype({"FLOAT": "<f4", "BYTE": "u1"}[kind]).tofile(path)
    keys = {"width": 24, "length": 18, "number_bands": len(bands), "data_type": kind, "scheme": "BIL"}
    axes = [(HEADER["X_FIRST"], STEP, 24), (HEADER["Y_FIRST"], -STEP, 18)]
    body = properties(**keys, byte_order="l", description=description) + "".join(
        component(f"coordinate{k}", startingvalue=first, delta=step, size=size)
        for k, (first, step, size) in enumerate(axes, 1)
    )
    Path(f"{path}.xml").write_text(f"<imageFile>{body}</imageFile>")
    return path


def properties(**values):
    return "".join(
        f'<property name="{key}"><value>{value}</value></property>\n' for key, value in values.items()
    )


def component(name, **values):
    return f'<component name="{name}">{properties(**values)}</component>'


def look_at(lon, lat):
    """The scene's look vector anywhere."""
    incidence = np.radians(35 + 10 * (lon - 13) + 2 * (lat - 42))
    return np.stack(
        [-0.978148 * np.sin(incidence), -0.207912 * np.sin(incidence), np.cos(incidence)], axis=-1
    )


def aria(folder, days=("20160827", "20160815"), version="3_0_1"):
    """After DockerizedTopsApp's nc_packaging_template.json. The phase is ISCE's, of the dates as given."""
    path = folder / f"S1-GUNW-A-R-117-tops-{days[0]}_{days[1]}-170000-00013E_00042N-PP-0a1b-v{version}.nc"
    lon, lat, heights = 12.8 + 0.1 * np.arange(7), 42.4 - 0.1 * np.arange(7), [-1500, 0, 3000, 9000]
    look = look_at(*np.meshgrid(lon, lat))
    with netCDF4.Dataset(path, "w") as file:

        def add(group, name, values, axes=(), fill=None, **attributes):
            holder = file.createGroup(f"science/{group}")
            if axes == (name,):
                holder.createDimension(name, len(values))
            kind = str if isinstance(values, str) else "f8" if len(axes) < 2 else "f4"
            holder.createVariable(name, kind, axes, fill_value=fill).setncatts(attributes)
            holder[name][...] = np.array(values, object) if kind is str else values

        for name, axis in (("longitude", LON), ("latitude", LAT[::-1])):
            add("grids/data", name, axis, (name,))
        on_map, in_cube = ("latitude", "longitude"), ("heightsMeta", "latitudeMeta", "longitudeMeta")
        add(
            "grids/data",
            "unwrappedPhase",
            PHASE[::-1] * (-1 if days[0] > days[1] else 1),
            on_map,
            0,
            units="rad",
        )
        add("grids/data", "coherence", COHERENCE[::-1], on_map, 0, units="unitless")
        add("grids/data", "connectedComponents", np.ones(PHASE.shape), on_map, -1, units="unitless")
        for name, axis in zip(in_cube, (heights, lat, lon), strict=True):
            add("grids/imagingGeometry", name, axis, (name,))
        incidence = np.degrees(np.arccos(look[..., 2])) + 4e-5 * np.array(heights)[:, None, None]
        azimuth = np.degrees(np.arctan2(look[..., 1], look[..., 0])) + 0 * incidence
        for name, cube in (("incidenceAngle", incidence), ("azimuthAngle", azimuth)):
            add("grids/imagingGeometry", name, cube, in_cube, 0, units="degrees")
        add("radarMetaData", "wavelength", WAVELENGTH_M, units="meter")
        add("radarMetaData", "slantRangeSpacing", 2.329562, units="meter")
        for role, day in zip(("reference", "secondary"), days, strict=True):
            granule = f"S1A_IW_SLC__1SDV_{day}T170000_{day}T170027_012611_013C5A_1B2C"
            add(f"radarMetaData/inputSLC/{role}", "L1InputGranules", granule)
        if version.startswith("3"):
            file.createGroup("science/grids/corrections/derived/ionosphere").createDimension("few", 3)
            add("grids/corrections/derived/ionosphere", "ionosphere", np.ones((3, 3)), ("few", "few"))
    return path


#: The scene's pixels on UTM zone 33 north, for the products that lie on such a map. Rows run north.
UTM_EAST, UTM_NORTH = 335e3 + 800.0 * np.arange(24), 4652e3 + 800.0 * np.arange(18)
_TO_DEGREES = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform
UTM_LOOK = look_at(*_TO_DEGREES(*np.meshgrid(UTM_EAST, UTM_NORTH)))
ON_UTM = {"crs": "EPSG:32633", "transform": rasterio.Affine(800, 0, 334.6e3, 0, -800, UTM_NORTH[-1] + 400)}


def nisar(folder, band="LSAR", hertz=1.2575e9, kind="GUNW"):
    """After isce3's GUNW_writer.py and GOFF_writer.py: a descending pass that looks left, to the east."""
    path, los = folder / f"NISAR_L2_{kind}.h5", LOS_M[::-1]

    def place(group, east=UTM_EAST, north=UTM_NORTH[::-1]):
        group.update({"xCoordinates": east, "yCoordinates": north, "projection": np.uint32(32633)})
        return group

    with h5py.File(path, "w") as file:
        about = {"lookDirection": "Left", "orbitPassDirection": "Descending", "productType": kind}
        about |= {"referenceZeroDopplerStartTime": "2026-01-05T17:00:00.000000"}
        about |= {"secondaryZeroDopplerStartTime": "2026-01-17T17:00:00.000000"}
        file.create_group(f"science/{band}/identification").update(
            {k: np.bytes_(v) for k, v in about.items()}
        )
        for frequency, centre in (("A", hertz), ("B", hertz + 36e6)):
            grids = file.create_group(f"science/{band}/{kind}/grids/frequency{frequency}")
            grids["centerFrequency"] = centre
            offsets = place(grids.create_group("pixelOffsets/HH" + "/layer1" * (kind == "GOFF")))
            offsets.update({"slantRangeOffset": -los, "alongTrackOffset": 10 * los})
            offsets["correlationSurfacePeak"] = COHERENCE[::-1]
            for name in ("slantRangeOffset", "alongTrackOffset"):
                offsets[name].attrs["units"] = np.bytes_("meters")
            for polarisation, times in (("HH", 1), ("VV", 2)) * (kind == "GUNW"):
                group = place(grids.create_group(f"unwrappedInterferogram/{polarisation}"))
                group["unwrappedPhase"] = (-4 * np.pi * centre / 299_792_458 * times * los).astype("f4")
                group["unwrappedPhase"].attrs.update({"units": np.bytes_("radians"), "_FillValue": np.nan})
                group.update({"coherenceMagnitude": COHERENCE[::-1], "ionospherePhaseScreen": 1 + 0 * los})
                group["connectedComponents"] = np.ones(los.shape, "u2")
            if kind == "GUNW":
                place(grids["unwrappedInterferogram"])["mask"] = np.full(los.shape, 2**24 + 21, "u4")
        east, north = 331e3 + 3e3 * np.arange(10), 4670e3 - 3e3 * np.arange(9)
        cubes = place(file.create_group(f"science/{band}/{kind}/metadata/radarGrid"), east, north)
        look = np.array([look_at(*_TO_DEGREES(*np.meshgrid(east, north)))] * 3)
        cubes["heightAboveEllipsoid"] = [-500.0, 0, 500]
        cubes.update({"losUnitVectorX": look[..., 0], "losUnitVectorY": look[..., 1]})
        cubes["incidenceAngle"] = np.degrees(np.arccos(look[..., 2]))
        cubes["alongTrackUnitVectorX"], cubes["alongTrackUnitVectorY"] = (
            np.full(look.shape[:3], part) for part in (0.207912, -0.978148)
        )
        cubes["wetTroposphericPhaseScreen"] = 0 * look[..., 0]
    return path


def opera(folder):
    """After disp-s1's product.py and main_static_layers.py."""
    path = folder / "OPERA_L3_DISP-S1_IW_F11115_VV_20160815T170000Z_20160827T170000Z_v1.0_20250101T000000Z.nc"
    with netCDF4.Dataset(path, "w") as file:
        for name, axis in (("y", UTM_NORTH[::-1]), ("x", UTM_EAST)):
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", name)[:] = axis
        file.createVariable("spatial_ref", "i8").crs_wkt = pyproj.CRS(32633).to_wkt()
        maps = {
            "displacement": LOS_M,
            "short_wavelength_displacement": LOS_M / 9,
            "temporal_coherence": COHERENCE,
        }
        for name, values in (maps | {"corrections/solid_earth_tide": 0 * LOS_M}).items():
            file.createVariable(name, "f4", ("y", "x"), fill_value=np.nan)[:] = values[::-1]
        file["displacement"].setncatts({"units": "meters", "grid_mapping": "spatial_ref"})
        for name in ("recommended_mask", "water_mask", "connected_component_labels"):
            file.createVariable(name, "u1", ("y", "x"), fill_value=255)[:] = 1
        file.createVariable("identification/radar_wavelength", "f8")[...] = WAVELENGTH_M
        for role, day in (("reference", 15), ("secondary", 27)):
            file.createVariable(f"identification/{role}_datetime", str)[...] = np.array(
                f"2016-08-{day} 17:00", object
            )
    for frame, sign in (("F11115", 1), ("F08882", -1)):
        name = f"OPERA_L3_DISP-S1-STATIC_{frame}_20140403_S1A_v1.0_line_of_sight_enu.tif"
        write_gdal(folder / name, *np.moveaxis(UTM_LOOK * [sign, 1, 1], -1, 0), **ON_UTM)
    return path


EQA_PAR = f"""Gamma DIFF&GEO DEM/MAP parameter file
title: DEM
DEM_projection:     EQA
data_format:        REAL*4
width:                 24
nlines:                18
corner_lat:     {LAT[-1]}  decimal degrees
corner_lon:     {LON[0]}  decimal degrees
post_lat:   -1.0000000e-02  decimal degrees
post_lon:    1.0000000e-02  decimal degrees

ellipsoid_name: WGS 84
ellipsoid_ra:        6378137.000   m
datum_shift_dx:              0.000   m
"""
UTM_PAR = f"""Gamma DIFF&GEO DEM/MAP parameter file
DEM_projection:     UTM
width:                 24
nlines:                18
corner_north:  {UTM_NORTH[-1]}   m
corner_east:   {UTM_EAST[0]}   m
post_north:    -800.0   m
post_east:     800.0   m

projection_name: UTM
projection_zone:                 33
false_easting:           500000.000   m
false_northing:               0.000   m
center_longitude:        15.0000000   decimal degrees
"""
RADAR_PAR = """Gamma Interferometric SAR Processor (ISP) - Image Parameter File

title:     synthetic
date:      2016  8 15
heading:                  -12.0000000   degrees
azimuth_angle:               90.0000   degrees
incidence_angle:             36.3200   degrees
radar_frequency:        5.4050005e+09   Hz
"""


def write_floats(path, values, kind=">f4"):
    path.parent.mkdir(parents=True, exist_ok=True)
    values[::-1].astype(kind).tofile(path)
    return path


def gamma(folder):
    for name, values in {"lv_theta": THETA, "lv_phi": PHI, "20160815_20160827.adf.cc.geo": COHERENCE}.items():
        write_floats(folder / name, values)
    write_floats(folder / "20160815_20160827.adf.cc", COHERENCE[:7])
    (folder / "EQA.dem_par").write_text(EQA_PAR)
    (folder / "20160815.mli.par").write_text(RADAR_PAR)
    return write_floats(folder / "20160815_20160827.adf.unw.geo", PHASE)


def gamma_displacement(folder):
    gamma(folder)
    return write_floats(folder / "20160815_20160827.los.disp", np.nan_to_num(LOS_M))


def licsbas_pair(folder):
    """After LiCSBAS02_ml_prep.py."""
    folder /= "GEOCml1"
    for axis, values in zip("ENU", np.moveaxis(LOOK, -1, 0), strict=True):
        write_floats(folder / f"{axis}.geo", values, "<f4")
    (folder / "EQA.dem_par").write_text(EQA_PAR)
    (folder / "slc.mli.par").write_text(
        "range_samples:   24\nazimuth_lines:   18\nradar_frequency: 5405000500.0 Hz\n"
    )
    pair = folder / "20160815_20160827" / "20160815_20160827"
    write_floats(pair.with_suffix(".cc"), (255 * COHERENCE).round(), "u1")
    return write_floats(pair.with_suffix(".unw"), np.where(PHASE == 0, np.nan, PHASE), "<f4")


def licsbas_export(folder):
    """After LiCSBAS_cum2flt.py."""
    licsbas_pair(folder)
    write_floats(folder / "TS_GEOCml1/results/coh_avg", COHERENCE, "<f4")
    return write_floats(folder / "TS_GEOCml1/20160815_20160827.cum", 1e3 * LOS_M, "<f4")


def licsbas_geotiff(folder):
    return write_gdal(Path(f"{licsbas_export(folder)}.geo.tif"), 1e3 * LOS_M)


def licsbas_series(folder, name="cum.h5", days=(20160803, 20160815, 20160827)):
    """After LiCSBAS13_sb_inv.py."""
    path = licsbas_export(folder).with_name(name)
    with h5py.File(path, "w") as file:
        file.update({"corner_lat": LAT[-1], "corner_lon": LON[0], "post_lat": -STEP, "post_lon": STEP})
        file["imdates"] = np.array(days, "i4")
        file["cum"] = np.array([0, 2e3, 3e3])[:, None, None] * LOS_M[::-1]
        file["gap"] = np.zeros((2, *LOS_M.shape), "i1")
    return path
