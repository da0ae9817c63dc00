"""Time and memory of the readers on synthetic files of two sizes: both should grow no faster than the file.

Each file is read in a process of its own. Run `python benchmarks/readers.py`.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common.measure import measured

import geodinv as gi

SIZES = (50_000, 500_000)


def write_gnss(path: Path, rows: int) -> None:
    numbers = np.column_stack([np.arange(rows), np.random.default_rng(0).uniform(1, 9, (rows, 8))])
    header = "site,lon,lat,e_mm,n_mm,u_mm,se,sn,su"
    np.savetxt(path, numbers, fmt="S%d" + ",%.4f" * 8, header=header, comments="")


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
    "read_gnss": write_gnss,
    "read_insar": write_insar,
    "read_velocity": write_tomography,
    "read_dem": write_dem,
}


def main() -> None:
    if len(sys.argv) == 3:
        read, path = getattr(gi, sys.argv[1]), Path(sys.argv[2])
        with measured() as cost:
            read(path)
        print(f"{sys.argv[1]:14} {path.stat().st_size / 2**20:6.1f} MiB: {cost}")
        return
    with tempfile.TemporaryDirectory() as folder:
        for reader, write in CASES.items():
            for rows in SIZES:
                write(path := Path(folder) / "synthetic.txt", rows)
                subprocess.run([sys.executable, __file__, reader, path], check=True)


if __name__ == "__main__":
    main()
