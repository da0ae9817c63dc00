"""A result as a folder: summary, tables, figures and one offline page."""

from geodinv.formats.provenance import Provenance
from geodinv.formats.result import load_result
from geodinv.report.content import Plot, Report, Section, Table
from geodinv.report.folder import write_report
from geodinv.report.slip import slip_headline, slip_section, slip_summary
from geodinv.report.static import write_result

__all__ = [
    "Plot",
    "Provenance",
    "Report",
    "Section",
    "Table",
    "load_result",
    "slip_headline",
    "slip_section",
    "slip_summary",
    "write_report",
    "write_result",
]
