"""A report as a folder of files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from geodinv.errors import recorded_warnings
from geodinv.formats.folder import atomic_folder
from geodinv.formats.output import PathLike, safe_names, write_bytes, write_csv, write_json
from geodinv.formats.provenance import Provenance
from geodinv.progress import recorded_timings, stage
from geodinv.report.content import Report
from geodinv.report.drawing import drawing
from geodinv.report.page import render_page, template

#: Of summary.json. It rises only if a key is removed or changes its meaning.
SUMMARY_FORMAT_VERSION = 1


def write_report(report: Report, folder: PathLike, *, provenance: Provenance | None = None) -> None:
    """Write summary.json, the tables, the figures and report.html; all of them, or none."""
    record = provenance or Provenance.of()
    with atomic_folder(folder) as staged:
        with recorded_warnings() as own, recorded_timings() as timings, stage("figures and files"):
            images = _write_parts(report, staged)
        record = replace(
            record,
            warnings=tuple(dict.fromkeys([*report.warnings, *record.warnings, *own])),
            timings_s={**record.timings_s, **timings},
        )
        files = sorted(path.relative_to(staged).as_posix() for path in staged.rglob("*") if path.is_file())
        page = render_page(report, record, images, ["summary.json", *files])
        write_bytes(staged / "report.html", page.encode("utf-8", "replace"))
        write_json(staged / "summary.json", _summary(report, record))


def _write_parts(report: Report, folder: Path) -> list[bytes | None]:
    plots = [plot for section in report.sections for plot in section.plots]
    with drawing(plots) as finish:
        template()  # Compiled now, while the other core draws.
        for table in (table for section in report.sections for table in section.tables):
            if table.file:
                write_csv(_inside(folder, table.file), table.columns)
        for name, write in report.files.items():
            write(_inside(folder, name))
        images = finish()
    for name, image in zip(safe_names(plot.name for plot in plots), images, strict=True):
        if image:
            write_bytes(folder / "figures" / f"{name}.png", image)
    return images


def _inside(folder: Path, name: str) -> Path:
    path = (folder / name).resolve()
    if not path.is_relative_to(folder.resolve()) or path.exists():
        raise ValueError(f"{name!r} is outside the folder, or taken; pass users' names through safe_names")
    return path


def _summary(report: Report, record: Provenance) -> dict[str, Any]:
    return {
        "format_version": SUMMARY_FORMAT_VERSION,
        **report.summary,
        "warnings": record.warnings,
        "timings_s": {name: round(seconds, 3) for name, seconds in record.timings_s.items()},
        "engines": report.engines or report.summary.get("engines", {}),
        "versions": record.versions,
        "written_utc": record.written_utc,
        "command": record.command,
        "inputs": [file._asdict() for file in record.inputs],
        "study": record.study_text,
    }
