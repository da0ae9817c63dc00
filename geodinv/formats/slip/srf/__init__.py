"""Graves's Standard Rupture Format: a point at the centre of each patch, in cm, cm², cm/s and g/cm³.

Checked against `read_srf` in Graves's `srf_subs.c` (SCECcode/downsample_srf), `SRF.cpp`, `NRFWriter.cpp` and
`Map.cpp` of SeisSol's rconv, `static2srf.py` of DOI-USGS/neic-finitefault, and the readers of instaseis
and of QuakeCoRE's source_modelling. SLIP1 is along the rake, SLIP2 at the rake plus 90 degrees, and SLIP3 is
an opening.
"""
