"""A damaged file is read or refused in one line that names it: no traceback, stray warning or hang."""

import io
import os
import random
import re
import warnings
from functools import partial

import numpy as np
import pytest

import geodinv as gi
from geodinv.waveforms import read_events

ROUNDS = int(os.environ.get("GEODINV_FUZZ_ROUNDS", "150"))

CUBE = [(x, y, z) for z in (0, 10) for y in (42, 42.5, 43) for x in (13, 13.5)]
TRACK = "lon lat los_mm sigma look_e look_n look_u\n1 2 30 5 -.6 0 .8\n1 3 40 5 -.6 0 .8\n"
PIECES = [
    *"\n\n\r\t ,;|\"'#%-+.±eE0_\0(/=é−",
    *[
        "",
        "",
        "nan",
        "inf",
        "-1",
        "1e308",
        "1e-320",
        "1e99",
        "9" * 400,
        "1,000",
        "lon",
        "vp",
        "depth",
        "mm",
        "km",
    ],
]


def cube(row):
    return "\n".join(row.format(x=x, y=y, z=z, east=2e4 * x, north=1e5 * y, up=-1000 * z) for x, y, z in CUBE)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue().decode("latin-1")


def with_covariance(path):
    path.with_name("track").write_text(TRACK)
    return gi.read_insar(path.with_name("track"), covariance=path)


MODEL96 = "MODEL.01\nA\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n8\n9\n10\n11\nH VP VS\n"
GLOBK = """ Long. Lat. dE adj. dN adj. dE +- dN +- RHO dH adj. dH +- SITE
 (deg) (deg) (mm) (mm) (mm) (mm) (mm) (mm)
 243.5 34.2 11.50 -22.50 0.40 0.50 0.030 33.50 1.80 AAAA_GLA*
POS STATISTICS: For 1 RefSites
"""
STUDY = """[earth]
velocity = [{ file = "study.toml", vp_vs = 1.7, density = [1, 2] }, "study.toml"]
[[fault]]
lon = 13.4
lat = 42.3
top_depth_km = 1
strike = 136
dip = 50
rake = [-120, -80]
length_km = 24
width_km = 18
[[data]]
kind = "insar"
file = "study.toml"
covariance = { sigma_m = 0.01, length_km = 3 }
"""
FILES = {
    "study.toml": (lambda path: gi.read_study(path).faults, STUDY),
    "gnss.csv": (gi.read_gnss, 'site,lon,lat,e_mm,n_mm,se,sn,corr\n"A",1,2,3,4,1,1,0\nB,2,3,4,5,1,2,.5\n'),
    "gnss.txt": (
        gi.read_gnss,
        "Title\n# site lon lat e n\n- deg deg mm mm\nA 1,5 2 3 ± 1 4 ± 1\nB 2 3 4±1 5±2\nend",
    ),
    "psvelo": (partial(gi.read_gnss, columns="psvelo", units="mm"), "1 2 3 4 1 1 0 A\n2 3 4 5 1 2 .5 B\n"),
    "degrees.txt": (gi.read_points, "# lon is positive east\nlon lat\n70°30'36\" W 25.1 S\n1:02 E 3.5 N\n"),
    "parts.csv": (gi.read_points, "Lon,,,Lat (°S)\ndeg,min,,deg\n70,30,W,25\n1,2,E,3\n"),
    "a.7cols": (gi.read_gnss, "1 2 .1 .6 .8 0 .01\n1 2 .2 -.8 .6 0 .01\n3 4 .3 0 0 1 .02\n"),
    "long.csv": (gi.read_gnss, "site,lon,lat,comp,value_mm,sigma\nA,1,2,E,10,1\n,,,N,20,2\nB,3,4,U,5,1\n"),
    "a.org": (gi.read_gnss, GLOBK),
    "b.org": (
        gi.read_gnss,
        GLOBK + "AAAA_GLA-AAAA_GPS 1.00 +- 0.50 22.00 +- 0.40 3.00 +- 1.80 mm 1992 6 28 12.5 km, Eq LA\n",
    ),
    "events.csv": (
        read_events,
        "id,date,time,sec,tz,lon,lat,depth_km\na,2009-04-06,01:32,39.4,+02:00,1,2,3\nb,6 Apr "
        "2009,0132,1,Z,1,2,3\n",
    ),
    "events.txt": (read_events, "year doy hh mm ss lon lat depth_km\n2009 96 1 32 39.4 1 2 3\n"),
    "optical.csv": (
        partial(gi.read_insar, positive="north"),
        "lon,lat,east_m,north_m,sigma,kind\n1,2,.3,.4,.1,optical\n1,3,.4,.5,.1,optical\n",
    ),
    "points.csv": (partial(gi.read_points, crs="EPSG:32633"), "x;y\n500000;4600000\n510000;4610000\n"),
    "insar.txt": (gi.read_insar, TRACK),
    "angles.txt": (
        partial(gi.read_insar, sigma_m=0.01),
        "lon lat los_m inc heading\n1 2 .3 30 9\n1 3 .4 31 9\n",
    ),
    "c.npy": (with_covariance, npy(1e-4 * np.eye(2))),
    "c.txt": (with_covariance, "1e-4 0\n0 1e-4\n"),
    "dem.asc": (
        gi.read_dem,
        "ncols 3\nnrows 2\nxllcorner 1\nyllcorner 2\ncellsize .1\nnodata_value 9\n1 2 3\n4 9 6\n",
    ),
    "dem.xyz": (partial(gi.read_dem, bounds=(0, 3, 0, 3)), "1 1 5\n1 2 6\n2 1 7\n2 2 8\n"),
    "layers.csv": (gi.read_velocity, "h_km,vp,vs,qp,qs\n1,1.5,0,0,0\n2,5,3,90,50\n0,8,4,90,50\n"),
    "a.nd": (gi.read_velocity, "0 5 3 2.5 90 50\n9 6 3.4 2.7 90 50\nmantle\n9 8 4 3 90 50\n2900 8 0 9 9 0\n"),
    "a.tvel": (gi.read_velocity, "P\nS\n0 5 3 2.5\n9 6 3.4 2.7\n9 8 4 3\n"),
    "a.mod": (gi.read_velocity, "2 3 5 2.5 50 90\n0 4 8 3 50 90\n"),
    "a.d": (gi.read_velocity, MODEL96 + "2 5 3 2.5 0 0 0 0 1 1\n0 8 4 3 0 0 0 0 1 1\n"),
    "cube.csv": (partial(gi.read_velocity, vp_vs="brocher"), "lon,lat,z_km,vs\n" + cube("{x},{y},{z},3")),
    "geo.csv": (
        gi.read_velocity,
        "# dataset: GeoCSV2.0\n# depth_units: km\n# vs_missing_value: 99\nlon|lat|depth|vp|vs\n"
        + cube("{x}|{y}|{z}|6|3"),
    ),
    "tomo.xyz": (
        partial(gi.read_velocity, crs="EPSG:32633"),
        "0 0 0 1 1 1\n1 1 1\n2 3 2\n1 2 1 2 1 2\n" + cube("{east} {north} {up} 6000 3000 2700"),
    ),
}


def damaged(text, chance):
    for _ in range(chance.randint(1, 3)):
        parts = chance.choice([list(text), re.split(r"([\s,;|])", text), text.splitlines(keepends=True)]) or [
            ""
        ]
        i, j = chance.randrange(len(parts)), chance.randrange(len(parts))
        match chance.randrange(8):
            case 0:
                del parts[i:]
            case 1:
                parts[i], parts[j] = parts[j], parts[i]
            case 2:
                parts.insert(i, parts[j])
            case 3:
                parts.insert(i, chance.choice(PIECES))
            case _:
                parts[i] = chance.choice(PIECES)
        text = "".join(parts)
    return text


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(write, monkeypatch, name):
    monkeypatch.setattr("geodinv.formats.velocity.scatter.RESAMPLED_NODES", 500)
    read, text = FILES[name]
    chance, refused = random.Random(name), 0
    for attempt in range(ROUNDS):
        content = damaged(text, chance) if attempt else text
        encoding = "latin-1" if name == "c.npy" else chance.choice(["utf-8"] * 8 + ["utf-16", "cp1252"])
        path = write(content.encode(encoding, "replace"), name)
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", gi.GeodinvWarning)
            try:
                read(path)
            except gi.InputError as error:
                assert attempt, error
                assert name in str(error) and len(str(error).splitlines()) == 1, repr(content)
                refused += 1
            except Exception as error:
                raise AssertionError(repr(content)) from error
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize(
    "piece", [" ", ",", '"', '",', "1", "1,000", "±", "#", " #", "(", "e ", "\t", "1°", "+", "up_", "> 1"]
)
def test_long_runs_of_one_piece_are_refused_without_a_hang(write, piece):
    line = "x" + piece * (19_000 // len(piece)) + "x\n"
    with pytest.raises(gi.InputError):
        gi.read_gnss(write(line * 3 + "1,2,3\n"))
