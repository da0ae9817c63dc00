import csv
import json
import os
import stat
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support.results import numbers, read_columns

import geodinv as gi
from geodinv.figures.layout import sheet
from geodinv.figures.style import save
from geodinv.formats.folder import atomic_folder, check_folder
from geodinv.formats.output import (
    atomic_file,
    check_writable,
    safe_names,
    write_csv,
    write_json,
)
from geodinv.report import Report, Section, Table, write_report


@contextmanager
def room_for(size_bytes):
    """The system refuses to let any file grow larger, as a full disk does."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def write_folder(path, **files):
    with atomic_folder(path) as staged:
        for name, text in files.items():
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.csv", lambda path: write_csv(path, {"a": range(9000)})),
        ("a.json", lambda path: write_json(path, {"a": np.arange(9000)})),
        ("a.png", lambda path: save(sheet(4), path)),
        ("a.svg", lambda path: save(sheet(4), path)),
    ],
)
def test_a_full_disk_leaves_the_earlier_file(tmp_path, name, write):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(gi.InputError, match=f"{name}: cannot write .* free some space"), room_for(300):
        write(tmp_path / name)
    assert contents(tmp_path) == {name: b"earlier"}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="the system has no /dev/full")
def test_no_space_left_is_one_line(tmp_path):
    with pytest.raises(gi.InputError, match=r"a: cannot write \(No space left"), atomic_file(tmp_path / "a"):
        Path("/dev/full").write_text("x")


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("room", [500, 6000], ids=["at the table", "at the page"])
def test_a_full_disk_leaves_the_earlier_run(tmp_path, earlier, room):
    report = Report(title="", sections=[Section("", tables=[Table({"a": range(900)}, file="fit/a.csv")])])
    if earlier:
        write_report(report, tmp_path / "out")
    before = contents(tmp_path)
    with pytest.raises(gi.InputError) as caught, room_for(room):
        write_report(report, tmp_path / "out")
    assert str(caught.value).startswith(f"{tmp_path / 'out'}: cannot write")
    assert contents(tmp_path) == before


def test_an_interruption_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_folder(tmp_path / "out") as staged:
        (staged / "half").write_text("")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {}


def files_in(folder):
    return {name: text for name, text in contents(folder).items() if text and ".geodinv" not in name}


def test_a_rerun_keeps_the_earlier_run_and_the_users_files(tmp_path):
    (tmp_path / "notes").write_text("mine")
    write_folder(tmp_path, a="1", stale="1", edited="1", **{"figures/old": "1"})
    (tmp_path / "figures/map").write_text("mine too")
    (tmp_path / "edited").write_text("now mine")
    write_folder(tmp_path, a="2", **{"figures/new": "2"})
    assert files_in(tmp_path) == {
        "notes": b"mine",
        "edited": b"now mine",
        "figures/map": b"mine too",
        "figures/new": b"2",
        "a": b"2",
        "previous/1/a": b"1",
        "previous/1/stale": b"1",
        "previous/1/figures/old": b"1",
    }


@pytest.mark.parametrize("mine", ["a", "fit", "fit/b", "fit/b/c"])
def test_a_file_in_the_way_stays_and_the_results_are_not_lost(tmp_path, mine):
    (tmp_path / mine).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / mine).write_text("mine")
    with pytest.raises(gi.InputError, match=r"not as a run of geodinv wrote it.*choose another folder"):
        check_folder(tmp_path, ["a", "fit/b"])
    with pytest.raises(gi.InputError, match=r"so the results are in .*results-1"):
        write_folder(tmp_path, a="1", **{"fit/b": "1"})
    assert files_in(tmp_path) == {mine: b"mine", "results-1/a": b"1", "results-1/fit/b": b"1"}


def test_a_folder_of_the_first_release_is_told_from_the_users_files_in_it(tmp_path):
    (tmp_path / "figures").mkdir()
    theirs = {"report.html": "<p>summary.json, figures/a.png, figures/b.png</p>", "figures/b.png": "1"}
    for name, text in {**theirs, "figures/b": "mine", ".geodinv-files": "figures\nreport.html"}.items():
        (tmp_path / name).write_text(text)
    write_folder(tmp_path, **{"figures/b.png": "2"})
    moved = {f"previous/1/{name}": text.encode() for name, text in theirs.items()}
    assert files_in(tmp_path) == {"figures/b": b"mine", "figures/b.png": b"2", **moved}


def test_a_list_of_files_cannot_reach_outside_its_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine").write_text("mine")
    (tmp_path / "out/.geodinv-files").write_text(f"../mine\n{tmp_path / 'mine'}")
    write_folder(tmp_path / "out", a="1")
    assert files_in(tmp_path) == {"mine": b"mine", "out/a": b"1"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such permissions or links")
def test_what_is_written_has_usual_permissions_and_follows_links(tmp_path):
    (tmp_path / "usual").mkdir()
    (tmp_path / "usual/a").touch()
    write_folder(tmp_path / "out", b="")
    (tmp_path / "link").symlink_to(tmp_path / "out/a")
    write_json(tmp_path / "link", {})
    assert (tmp_path / "link").is_symlink()
    for name in ("", "a"):
        assert stat.S_IMODE((tmp_path / "out" / name).stat().st_mode) == stat.S_IMODE(
            (tmp_path / "usual" / name).stat().st_mode
        )


def test_side_files_move_with_their_file(tmp_path):
    with atomic_file(tmp_path / "new/mesh.xdmf") as scratch:
        scratch.write_text("1")
        scratch.with_suffix(".h5").write_text("2")
    assert contents(tmp_path / "new") == {"mesh.xdmf": b"1", "mesh.h5": b"2"}


@pytest.mark.parametrize(
    ("name", "folder", "problem"),
    [
        ("", False, "is a folder"),
        ("file", True, "is not a folder"),
        ("file/a/b", False, "cannot write in"),
        ("x" * 400, True, "cannot write"),
        ("a\0b", False, "cannot write"),
    ],
)
def test_a_place_that_cannot_be_written_is_refused_at_once(tmp_path, name, folder, problem):
    (tmp_path / "file").touch()
    with pytest.raises(gi.InputError, match=problem):
        check_writable(tmp_path / name, folder=folder)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="the system has no named pipes")
def test_a_device_or_pipe_is_never_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(gi.InputError, match="not an ordinary file"):
        write_json(tmp_path / "pipe", {})
    assert (tmp_path / "pipe").is_fifo()


@given(st.lists(st.text(max_size=90) | st.sampled_from(["a", "A", "a_2", "..", "NUL", "-rf", ""])))
@example(["𠀀" * 90])
def test_safe_names_are_distinct_and_harmless(names):
    safe = safe_names(names)
    assert len({name.casefold() for name in safe}) == len(names)
    for name in safe:
        assert 0 < len(name.encode()) < 200
        assert not set(name) & set('./\\:*?"<>| \0\n')
        assert name[0] != "-"
        assert name.lower() != "nul"


@given(st.text(st.sampled_from('=+-@\t\r\n ;,"a1\ud800'), max_size=6))
@example("a\r=1")
@example("a;=1")
def test_no_text_becomes_a_formula_or_another_row(tmp_path, text):
    write_csv(tmp_path / "a.csv", {text: [text], "value": [-1.5]})
    for delimiter in ",;":
        with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as file:
            rows = list(csv.reader(file, delimiter=delimiter))
        assert len(rows) == 2
        assert not [
            cell for row in rows for cell in row if cell.lstrip()[:1] in set("=+-@") and cell != "-1.5"
        ]


@given(st.lists(st.floats(-1e300, 1e300) | st.just(np.nan), min_size=1))
def test_numbers_keep_ten_figures_from_lists_and_arrays(tmp_path, values):
    write_csv(tmp_path / "a.csv", {"list": values, "array": np.array(values)})
    columns = read_columns(tmp_path / "a.csv")
    assert columns["list"] == columns["array"]
    assert numbers(columns["list"]) == pytest.approx(values, rel=1e-9, nan_ok=True)


def test_json_is_strict(tmp_path):
    write_json(tmp_path / "a.json", {"a": np.array([np.nan, 1]), "b": (np.int64(2), np.inf), "c": "é\udc80"})
    assert json.loads((tmp_path / "a.json").read_bytes()) == {"a": [None, 1], "b": [2, None], "c": "é\udc80"}
