"""Time and memory of the readers on synthetic files of two sizes: both should grow no faster than the file.

Each file is read in a process of its own. Run `python benchmarks/readers.py`.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
from common.measure import measured

import geodinv as gi
from geodinv.waveforms import read_events

SIZES = (50_000, 500_000)


def write_gnss(path: Path, rows: int) -> None:
    numbers = np.column_stack([np.arange(rows), np.random.default_rng(0).uniform(1, 9, (rows, 8))])
    header = "site,lon,lat,e_mm,n_mm,u_mm,se,sn,su"
    np.savetxt(path, numbers, fmt="S%d" + ",%.4f" * 8, header=header, comments="")


def write_degrees(path: Path, rows: int) -> None:
    numbers = np.random.default_rng(0).uniform(1, 59, (rows, 7))
    form = "%d°%d'%.2f\"W,%.5f S,%.2f,%.2f,%.2f,1,1,1"
    np.savetxt(path, numbers, fmt=form, header="lon,lat,e_mm,n_mm,u_mm,se,sn,su", encoding="utf-8")


def write_components(path: Path, rows: int) -> None:
    chance, stations = np.random.default_rng(0), rows // 3
    places, vectors = chance.uniform(1, 9, (stations, 2)).repeat(3, axis=0), np.tile(np.eye(3), (stations, 1))
    numbers = np.column_stack([places, chance.uniform(1, 9, 3 * stations), vectors])
    np.savetxt(path, numbers, fmt="%.6f %.6f %.2f %d %d %d 1", header="lon lat value_mm e n u sigma")


def write_globk(path: Path, rows: int) -> None:
    numbers = np.column_stack([np.random.default_rng(0).uniform(1, 9, (rows, 5)), np.arange(rows)])
    header = "Long. Lat. dE adj. dN adj. dE +- dN +- RHO dH adj. dH +- SITE\n(deg) (deg) (mm) (mm)"
    np.savetxt(path, numbers, fmt=" %.5f %.5f %.2f %.2f 1.00 1.00 0.030 %.2f 2.00 S%d", header=header)


def write_workbook(path: Path, rows: int) -> None:
    """A fifth of the rows, since the XML of a row is five times as long as its text."""
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["lon", "lat", "e_mm", "n_mm", "se", "sn"])
    for row in np.random.default_rng(0).uniform(1, 9, (rows // 5, 6)).tolist():
        sheet.append(row)
    book.save(path)


def write_events(path: Path, rows: int) -> None:
    numbers = np.column_stack([np.arange(rows // 5), np.random.default_rng(0).uniform(1, 9, (rows // 5, 8))])
    header = "event year month day hour minute second lon lat depth_km"
    np.savetxt(path, numbers, fmt="%d 2009 %d %d %d %d %.2f %.3f %.3f %.1f", header=header)


def write_insar(path: Path, rows: int) -> None:
    numbers = np.random.default_rng(0).uniform(1, 9, (rows, 4))
    np.savetxt(path, numbers, fmt="%.5f " * 4 + "-.6 0 .8", header="lon lat los_mm sigma e n u")


def write_tomography(path: Path, rows: int) -> None:
    axes = np.meshgrid(np.linspace(13, 14, 100), np.linspace(42, 43, 100), np.arange(rows // 10_000))
    nodes = np.column_stack([axis.ravel() for axis in axes])
    np.savetxt(path, nodes, fmt="%.5f %.5f %g 6.0 3.5 2700", header="lon lat depth_km vp vs rho")


def write_dem(path: Path, rows: int) -> None:
    heights = np.random.default_rng(0).integers(0, 3000, (rows // 200, 2000))
    header = f"ncols 2000\nnrows {len(heights)}\nxllcorner 13\nyllcorner 42\ncellsize 0.001"
    np.savetxt(path, heights, fmt="%d", header=header, comments="")


CASES = {
    "stations": (gi.read_gnss, write_gnss),
    "degrees": (gi.read_gnss, write_degrees),
    "components": (gi.read_gnss, write_components),
    "GLOBK": (gi.read_gnss, write_globk),
    "workbook": (gi.read_gnss, write_workbook),
    "events": (read_events, write_events),
    "InSAR": (gi.read_insar, write_insar),
    "tomography": (gi.read_velocity, write_tomography),
    "DEM": (gi.read_dem, write_dem),
}


def main() -> None:
    if len(sys.argv) == 3:
        read, path = CASES[sys.argv[1]][0], Path(sys.argv[2])
        with measured() as cost:
            read(path)
        print(f"{sys.argv[1]:14} {path.stat().st_size / 2**20:6.1f} MiB: {cost}")
        return
    with tempfile.TemporaryDirectory() as folder:
        for case, (_, write) in CASES.items():
            for rows in SIZES:
                write(path := Path(folder) / "synthetic.txt", rows)
                subprocess.run([sys.executable, __file__, case, path], check=True)


if __name__ == "__main__":
    main()
