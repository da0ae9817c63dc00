"""One step in time, as one sweep over the blocks of layout.py.

An element's own nodes are read only by itself and by elements before it in the sweep. So once its forces
are known, and those that the earlier ones left on its faces are added, its nodes can move at once: there is
no array of forces, and no second pass over memory.
"""

from collections.abc import Callable
from typing import Any

import numba

from geodinv.arrays import Bools, Floats
from geodinv.waveforms.greens.spectral.basis import DERIVATIVE, WEIGHTS
from geodinv.waveforms.greens.spectral.lanes import (
    Lanes,
    Row,
    flushed,
    following,
    inverse,
    preceding,
    prefetch,
    row_of,
    spread,
)
from geodinv.waveforms.greens.spectral.layout import MECHANISMS, MEMORY, VELOCITY, Tables

Steps = tuple[int, int, int]
Five = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]

# The scratch of a thread, in Lanes: up to six fields at the nodes of a block and their derivatives upward,
# the derivatives east and north in one plane of it, 1 / dz in its columns, and the forces on its east face.
_VALUES, _UPWARD, _EASTWARD, _NORTHWARD, _UP_SCALE, _EAST_FACE = 0, 750, 1500, 1650, 1800, 1825
SCRATCH = 1900
#: Lanes of one field of one block, and of the forces that a block leaves on its upper and northern faces.
FIELD, UPPER_FACE, NORTH_FACE = 192, 60, 48

_part = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy", forceinline=True)
_stage = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")
_whole = numba.njit(nogil=True, error_model="numpy")


def _product_with(matrix: Floats) -> Callable[[Row, int], Five]:
    """`matrix` times five values in a line. Its symmetry turns 25 products into 12."""
    even, odd = (matrix[:3, :3] + matrix[:3, :1:-1]) / 2, (matrix[:3, :2] - matrix[:3, :2:-1]) / 2
    (e00, e01, e02), (e10, e11, e12) = even[:2].tolist()
    (o00, o01), (o10, o11), (o20, o21) = odd.tolist()

    @_part
    def product(line: Row, stride: int) -> Five:
        a, b, c, d, e = line[0], line[stride], line[2 * stride], line[3 * stride], line[4 * stride]
        outer, inner, outer_odd, inner_odd = a + e, b + d, a - e, b - d
        even_0 = spread(e00) * outer + spread(e01) * inner + spread(e02) * c
        even_1 = spread(e10) * outer + spread(e11) * inner + spread(e12) * c
        odd_0 = spread(o00) * outer_odd + spread(o01) * inner_odd
        odd_1 = spread(o10) * outer_odd + spread(o11) * inner_odd
        middle = spread(o20) * outer_odd + spread(o21) * inner_odd
        return odd_0 + even_0, odd_1 + even_1, middle, odd_1 - even_1, odd_0 - even_0

    return product


_derivative, _transposed = _product_with(DERIVATIVE), _product_with(DERIVATIVE.T)


@_part
def _put(line: Row, stride: int, values: Five) -> None:
    line[0], line[stride], line[2 * stride], line[3 * stride], line[4 * stride] = values


@_part
def _add(line: Row, stride: int, values: Five) -> None:
    line[0] += values[0]
    line[stride] += values[1]
    line[2 * stride] += values[2]
    line[3 * stride] += values[3]
    line[4 * stride] += values[4]


@_stage
def _gather(target: Row, field: Row, neighbours: Steps) -> None:
    """A field at all 125 nodes, from the block's own and from those of its neighbours east, north and up.

    The last lane of a line is an empty element, so it needs no neighbour to its east.
    """
    east, north, up = neighbours
    for component in range(3):
        for k in range(5):
            for j in range(5):
                line = field + (64 * component + (16 * k if k < 4 else up) + (4 * j if j < 4 else north))
                values = line[0], line[1], line[2], line[3], following(line[0], line[east])
                _put(target + (125 * component + 25 * k + 5 * j), 1, values)


@_part
def _strain(work: Row, field: int, node: int, k: int, metric: Five) -> tuple[Lanes, ...]:
    """xx, yy, zz, and twice xy, xz, yz, of the vector that begins at `field`."""
    east_scale, north_scale, up_scale, east_slope, north_slope = metric
    x, y = work + (_EASTWARD + 25 * field + node), work + (_NORTHWARD + 25 * field + node)
    z = work + (_UPWARD + 125 * field + 25 * k + node)
    xz, yz, zz = up_scale * z[0], up_scale * z[125], up_scale * z[250]
    return (
        east_scale * x[0] - east_slope * xz,
        north_scale * y[25] - north_slope * yz,
        zz,
        north_scale * y[0] - north_slope * xz + east_scale * x[25] - east_slope * yz,
        xz + east_scale * x[50] - east_slope * zz,
        yz + north_scale * y[50] - north_slope * zz,
    )


@_part
def _stress(strain: tuple[Lanes, ...], lame: Lanes, shear: Lanes) -> tuple[Lanes, ...]:
    xx, yy, zz, xy, xz, yz = strain
    pressure, twice = lame * (xx + yy + zz), shear + shear
    return (
        pressure + twice * xx,
        pressure + twice * yy,
        pressure + twice * zz,
        shear * xy,
        shear * xz,
        shear * yz,
    )


@_part
def _put_flux(
    work: Row, component: int, node: int, k: int, metric: Five, traction: tuple[Lanes, ...]
) -> None:
    """A row of the stress, through the three faces of the tilted cell, in place of the derivatives."""
    east_scale, north_scale, up_scale, east_slope, north_slope = metric
    x, y, z = traction
    work[_EASTWARD + 25 * component + node] = east_scale * x
    work[_NORTHWARD + 25 * component + node] = north_scale * y
    work[_UPWARD + 125 * component + 25 * k + node] = up_scale * (z - east_slope * x - north_slope * y)


@_stage
def _plane(
    work: Row, k: int, moduli: Row, relief: Row, scales: tuple[Lanes, Lanes, Lanes], lossy: bool, ahead: Row
) -> None:
    """The stress in one plane of nodes, and the forces of its horizontal part, in place of the values."""
    for field in range(6 if lossy else 3):
        plane = work + (_VALUES + 125 * field + 25 * k)
        for line in range(5):
            _put(work + (_EASTWARD + 25 * field + 5 * line), 1, _derivative(plane + 5 * line, 1))
            _put(work + (_NORTHWARD + 25 * field + line), 5, _derivative(plane + line, 5))
    east_scale, north_scale, share = scales
    for node in range(25):
        slopes = share * relief[3 * node + 1], share * relief[3 * node + 2]
        metric = east_scale, north_scale, work[_UP_SCALE + node], slopes[0], slopes[1]
        at = 25 * k + node
        rock = moduli + (4 if lossy else 2) * at
        xx, yy, zz, xy, xz, yz = _stress(_strain(work, 0, node, k, metric), rock[0], rock[1])
        if lossy:
            lost = _stress(_strain(work, 3, node, k, metric), rock[2], rock[3])
            xx, yy, zz = xx - lost[0], yy - lost[1], zz - lost[2]
            xy, xz, yz = xy - lost[3], xz - lost[4], yz - lost[5]
            for part in range(4):
                prefetch(ahead + (8 * at + 2 * part))
            prefetch(rock + 500)
            prefetch(rock + 502)
        else:
            prefetch(ahead + 3 * at)
            prefetch(ahead + (3 * at + 2))
            prefetch(rock + 250)
        _put_flux(work, 0, node, k, metric, (xx, xy, xz))
        _put_flux(work, 1, node, k, metric, (xy, yy, yz))
        _put_flux(work, 2, node, k, metric, (xz, yz, zz))
    for component in range(3):
        plane = work + (_VALUES + 125 * component + 25 * k)
        for line in range(5):
            _put(plane + 5 * line, 1, _transposed(work + (_EASTWARD + 25 * component + 5 * line), 1))
        for line in range(5):
            _add(plane + line, 5, _transposed(work + (_NORTHWARD + 25 * component + line), 5))


@_stage
def _damp(forces: Row, velocity: Row, matrices: Row, axis: int) -> None:
    """Add a matrix times the velocity, along every line of nodes that runs along an axis."""
    stride, first, second = ((1, 5, 25), (5, 1, 25), (25, 1, 5))[axis]
    for component in range(3):
        for p in range(5):
            for q in range(5):
                start, area = 125 * component + first * p + second * q, spread(WEIGHTS[p] * WEIGHTS[q])
                line = velocity + start
                a, b, c, d, e = line[0], line[stride], line[2 * stride], line[3 * stride], line[4 * stride]
                for node in range(5):
                    m = matrices + (25 * component + 5 * node)
                    forces[start + node * stride] += area * (
                        m[0] * a + m[1] * b + m[2] * c + m[3] * d + m[4] * e
                    )


@_stage
def _exchange(forces: Row, east_face: Row, upper_face: Row, own: Row, north_face: Row) -> None:
    """Take what the elements to the west and below left, and leave the same for those that follow.

    The forces of the block's own nodes go to `own`, and those of its northern face to `north_face`.
    """
    for line in range(75):
        left = forces[5 * line + 4]
        forces[5 * line] += preceding(east_face[line], left)
        east_face[line] = left
    for component in range(3):
        for j in range(5):
            line_forces, face = forces + (125 * component + 5 * j), upper_face + (20 * component + 4 * j)
            for i in range(4):
                line_forces[i] += face[i]
                face[i] = line_forces[100 + i]
        for k in range(4):
            plane = forces + (125 * component + 25 * k)
            for i in range(4):
                north_face[16 * component + 4 * k + i] = plane[20 + i]
                for j in range(4):
                    own[64 * component + 16 * k + 4 * j + i] = plane[5 * j + i]


@_stage
def _move(block: Row, own: Row, south_face: Row, inverse_mass: Row, rates: Row, lossy: bool) -> None:
    """Step a block's own nodes. `rates` holds the time step, and then `keep` and `gain` of each mechanism."""
    for line in range(12):
        for i in range(4):
            own[16 * line + i] += south_face[4 * line + i]
    step = rates[0]
    for node in range(FIELD):
        velocity = flushed(block[VELOCITY * FIELD + node] - step * inverse_mass[node & 63] * own[node])
        before = block[node]
        after = before + step * velocity
        block[node], block[VELOCITY * FIELD + node] = after, velocity
        if lossy:  # Only the sum of the mechanisms enters the stress, so it is kept in place of the first.
            memory, drive = block + (MEMORY * FIELD + node), before + after
            second, third = memory[FIELD], memory[2 * FIELD]
            first = rates[1] * (memory[0] - second - third) + rates[2] * drive
            second, third = rates[3] * second + rates[4] * drive, rates[5] * third + rates[6] * drive
            memory[0], memory[FIELD], memory[2 * FIELD] = first + second + third, second, third


@_stage
def _clear(row: Row, count: int) -> None:
    for index in range(count):
        row[index] = spread(0.0)


@_stage
def _elastic_forces(
    work: Row, own: Row, neighbours: Steps, moduli: Row, shape: tuple[Row, Row, Lanes, Lanes], lossy: bool
) -> None:
    """K u of the elements of one block, at the start of `work`."""
    relief, vertical, east_scale, north_scale = shape
    _gather(work + _VALUES, own, neighbours)
    if lossy:
        _gather(work + (_VALUES + 375), own + MEMORY * FIELD, neighbours)
    for field in range(6 if lossy else 3):
        for column in range(125 * field, 125 * field + 25):
            _put(work + (_UPWARD + column), 25, _derivative(work + (_VALUES + column), 25))
    stretch = spread(0.5) * (vertical[4] - vertical[0])
    for column in range(25):
        work[_UP_SCALE + column] = inverse(vertical[5] + stretch * relief[3 * column])
    for k in range(5):
        scales = east_scale, north_scale, vertical[k]
        _plane(work, k, moduli, relief, scales, lossy, own + (MEMORY + MECHANISMS * lossy) * FIELD)
    for component in range(3):
        for column in range(125 * component, 125 * component + 25):
            _add(work + (_VALUES + column), 25, _transposed(work + (_UPWARD + column), 25))


@_stage
def _damping_forces(work: Row, own: Row, neighbours: Steps, damping: Row, dampers: Steps) -> None:
    """Add C v."""
    if max(dampers) >= 0:
        _gather(work + _UPWARD, own + VELOCITY * FIELD, neighbours)
    for axis in range(3):
        if dampers[axis] >= 0:
            _damp(work + _VALUES, work + _UPWARD, damping + 75 * dampers[axis], axis)


@_whole
def sweep(
    state: Floats, tables: Tables, rates: Floats, awake: Bools, first: int, stop: int, slab: Any
) -> None:
    """Step the rows from `first` to before `stop`, but for the first of them: see `finish`.

    A block that is not `awake` has no forces and does not move. `slab` holds the arrays that belong to these
    rows alone. Arrays are handed on as addresses, because threads that count references to the same ones
    hold each other up.
    """
    rows, levels, blocks, fields = state.shape[:4]
    work, size, lossy, damper = row_of(slab.scratch), fields * FIELD, fields > MEMORY, tables.damper
    for row in range(first, stop):
        _clear(row_of(slab.upper_faces), blocks * UPPER_FACE)
        for within in range(levels * blocks):
            level, block = divmod(within, blocks)
            number = row * levels * blocks + within
            own = row_of(state) + size * number
            if row + 1 < rows and level + 1 < levels and awake[row, level, block]:
                neighbours = size if block + 1 < blocks else 0, levels * blocks * size, blocks * size
                moduli = row_of(tables.moduli) + (500 if lossy else 250) * (number - row * blocks)
                shape = (
                    row_of(tables.relief) + 75 * (row * blocks + block),
                    row_of(tables.vertical) + 6 * level,
                    row_of(tables.east_scale)[block],
                    spread(tables.north_scale[row]),
                )
                _elastic_forces(work, own, neighbours, moduli, shape, lossy)
                dampers = (
                    damper[row, level, block, 0],
                    damper[row, level, block, 1],
                    damper[row, level, block, 2],
                )
                _damping_forces(work, own, neighbours, row_of(tables.damping), dampers)
            else:
                _clear(work + _VALUES, 375)
            if block == 0:
                _clear(work + _EAST_FACE, 75)
            north_face, south_face = row_of(slab.north_faces) + NORTH_FACE * within, work + _EASTWARD
            for node in range(NORTH_FACE):
                south_face[node] = north_face[node]
            forces = row_of(slab.waiting) + FIELD * within if row == first else work + _UPWARD
            upper_face = row_of(slab.upper_faces) + UPPER_FACE * block
            _exchange(work + _VALUES, work + _EAST_FACE, upper_face, forces, north_face)
            if row > first and awake[row, level, block]:
                _move(
                    own, forces, south_face, row_of(tables.inverse_mass) + 64 * number, row_of(rates), lossy
                )


@_whole
def finish(
    state: Floats, inverse_mass: Floats, rates: Floats, awake: Bools, waiting: Floats, south: Floats
) -> None:
    """Step the first row of a slab, once the slab to its south has read it and left its forces."""
    levels, blocks, fields = state.shape[:3]
    for number in range(levels * blocks):
        if awake[number // blocks, number % blocks]:
            _move(
                row_of(state) + fields * FIELD * number,
                row_of(waiting) + FIELD * number,
                row_of(south) + NORTH_FACE * number,
                row_of(inverse_mass) + 64 * number,
                row_of(rates),
                fields > MEMORY,
            )
