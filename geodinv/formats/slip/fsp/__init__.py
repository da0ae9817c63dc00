"""The `.fsp` format. SRCMOD's positions are top-centres, and those of the USGS are centres.

Checked against SRCMOD's pages on its FSP and SLP formats, `static2fsp.py` of DOI-USGS/neic-finitefault,
and the USGS file for Qinghai 2022 in usgs/finite-fault-product.
"""
