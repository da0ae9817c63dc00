import base64
import shutil

import pytest
from support.browser import chromium
from support.results import HOSTILE

from geodinv.report import Report, Section, Table, write_report


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as page:
        yield page


@pytest.fixture(scope="module")
def page(tab, folder, tmp_path_factory):
    """The page alone, away from the files written with it."""
    alone = shutil.copy(folder / "report.html", tmp_path_factory.mktemp("alone"))
    tab.open(folder / alone)
    return tab


def texts(page, selector):
    return page.run(f"[...document.querySelectorAll({selector!r})].map(node => node.textContent)")


def picture(page):
    return page.run("view.toDataURL()")


def middle_of_view(page):
    box = page.run("view.scrollIntoView(); view.getBoundingClientRect().toJSON()")
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def click(page, name):
    page.run(f"document.getElementById({name!r}).click()")


def test_the_page_is_whole_offline_and_without_errors(page, folder):
    requests = [event["request"]["url"] for event in page.reported("Network.requestWillBeSent")]
    assert [url.rpartition("/")[2] for url in requests if not url.startswith("data:")] == ["report.html"]
    assert page.reported("Runtime.exceptionThrown") == page.reported("Log.entryAdded") == []
    assert page.run("[...document.images].every(image => image.naturalWidth > 1000)")
    shown = {
        base64.b64decode(url.partition(",")[2])
        for url in page.run("[...document.images].map(image => image.src)")
    }
    assert shown == {path.read_bytes() for path in (folder / "figures").iterdir()}
    assert page.run("[...document.links].every(link => document.querySelector(link.hash))")
    assert (folder / "report.html").stat().st_size < 10e6


def test_warnings_come_first_and_then_the_numbers(page, result):
    assert page.run("[...document.querySelector('main').children].slice(0, 2).map(node => node.id)") == [
        "warnings",
        "headline",
    ]
    assert texts(page, "#warnings li") == [*result.warnings, "a reader's warning"]
    assert (
        texts(page, "#headline dd")[0]
        == f"{result.mw:.2f}90%: {result.mw - 0.03:.2f} to {result.mw + 0.03:.2f}"
    )
    assert {
        "Uncertainty",
        "Resolution",
        "Smoothing",
        "Errors of the earth model",
        "Coulomb stress change",
    } < set(texts(page, "h2"))


def test_the_fit_of_each_dataset_and_site(page, result):
    rows = page.run(
        "[...document.querySelectorAll('tr')].map(row => [...row.cells].map(cell => cell.textContent))"
    )
    fit = result.fits[HOSTILE[0]]
    assert [HOSTILE[0], "GNSS", "16", f"{100 * fit.rms_m:.2f}", f"{fit.variance_reduction:.3f}"] in [
        row[:5] for row in rows
    ]
    (last,) = (row for row in rows if row[0] == "S15")
    expected = 100 * fit.dataset.as_vectors(fit.residual_m)[-1]
    assert [float(cell) for cell in last[6:8]] == pytest.approx(expected[:2], abs=0.006)
    assert last[8] == "–"


def test_the_run_can_be_repeated_from_the_page(page):
    assert texts(page, "#study") == [f'\n[[data]]\nname = "{HOSTILE[3]}"  # </pre>\n']
    assert texts(page, "#command") == ["geodinv run study.toml --out out"]
    assert texts(page, ".inputs code")[0].startswith("sha256 ba7816bf")
    assert {"geodinv", "numpy", "python"} < set(texts(page, "#repeat dt"))


def test_hostile_names_stay_text(page):
    assert set(HOSTILE) < set(texts(page, "td"))
    assert page.run("[document.scripts.length, document.querySelectorAll('[onerror]').length]") == [2, 0]
    assert HOSTILE[3] in page.run("JSON.parse(scene.textContent).stations.map(station => station.name)")


def test_dragging_and_keys_turn_the_fault(page):
    x, y = middle_of_view(page)
    click(page, "view-start")
    page.mouse("Pressed", x - 400, y - 200, held=True)
    start = picture(page)
    page.mouse("Moved", x - 350, y - 200, held=True)
    page.mouse("Released", x - 350, y - 200, held=True)
    turned = picture(page)
    page.call("Input.dispatchKeyEvent", type="keyDown", key="ArrowDown")
    tilted = picture(page)
    page.run("layer.selectedIndex = 1; layer.dispatchEvent(new Event('change'))")
    assert len({start, turned, tilted, picture(page)}) == 4
    page.run("layer.selectedIndex = 0")
    click(page, "view-start")
    assert picture(page) == start


def test_from_above_north_is_up_and_east_is_right(page, result):
    click(page, "view-above")
    x, y = middle_of_view(page)
    seen = {}
    for right in (-200, -60, 60, 200):
        for up in range(-60, 61, 20):
            page.mouse("Moved", x + right, y - up)
            words = texts(page, "#readout")[0].replace(",", "").split()
            if words[0] == "Patch":
                patch = int(words[1]) - 1
                seen[right, up] = result.patches.centre[patch]
                assert float(words[words.index("slip") + 2]) == pytest.approx(result.slip_m[patch], rel=0.006)
    (west, *_, east), column = sorted(seen), sorted(spot for spot in seen if spot[0] == -60)
    assert seen[west][0] < seen[east][0] - 5e3
    assert seen[column[0]][1] < seen[column[-1]][1] - 1e3


def test_a_phone_needs_no_sideways_scrolling(page):
    page.call("Emulation.setDeviceMetricsOverride", width=380, height=700, deviceScaleFactor=1, mobile=False)
    assert page.run("document.documentElement.scrollWidth") <= 380
    page.call("Emulation.setDeviceMetricsOverride", width=1100, height=900, deviceScaleFactor=1, mobile=False)


def test_a_page_with_no_fault_escapes_all_that_it_is_given(tmp_path):
    name = "<i>"
    table = Table({name: [name] * 1500}, caption=name, file="a.csv")
    report = Report(
        title=name,
        headline={name: f"{name}\n{name}"},
        warnings=[name],
        engines={name: name},
        sections=[Section(name, name, tables=[table])],
    )
    write_report(report, tmp_path)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert name not in html
    assert "<script" not in html
    assert "The first 1000 of 1500 rows; all are in a.csv" in html
