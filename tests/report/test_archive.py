import dataclasses
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import geodinv as gi
from geodinv.fault.slip import stored_hypocentre
from geodinv.formats.archive import field_names, load_archive, save_archive
from geodinv.formats.result import RESULT_FORMAT_VERSION, STORED_CLASSES, save_result

FORMAT_1 = Path(__file__).parent / "result_format_1.npz"


def assert_same(found, expected, place="result"):
    if isinstance(expected, np.generic):
        expected = expected.item()
    assert type(found) is type(expected), place
    if dataclasses.is_dataclass(expected):
        for field in dataclasses.fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name), f"{place}.{field.name}")
    elif isinstance(expected, dict):
        assert_same(list(found.items()), list(expected.items()), place)
    elif isinstance(expected, tuple | list):
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{place}[{index}]")
    elif isinstance(expected, np.ndarray):
        assert (found.dtype, found.shape, found.tobytes()) == (
            expected.dtype,
            expected.shape,
            expected.tobytes(),
        ), place
    else:
        assert repr(found) == repr(expected), place


def rewritten(source, target, **members):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            change = members.get(name.partition(".")[0], lambda content: content)
            new.writestr(name, change(old.read(name)))
    return target


def test_a_result_loads_again_whole(folder, result):
    loaded = gi.load_result(folder)
    assert_same(dataclasses.replace(loaded, warnings=result.warnings), result)
    assert (loaded.mw, loaded.centroid) == (result.mw, result.centroid)


@pytest.mark.parametrize(
    "covariance", [gi.ExponentialCovariance(sigma_m=0.01, length_km=3), 1e-4 * np.eye(150) + 1e-5]
)
def test_the_noise_of_a_track_comes_back(tmp_path, result, covariance):
    *_, fit = result.fits.values()
    track = dataclasses.replace(fit.dataset, covariance=covariance)
    save_result(
        dataclasses.replace(result, fits={"t": dataclasses.replace(fit, dataset=track)}), tmp_path / "r.npz"
    )
    loaded = gi.load_result(tmp_path / "r.npz").fits["t"].dataset
    assert_same(loaded.whitener().apply(loaded.los_m), track.whitener().apply(track.los_m))


def test_numpy_alone_opens_the_arrays(folder, result):
    with np.load(folder / "result.npz", allow_pickle=False) as stored:
        assert_same(stored["slip_m"], result.slip_m)
        assert_same(stored["uncertainty/covariance_m2"], result.uncertainty.covariance_m2)


def test_a_file_of_format_1_still_loads():
    old = gi.load_result(FORMAT_1)
    assert old.mw == pytest.approx(6.029432, abs=1e-6)
    assert old.fits["gps"].dataset.stations[0] == "S00"
    assert old.uncertainty.seed == 7


def test_the_stored_fields_change_only_with_the_version():
    stored = {}
    with zipfile.ZipFile(FORMAT_1) as archive:
        json.loads(
            archive.read("content.json"),
            object_hook=lambda node: (
                stored.update({node["class"]: set(node["fields"])} if "class" in node else {}) or node
            ),
        )
    assert RESULT_FORMAT_VERSION == 2
    stored["Tradeoff"] |= {"moment_nm", "peak_slip_m", "allowed"}
    stored["Insar"] |= {"kind"}
    stored["FieldOffsets"] = {"name", "lon", "lat", "weight", "names", "offset_m", "sigma_m", "up_toward"}
    assert {cls.__name__: set(field_names(cls)) for cls in STORED_CLASSES} == stored


def test_a_result_of_format_1_has_no_range_of_smoothing_and_is_reported_without(tmp_path):
    result = gi.load_result(FORMAT_1)
    assert result.tradeoff.span is None and len(result.plot("lcurve").axes) == 3
    save_result(result, tmp_path / "r.npz")
    assert_same(gi.load_result(tmp_path / "r.npz"), result)


def test_what_was_stored_with_an_impossible_hypocentre_still_opens(tmp_path):
    result = gi.load_result(FORMAT_1)
    deep = stored_hypocentre(lon=result.hypocentre.lon, lat=result.hypocentre.lat, depth_km=9500)
    save_result(dataclasses.replace(result, hypocentre=deep), tmp_path / "r.npz")
    assert gi.load_result(tmp_path / "r.npz").hypocentre.depth_km == 9500


def test_a_newer_format_is_refused(tmp_path):
    newer = rewritten(
        FORMAT_1, tmp_path / "r.npz", content=lambda text: text.replace(b'version": 1', b'version": 3')
    )
    with pytest.raises(gi.InputError, match=r"r\.npz: format version 3 is newer .* update geodinv"):
        gi.load_result(newer)


def test_only_the_listed_classes_are_built(tmp_path):
    other = rewritten(FORMAT_1, tmp_path / "r.npz", content=lambda text: text.replace(b'"Frame"', b'"Path"'))
    with pytest.raises(gi.InputError, match="Path is not a part of it"):
        gi.load_result(other)


def test_a_pickle_is_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    pickled = io.BytesIO()
    np.save(pickled, np.array([Trap()]))
    with pytest.raises(gi.InputError, match="damaged"):
        gi.load_result(rewritten(FORMAT_1, tmp_path / "r.npz", slip_m=lambda _: pickled.getvalue()))
    assert not (tmp_path / "ran").exists()


def test_a_folder_without_a_result(tmp_path):
    with pytest.raises(gi.InputError, match=r"result\.npz: no such file"):
        gi.load_result(tmp_path)


@given(share=st.floats(0, 0.999), cut=st.booleans())
def test_damage_is_refused_or_harmless(tmp_path, share, cut):
    content = bytearray(FORMAT_1.read_bytes())
    at = int(share * len(content))
    content[at] ^= 0x10
    (tmp_path / "r.npz").write_bytes(content[:at] if cut else content)
    try:
        loaded = gi.load_result(tmp_path / "r.npz")
    except gi.InputError as error:
        assert "\n" not in str(error)
    else:
        assert_same(loaded, gi.load_result(FORMAT_1))


LEAVES = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text()
    | arrays.arrays(st.sampled_from(["f8", "f4", "i8", "?"]), arrays.array_shapes(min_dims=0, min_side=0))
)


@given(
    st.recursive(
        LEAVES,
        lambda inner: (
            st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text() | st.integers(), inner)
        ),
        max_leaves=8,
    )
)
def test_any_tree_comes_back(tmp_path, tree):
    kind = {"kind": "tree", "version": 1, "classes": ()}
    save_archive(tmp_path / "a.npz", tree, **kind)
    assert_same(load_archive(tmp_path / "a.npz", **kind), tree)


def test_what_cannot_come_back_is_not_stored(tmp_path):
    with pytest.raises(TypeError, match="/1 is a Uniform"):
        save_archive(tmp_path / "a.npz", (1, gi.Uniform()), kind="tree", version=1, classes=())
    assert not list(tmp_path.iterdir())
