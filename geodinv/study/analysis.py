"""The `[analysis]` table of a study, and the call that turns a study's choices into its result."""

from geodinv.fault import Hypocentre
from geodinv.greens import Greens
from geodinv.inverse import Result, invert
from geodinv.study.document import Section
from geodinv.study.inversion import InversionSection


class AnalysisSection(Section):
    pass


def solve(
    greens: Greens, inversion: InversionSection, analysis: AnalysisSection, hypocentre: Hypocentre | None = None
) -> Result:
    """Invert all of `greens.data`, and add the analyses that were asked for."""
    return invert(greens, hypocentre=hypocentre, **inversion.keywords())
