"""report.html: one page that needs no other file and no network."""

import base64
import hashlib
import math
from collections.abc import Sequence
from functools import cache
from itertools import count, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup

from geodinv.figures.style import DPI
from geodinv.formats.output import printable
from geodinv.formats.provenance import Provenance
from geodinv.report.content import Report, Table
from geodinv.report.scene import scene

if TYPE_CHECKING:
    from jinja2 import Template

_ASSETS = Path(__file__).parent / "assets"
_SCREEN_DPI = 110
_MOST_ROWS = 1000
_FOLD_ROWS = 14


@cache
def template() -> "Template":
    """The page, which escapes every value put into it."""
    import jinja2  # Late, so that the second core is already drawing.

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(_asset("page.html"))


def render_page(
    report: Report, record: Provenance, images: Sequence[bytes | None], files: Sequence[str]
) -> str:
    """The page of a report, given the PNG of each of its plots and the names of the files beside it."""
    pictures, numbers = iter(images), count(1)
    sections = [
        {
            "title": section.title,
            "paragraphs": [text for text in section.text.split("\n\n") if text.strip()],
            "figures": [
                {
                    "number": next(numbers),
                    "caption": plot.caption,
                    "width": round(
                        _SCREEN_DPI / DPI * int.from_bytes(image[16:20])
                    ),  # From the PNG's header.
                    "png": Markup(base64.b64encode(image).decode()),
                }
                for plot, image in zip(section.plots, pictures, strict=False)
                if image
            ],
            "tables": [_shown(table) for table in section.tables if table.on_page],
        }
        for section in report.sections
    ]
    style, script = _asset("page.css"), _asset("viewer.js")
    return template().render(
        report=report,
        record=record,
        sections=sections,
        files=files,
        scene=None if report.model is None else scene(report, report.model),
        style=Markup(style),
        script=Markup(script),
        # A second line of defence: the browser runs only this script, and fetches nothing.
        policy=f"default-src 'none'; img-src data:; style-src {_digest(style)}; script-src {_digest(script)}",
    )


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _shown(table: Table) -> dict[str, Any]:
    columns = [list(islice(values, _MOST_ROWS)) for values in table.columns.values()]
    return {
        "caption": table.caption,
        "file": table.file,
        "header": list(table.columns),
        "rows": [list(map(_text, row)) for row in zip(*columns, strict=True)],
        "count": len(table),
        "folded": table.folded or len(table) > _FOLD_ROWS,
    }


def _text(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "–" if math.isnan(value) else f"{value + 0.0:.5g}"
    return "–" if value is None else printable(value)
