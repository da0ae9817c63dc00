"""One synthetic scene, written as each processor would write it."""

from pathlib import Path

import h5py
import netCDF4
import numpy as np
import rasterio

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


def write_gdal(path, *bands, driver="GTiff", dtype="float32", crs="EPSG:4326", transform=None):
    transform = transform or rasterio.Affine(STEP, 0, HEADER["X_FIRST"], 0, -STEP, HEADER["Y_FIRST"])
    path.parent.mkdir(parents=True, exist_ok=True)
    height, width = bands[0].shape
    with rasterio.open(path, "w", driver, width, height, len(bands), crs, transform, dtype) as file:
        file.write(np.array(bands)[:, ::-1].astype(dtype))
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
