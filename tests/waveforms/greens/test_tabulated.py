"""Green's functions from a file."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from support import relative_error

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.study.moment_tensor import MomentTensorStudy
from geodinv.waveforms.mechanism import from_elements

pytest.importorskip("pygrt")

STATIONS = gw.Stations(("A", "Bé", "C"), [13.1, 12.9, 13.0], [42.0, 42.1, 41.85])
BAND, TIMES = gw.Processing(band_hz=(0, 0.15)), np.arange(0, 25.0)
WANTED = {"lon": 13, "lat": 42, "depth_km": [6, 4], "strike": [20, 130], "dip": 60, "rake": [-80, 10]}


@pytest.fixture(scope="module")
def layered():
    return gw.LayeredWaveforms(gi.Earth())


@pytest.fixture(scope="module")
def path(layered, tmp_path_factory):
    """Written with h5py alone, as docs/reference/waveforms.md describes."""
    tensors = np.tile(1e15 * from_elements(np.eye(6)), (2, 1, 1))
    sources = gw.PointSources(lon=13, lat=42, depth_km=np.repeat([4, 6], 6), tensor_nm=tensors)
    wide = gw.Processing(band_hz=(0, 0.5), poles=8, causal=False)
    samples = layered.seismograms(sources, STATIONS, np.arange(-6, 35, 0.25), wide)
    place = tmp_path_factory.mktemp("greens") / "greens.h5"
    with h5py.File(place, "w") as file:
        file.attrs.update(
            format="geodinv waveform greens", format_version=1, dt_s=0.25, start_s=-6, max_hz=0.35
        )
        file["sources/lon"], file["sources/lat"], file["sources/depth_km"] = [13, 13], [42, 42], [4, 6]
        file["sources/tensor_nm"] = tensors.reshape(2, 6, 3, 3)
        file["stations/name"], file["stations/lon"], file["stations/lat"] = (
            STATIONS.names,
            STATIONS.lon,
            STATIONS.lat,
        )
        file["displacement_m"] = samples.reshape(2, 6, 3, 3, -1).astype(np.float32)
    return place


def test_a_file_gives_what_its_maker_would_for_any_mechanism_and_order_of_stations(layered, path, tmp_path):
    gw.write_waveform_greens(gw.read_waveform_greens(path), tmp_path / "copy.h5")
    request = gw.PointSources.double_couples(**WANTED), STATIONS[[2, 1]], TIMES, BAND
    found = gw.read_waveform_greens(tmp_path / "copy.h5").seismograms(*request)
    assert relative_error(found, layered.seismograms(*request)) < 0.01


@pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")
def test_a_study_finds_a_moment_tensor_with_the_file(layered, path):
    source = gw.PointSources.double_couples(**WANTED, moment_nm=1e16)[:1]
    motion = layered.seismograms(
        source, STATIONS, np.arange(-10, 40, 0.5), gw.Processing(band_hz=(0, 0.4), poles=8, causal=False)
    )
    for name, traces in zip(STATIONS.names, motion[0], strict=True):
        np.savez(
            path.parent / f"{name}.npz", dt_s=0.5, **dict(zip(("east", "north", "up"), traces, strict=True))
        )
    places = zip(STATIONS.names, STATIONS.lon, STATIONS.lat, strict=True)
    (path.parent / "study.toml").write_text(
        """event = { lon = 13, lat = 42, depth_km = 5 }
        moment_tensor = { depths_km = [4, 6] }
        [waveforms]
        greens = "greens.h5"
        band_hz = [0.03, 0.15]
        window_s = [0, 25]
        records = [{ file = "*.npz", units = "m", start_s = -10 }]
        [waveforms.stations]
        """
        + "\n".join(f'"{name}" = {{ lon = {lon}, lat = {lat} }}' for name, lon, lat in places),
        encoding="utf-8",
    )
    study = MomentTensorStudy(path.parent / "study.toml")
    result = study.invert(study.events[0])
    assert result.depth_km == 6 and relative_error(result.tensor_nm, source.tensor_nm[0]) < 0.02


def test_what_the_file_does_not_hold_is_refused(path):
    greens, sources = gw.read_waveform_greens(path), gw.PointSources.double_couples(**WANTED)
    partial = replace(greens, tensor_nm=greens.tensor_nm[:, :2], samples=greens.samples[:, :2])
    for message, engine, change in (
        ("no point lies within", greens, {"sources": replace(sources, depth_km=5)}),
        ("no station D", greens, {"stations": gw.Stations(("D",), [13], [42])}),
        ("station A is 8.3 km", greens, {"stations": gw.Stations(("A",), [13], [42])}),
        ("ends at 34.75 s", greens, {"times_s": [50]}),
        ("up to 0.35 Hz", greens, {"processing": gw.Processing(band_hz=(0, 1))}),
        ("cannot make", partial, {}),
    ):
        with pytest.raises(gi.InputError, match=f"greens.h5: .*{message}"):
            engine.seismograms(
                **{"sources": sources, "stations": STATIONS, "times_s": TIMES, "processing": BAND, **change}
            )
    with pytest.warns(gi.GeodinvWarning, match="moved by up to 0.30 km"):
        greens.seismograms(replace(sources, depth_km=4.3), STATIONS, TIMES, BAND)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("format_version", 2, "upgrade geodinv"),
        ("dt_s", None, "attribute dt_s is missing"),
        ("sources/depth_km", [4000, 6000], "give kilometres"),
        ("sources/lon", [13], "lon has shape"),
        ("sources/lat", h5py.ExternalLink("other.h5", "/lat"), "is a link"),
        ("displacement_m", None, "displacement_m and velocity_m_s"),
    ],
)
def test_a_wrong_file_is_named(path, tmp_path, name, value, message):
    (tmp_path / "wrong.h5").write_bytes(path.read_bytes())
    with h5py.File(tmp_path / "wrong.h5", "a") as file:
        holder = file.attrs if name in file.attrs else file
        del holder[name]
        if value is not None:
            holder[name] = value
    with pytest.raises(gi.InputError, match=f"wrong.h5: .*{message}"):
        gw.read_waveform_greens(tmp_path / "wrong.h5")


def test_a_cut_file_is_named(path, tmp_path):
    (tmp_path / "cut.h5").write_bytes(path.read_bytes()[:5000])
    with pytest.raises(gi.InputError, match=r"cut\.h5: cannot be read"):
        gw.read_waveform_greens(tmp_path / "cut.h5")
