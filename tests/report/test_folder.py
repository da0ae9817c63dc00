import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support import ROOT
from support.results import HOSTILE, numbers, plane, read_columns, synthetic

import geodinv as gi
from geodinv.cli.results import print_result
from geodinv.figures.layout import sheet
from geodinv.report import (
    Plot,
    Report,
    Section,
    Table,
    slip_headline,
    slip_section,
    slip_summary,
    write_report,
)


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)


def test_the_summary_follows_from_slip_csv(folder):
    summary, slip = summary_of(folder), {k: numbers(v) for k, v in read_columns(folder / "slip.csv").items()}
    moment = np.nan_to_num(slip["shear_modulus_gpa"]) * 1e9 * slip["area_km2"] * 1e6 * slip["slip_m"]
    assert summary["format_version"] == 1
    assert summary["patches"] == len(moment)
    assert slip["moment_nm"] == pytest.approx(moment)
    assert summary["moment_nm"] == pytest.approx(moment.sum())
    assert summary["mw"] == pytest.approx(2 / 3 * (np.log10(moment.sum()) - 9.1))
    assert summary["peak_slip_m"] == pytest.approx(slip["slip_m"].max())
    slip["lon"] %= 360
    for name, found in summary["centroid"].items():
        assert found == pytest.approx(np.average(slip[name], weights=moment), abs=1e-4)


def test_slip_csv_gives_each_segment_as_it_was_typed(folder, case):
    slip = {k: numbers(v) for k, v in read_columns(folder / "slip.csv").items()}
    for number, fault in enumerate(case[0].segments, 1):
        own = slip["segment"] == number
        assert slip["strike"][own] == pytest.approx(fault.strike, abs=0.1)
        assert slip["dip"][own] == pytest.approx(fault.dip)
        whole = (slip["length_km"] * slip["width_km"])[own].sum()
        assert whole == pytest.approx(fault.length_km * fault.width_km)
        assert (slip["area_km2"][own].sum() < 0.99 * whole) == (fault.top_depth_km < 0)
    reverse = slip["segment"] == 1
    assert slip["dip_slip_m"][reverse] == pytest.approx(slip["slip_m"][reverse])
    assert slip["strike_slip_m"][reverse] == pytest.approx(0)
    assert (slip["strike_slip_m"][~reverse] <= 0).all()
    assert (slip["depth_1_km"] < slip["depth_4_km"]).all()


def test_slip_csv_is_a_slip_model_that_predicts_the_same(folder, case):
    greens, result = case
    fit, model = result.fits[HOSTILE[0]], gi.read_slip_model(folder / "slip.csv")
    patches = model.outline(greens.frame, greens.earth)
    predicted = greens.predict(patches, model.components_m, fit.dataset.observations)
    assert predicted == pytest.approx(fit.predicted_m, abs=1e-5)


def test_the_summary_follows_from_the_fit_files(folder, result):
    datasets = summary_of(folder)["datasets"]
    assert list(datasets) == list(result.fits)
    for stated in datasets.values():
        columns = read_columns(folder / stated["file"])
        observed, predicted, residual = (
            np.array([numbers(cells) for name, cells in columns.items() if name.startswith(kind)])
            for kind in ("observed", "predicted", "residual")
        )
        assert residual == pytest.approx(observed - predicted, abs=1e-9, nan_ok=True)
        assert stated["count"] == residual.shape[1]
        assert stated["rms_m"] == pytest.approx(np.sqrt(np.nansum(residual**2) / residual.shape[1]))
        assert stated["variance_reduction"] == pytest.approx(
            1 - np.nansum(residual**2) / np.nansum(observed**2)
        )


def test_fit_files_keep_components_gaps_ramps_and_suspects(folder, result):
    stations, points = (read_columns(folder / d["file"]) for d in summary_of(folder)["datasets"].values())
    gps, track = result.fits.values()
    for axis, name in enumerate(("east", "north", "up")):
        expected = gps.dataset.displacement_m[:, axis]
        assert numbers(stations[f"observed_{name}_m"]) == pytest.approx(expected, nan_ok=True)
    assert stations["predicted_up_m"][-1] == stations["residual_east_m"][-2] == ""
    assert stations["suspect"] == ("1",) * 3 + ("0",) * 13
    assert numbers(points["ramp_m"]) == pytest.approx(0.03, abs=0.003)
    assert set(points["look_east"]) == {"-0.6"}
    variance = np.diag(track.error_modes_m @ track.error_modes_m.T)
    assert numbers(points["model_sigma_m"]) ** 2 == pytest.approx(variance)


def test_each_analysis_has_its_file_and_summary(folder, result):
    summary, slip = summary_of(folder), read_columns(folder / "slip.csv")
    for end, factor in (("low", 0.7), ("median", 1.0), ("high", 1.4), ("sigma", 0.2)):
        assert numbers(slip[f"slip_{end}_m"]) == pytest.approx(factor * result.slip_m)
    assert summary["uncertainty"]["mw"]["high"] == pytest.approx(result.mw + 0.03)
    assert summary["uncertainty"]["centroid"]["lat"]["low"] == pytest.approx(result.centroid.lat - 0.002)
    assert [test["kind"] for test in summary["resolution_tests"]] == ["checkerboard", "spike"]
    board = read_columns(folder / "checkerboard.csv")
    assert numbers(board["recovered_slip_m"]) == pytest.approx(0.2 + 0.5 * numbers(board["true_slip_m"]))
    for name, stated in zip(("coulomb", "coulomb_2"), summary["coulomb"], strict=True):
        stress = {k: numbers(v) for k, v in read_columns(folder / f"{name}.csv").items()}
        assert stress["coulomb_pa"] == pytest.approx(1.2 * stress["shear_pa"], nan_ok=True)
        assert np.isnan(stress["coulomb_pa"]).sum() == stated["masked"]
    assert summary["coulomb"][0]["masked"] > 0
    assert numbers(read_columns(folder / "smoothing.csv")["abic"]) == pytest.approx(result.tradeoff.abic)
    assert summary["smoothing_choices"]["lcurve"] == summary["smoothing"]
    assert [suspect["site"] for suspect in summary["suspects"]] == list(HOSTILE[:3])


def test_every_figure_is_drawn(folder):
    drawn = {path.stem: Image.open(path) for path in (folder / "figures").iterdir()}
    assert set(drawn) == {
        *("slip", "vectors", "insar___frac_", "residuals", "lcurve", "resolution", "setup", "section"),
        *("uncertainty", "moment", "checkerboard", "spike", "coulomb", "coulomb_2", "model_error"),
        *("slip_profiles", "data_profiles"),
    }
    assert all(image.width > 1000 and np.asarray(image).std() > 10 for image in drawn.values())


def test_the_summary_records_the_run(folder, result):
    summary = summary_of(folder)
    assert summary["warnings"] == [*result.warnings, "a reader's warning"]
    assert summary["timings_s"]["meshing"] == 1.5
    assert summary["timings_s"]["figures and files"] > 0
    assert summary["engines"]["method"] == "halfspace"
    assert (summary["versions"]["geodinv"], summary["versions"]["numpy"]) == (gi.__version__, np.__version__)
    (file,) = summary["inputs"]
    # The digest of "abc" in FIPS 180-2.
    assert file["sha256"] == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
    assert gi.load_result(folder).warnings == tuple(summary["warnings"])


def test_hostile_names_stay_text_and_stay_in_the_folder(folder):
    stations = read_columns(folder / summary_of(folder)["datasets"][HOSTILE[0]]["file"])["station"]
    assert stations[: len(HOSTILE)] == tuple("'=1+1" if name == "=1+1" else name for name in HOSTILE)
    assert read_columns(folder / "suspects.csv")["site"][1] == "'=1+1"
    assert sorted(path.name for path in folder.parent.iterdir()) == ["gps.csv", "out"]
    assert all(re.fullmatch(r"[\w.-]+", path.name) for path in folder.rglob("*"))


def test_the_manual_names_every_key_column_and_figure(folder):
    def keys(node, skip=("timings_s", "versions", "engines", "settings", "smoothing_choices")):
        for key, value in node.items() if isinstance(node, dict) else ():
            yield key
            for child in [] if key in skip else value if isinstance(value, list) else [value]:
                yield from keys(child)

    names = set(keys(summary_of(folder))) - set(HOSTILE)
    names |= {name for path in folder.rglob("*.csv") for name in read_columns(path)}
    names |= {path.name for path in folder.rglob("*.*") if not re.search(r"^[_.]|^insar_|_2\.", path.name)}
    manual = set(
        re.findall(
            r"[\w.]+",
            " ".join(re.findall("`(.+?)`", (ROOT / "docs/reference/results.md").read_text("utf-8"))),
        )
    )
    assert {
        re.sub(r"_(north|up)(_m)$", r"_east\2", re.sub("_[234]", "_1", name)) for name in names
    } - manual == set()


def test_a_plain_result_and_names_that_collide_as_files(tmp_path):
    _, result = synthetic([plane()], names=("a/b", "A?B"), points=20, smoothing=2.0)
    gi.write_result(replace(result, suspects=()), tmp_path)
    summary = summary_of(tmp_path)
    assert [dataset["file"] for dataset in summary["datasets"].values()] == ["fit/a_b.csv", "fit/A_B_2.csv"]
    assert (summary["uncertainty"], summary["coulomb"], summary["warnings"]) == (None, [], [])
    drawn = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert drawn == {"slip", "vectors", "insar_A_B", "resolution"}


def test_the_terminal_table(result, capsys):
    name = "red\x1b[31m"
    print_result(replace(result, fits={name: result.fits[HOSTILE[0]]}))
    lines = capsys.readouterr().out.splitlines()
    fit = result.fits[HOSTILE[0]]
    assert lines[0].startswith(f"Mw {result.mw:.2f}, ")
    assert lines[3] == str(result.tradeoff.span)
    assert lines[6].split() == [
        "red",
        "[31m",
        "16",
        f"{100 * fit.rms_m:.2f}",
        f"{fit.variance_reduction:.3f}",
        f"{fit.chi_square / len(fit.observed_m):.3g}",
    ]
    assert "checkerboard of 4 km: correlation 0.81" in lines
    assert lines[-1].startswith(f"suspect: {HOSTILE[0]}")


def test_another_method_writes_its_own_sections(tmp_path, result):
    model = result.slip_model
    summary = slip_summary(model)
    assert summary["moment_nm"] == pytest.approx(result.moment_nm)
    assert summary["centroid"] == pytest.approx(result.centroid._asdict(), abs=0.05)
    slip = replace(slip_section(model, columns={"onset_s": np.arange(len(model))}), plots=())
    own = Section(
        "Waveforms",
        plots=[Plot("traces", "Traces.", lambda: sheet(1, 1))],
        tables=[Table({"a": [1]}, file="t.csv")],
    )
    write_report(
        Report(
            title="Rupture",
            headline=slip_headline(summary),
            summary=summary,
            sections=[slip, own],
            model=model,
        ),
        tmp_path,
    )
    assert summary_of(tmp_path)["mw"] == pytest.approx(result.mw)
    assert read_columns(tmp_path / "slip.csv")["onset_s"][3] == "3"
    assert (tmp_path / "t.csv").read_text() == "a\n1\n"
    assert (tmp_path / "figures/traces.png").exists()


@pytest.mark.parametrize("name", ["../outside.csv", "twice.csv"])
def test_a_report_cannot_write_outside_its_folder_or_over_its_own_files(tmp_path, name):
    tables = [Table({"a": [1]}, file="twice.csv"), Table({"a": [2]}, file=name)]
    with pytest.raises(ValueError, match="outside the folder, or taken"):
        write_report(Report(title="", sections=[Section("", tables=tables)]), tmp_path / "out")
    assert not list(tmp_path.iterdir())
