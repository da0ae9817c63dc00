"""How much memory a solve needs, and how much there is."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from geodinv.arrays import check_choice

METHODS = ("auto", "direct", "iterative")
#: Entries in a row of the stiffness matrix, by the order of the tetrahedra.
_ENTRIES_PER_ROW = {1: 43, 2: 82, 3: 139}
#: Bytes of a single-precision factor over unknowns^(4/3), by order. Graded meshes come within a sixth of it.
_FACTOR_BYTES = {1: 80, 2: 88, 3: 100}
#: For each unknown: the tree, the check, and a block of loads or of columns being refined.
_WORK_BYTES = 700
_LIBRARIES_BYTES = 3e8
#: The most of the free memory that a solver may take.
SHARE_OF_MEMORY = 0.85
#: The limit, the use, and the statistic of reclaimable file cache, in versions 2 and 1 of control groups.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def factor_bytes(unknowns: int, order: int = 3) -> int:
    """About the size of a single-precision factor, on a graded mesh."""
    return int(_FACTOR_BYTES[order] * unknowns ** (4 / 3))


def factor_fits(unknowns: int, order: int) -> bool:
    """Whether "auto" will factor a mesh that is yet to be assembled."""
    matrix = 9 * _ENTRIES_PER_ROW[order] * unknowns
    return factor_bytes(unknowns, order) <= SHARE_OF_MEMORY * (available_memory_bytes() - matrix)


def memory_needed_bytes(unknowns: int, order: int, method: str) -> int:
    """About the peak memory of solving a mesh, before it is built. "auto" takes the lesser method.

    A factor in double precision is not counted. It is made only for a matrix too near singular to refine, and
    only after the free memory has been checked for it.
    """
    check_choice("method", method, METHODS)
    entries = _ENTRIES_PER_ROW[order] * unknowns
    extra = {
        "direct": factor_bytes(unknowns, order) + _WORK_BYTES * unknowns,
        "iterative": 24 * entries + 1280 * unknowns,
    }
    return int(_LIBRARIES_BYTES + 9 * entries + extra.get(method, min(extra.values())))


def available_memory_bytes() -> int:
    """What this process can still take, within the limits of its container or batch job."""
    import psutil

    return max(0, min([psutil.virtual_memory().available, *cgroup_room_bytes()]))


def cgroup_room_bytes(
    membership: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")
) -> Iterator[int]:
    """The room left in each control group that holds this process and limits its memory."""
    try:
        lines = membership.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        for controller in _CGROUP_FILES.keys() & controllers.split(","):
            limit, usage, reclaimable = _CGROUP_FILES[controller]
            for part in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
                folder = root / controller / part
                with suppress(OSError, ValueError):  # No such group here, or a limit of "max".
                    room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                    yield room + _statistic(folder, reclaimable)


def _statistic(folder: Path, name: str) -> int:
    try:
        return int(dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())[name])
    except (OSError, KeyError, ValueError):
        return 0
