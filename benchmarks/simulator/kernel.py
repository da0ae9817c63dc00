"""The elastic kernel of the simulator against devito's, on the same cores. Needs `pip install devito`.

devito runs the staggered velocity-stress scheme on a flat grid, with rock that may vary from node to node.
Ours runs the kernel that follows terrain. Both are in single precision, with no absorbing boundary. Rounds
alternate between the two, since the speed of a shared machine drifts, and the medians are given.

    python benchmarks/simulator/kernel.py
"""

import os
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import geodinv as gi
from geodinv.waveforms.greens.spectral.attenuation import Relaxation
from geodinv.waveforms.greens.spectral.basis import nodes_of
from geodinv.waveforms.greens.spectral.box import Box
from geodinv.waveforms.greens.spectral.layout import VELOCITY
from geodinv.waveforms.greens.spectral.rock import Rock
from geodinv.waveforms.greens.spectral.stepping import Motion, stable_step_s
from geodinv.waveforms.greens.spectral.tables import tables_for

os.environ.update(DEVITO_LANGUAGE="openmp", DEVITO_LOGGING="ERROR")

import devito

VP, VS, ROUNDS, STEPS = 3**0.5, 1.0, 11, 60
#: A pulse whose S waves are about 1 long spreads for this time, in a cube that its P waves do not leave.
TIME, SIDE, WIDTH = 3.0, 12.4, 0.25


def pulse(points: list[np.ndarray], step: float, steps: int) -> np.ndarray:
    """The exact eastward velocity half a step before the last, from ∇φ + ∇ × φẑ for a Gaussian φ.

    It has the dispersion of the time step, which either code can undo afterwards.
    """
    k, r = np.linspace(0, 6 / WIDTH, 600)[1:], np.linspace(1e-3, SIDE, 4000)[:, None]
    spectrum, radius = k**2 * np.exp(-((k * WIDTH) ** 2) / 2), np.sqrt(sum(axis**2 for axis in points))
    total = np.zeros(())
    for speed, axis in ((VP, points[0]), (VS, points[1])):
        half = np.arcsin(np.minimum(speed * k * step / 2, 0.999))
        slope = (
            (np.cos(k * r) - np.sinc(k * r / np.pi))
            / r**2
            @ (spectrum * np.cos((2 * steps - 1) * half) / np.cos(half))
        )
        total = total + axis * np.interp(radius, r[:, 0], slope)
    return total


def start(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    along_x = pulse([x, y, z], 0, 0)
    return [along_x, pulse([y, -x, z], 0, 0), (pulse([z, y, x], 0, 0) + pulse([z, -y, x], 0, 0)) / 2]


class Ours:
    def __init__(self, elements: int) -> None:
        faces = np.linspace(-SIDE / 2, SIDE / 2, elements + 1)
        box = Box(
            frame=gi.Frame(0, 0),
            east=faces,
            north=faces,
            up=faces - SIDE / 2,
            absorbing=(1, 1),
            level_km=0,
            relief_km=(0, 0),
            fade_km=SIDE,
            interfaces_km=np.zeros(0),
        )
        earth = gi.Earth(
            velocity=gi.Layers(top_depth_km=[0], vp_km_s=[VP], vs_km_s=[VS], density_kg_m3=[1000])
        )
        tables = tables_for(box, Rock(earth, None), box.relief(earth), Relaxation(1))[0]
        self.tables, self.points = tables._replace(damper=np.full_like(tables.damper, -1)), box.points
        self.step = stable_step_s(self.tables, 0.1 * SIDE / elements / VP)
        self.nodes = np.indices((4 * elements + 1,) * 3)
        self.places = list(nodes_of(faces)[self.nodes][::-1])
        self.start = np.stack(start(*self.places), axis=-1)

    def run(self, steps: int, threads: int) -> tuple[float, Callable[[], float]]:
        with Motion(self.tables, self.step, threads=threads) as motion:
            where = motion.indices(VELOCITY, *self.nodes)
            motion.state.reshape(-1)[where] = self.start
            began = time.perf_counter()
            for _ in range(steps):
                motion.step()
            seconds = time.perf_counter() - began
        return seconds, lambda: error(motion.state.take(where[..., 0]), pulse(self.places, self.step, steps))


class Theirs:
    def __init__(self, nodes: int, order: int) -> None:
        grid, spacing = devito.Grid((nodes,) * 3, extent=(SIDE,) * 3), SIDE / (nodes - 1)
        self.v = v = devito.VectorTimeFunction(name="v", grid=grid, space_order=order, time_order=1)
        self.stress = stress = devito.TensorTimeFunction(name="s", grid=grid, space_order=order, time_order=1)
        lame, shear, lightness = (devito.Function(name=name, grid=grid, space_order=order) for name in "lmb")
        lame.data_with_halo[:], shear.data_with_halo[:], lightness.data_with_halo[:] = (
            VP**2 - 2 * VS**2,
            VS**2,
            1,
        )
        dt, gradient = grid.stepping_dim.spacing, devito.grad(v.forward)
        rate = lame * devito.diag(devito.div(v.forward)) + shear * (
            gradient + gradient.transpose(inner=False)
        )
        self.operator = devito.Operator(
            [
                devito.Eq(v.forward, v + dt * lightness * devito.div(stress)),
                devito.Eq(stress.forward, stress + dt * rate),
            ]
        )
        self.step, self.points = 0.97 * spacing / VP / 3**0.5 / {4: 7 / 6, 8: 1.2863}[order], nodes**3
        places = np.indices((nodes,) * 3) * spacing - SIDE / 2
        self.staggered = [list(places + spacing / 2 * axis[:, None, None, None]) for axis in np.eye(3)]
        self.start = [start(*at)[axis] for axis, at in enumerate(self.staggered)]

    def run(self, steps: int, threads: int) -> tuple[float, Callable[[], float]]:
        for part in self.stress.values():
            part.data[:] = 0
        for part, values in zip(self.v, self.start, strict=True):
            part.data[0] = values
        summary = self.operator.apply(time_M=steps - 1, dt=self.step, nthreads=threads)
        seconds = sum(section.time for section in summary.values())  # Of its C loops alone.
        return seconds, lambda: error(self.v[0].data[steps % 2], pulse(self.staggered[0], self.step, steps))


def apart(code: Ours, cores: int) -> float:
    with ThreadPoolExecutor(cores) as pool:
        return sum(code.points / seconds for seconds, _ in pool.map(code.run, [STEPS] * cores, [1] * cores))


def error(found: np.ndarray, exact: np.ndarray) -> float:
    return float(np.linalg.norm(np.asarray(found) - exact) / np.linalg.norm(exact))


def main() -> None:
    warnings.simplefilter("ignore")  # devito trips a deprecation of SymPy's.
    cores = os.cpu_count() or 1
    codes = {
        "geodinv": [Ours(23), Ours(31)],
        "devito, order 4": [Theirs(93, 4), Theirs(125, 4)],
        "devito, order 8": [Theirs(69, 8), Theirs(93, 8)],
    }
    ours, theirs = codes["geodinv"][1], codes["devito, order 4"][1]
    trials = {
        "geodinv, 1 core": lambda: ours.points / ours.run(STEPS, 1)[0],
        f"geodinv, {cores} cores": lambda: ours.points / ours.run(STEPS, cores)[0],
        f"geodinv, {cores} separate runs at once, the most that these cores give": lambda: apart(ours, cores),
        "devito, order 4, 1 core": lambda: theirs.points / theirs.run(STEPS, 1)[0],
        f"devito, order 4, {cores} cores": lambda: theirs.points / theirs.run(STEPS, cores)[0],
    }
    rates = STEPS / 1e6 * np.array([[trial() for trial in trials.values()] for _ in range(ROUNDS)])
    print(f"million points a second, on {ours.points:,} points: median (least to most)")
    for name, found in zip(trials, rates.T, strict=True):
        print(f"  {name}: {np.median(found):.0f} ({found.min():.0f} to {found.max():.0f})")
    print(f"on {cores} cores, to spread a pulse over {TIME:g} wavelengths:")
    for name, grids in codes.items():
        runs = [[code.run(round(TIME / code.step), cores) for _ in range(3)] for code in grids]
        seconds = [np.median([run[0] for run in again]) for again in runs]
        errors = [again[-1][1]() for again in runs]
        at_one = np.exp(np.polyval(np.polyfit(np.log(errors), np.log(seconds), 1), np.log(0.01)))
        each = ", ".join(f"{e:.2%} in {s:.2f} s" for e, s in zip(errors, seconds, strict=True))
        print(f"  {name}: {each}; so 1% in {at_one:.2f} s")


if __name__ == "__main__":
    main()
