import tracemalloc

import psutil
import pytest
from support.bodies import cube, scattered

from geodinv.solvers import available_memory_bytes, memory_needed_bytes, prepare
from geodinv.solvers.memory import cgroup_room_bytes


def room_in(folder, membership, files):
    for name, text in {"cgroup": membership, **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return list(cgroup_room_bytes(folder / "cgroup", folder))


def test_the_limit_of_a_batch_job_binds_its_steps(tmp_path):
    files = {
        "job/memory.max": "1000\n",
        "job/memory.current": "700\n",
        "job/memory.stat": "anon 500\ninactive_file 150\n",
        "job/step/memory.max": "max\n",
        "job/step/memory.current": "600\n",
    }
    assert room_in(tmp_path, "0::/job/step\n", files) == [450]


def test_a_version_1_container_sees_its_own_group_at_the_root(tmp_path):
    files = {"memory/memory.limit_in_bytes": "900", "memory/memory.usage_in_bytes": "100"}
    assert room_in(tmp_path, "5:cpu,cpuacct:/docker/a\n4:memory:/docker/a\n", files) == [800]


def test_without_control_groups_the_machine_is_the_limit(tmp_path):
    assert list(cgroup_room_bytes(tmp_path / "absent", tmp_path)) == []
    assert 0 < available_memory_bytes() <= psutil.virtual_memory().total


def test_large_meshes_take_less_memory_to_iterate_on():
    assert memory_needed_bytes(10**7, 2, "auto") == memory_needed_bytes(10**7, 2, "iterative")
    assert memory_needed_bytes(10**7, 2, "direct") > 3 * memory_needed_bytes(10**7, 2, "iterative")


@pytest.mark.parametrize("method", ["direct", "iterative"])
def test_the_estimate_is_near_what_is_allocated(method):
    system = cube(7)
    prepare(cube(1), method)  # Imports are not counted.
    tracemalloc.start()
    try:
        prepare(system, method).solve(scattered(system, 16))
        peak = tracemalloc.get_traced_memory()[1] + system.matrix.data.nbytes
    finally:
        tracemalloc.stop()
    assert (
        0.7 < (memory_needed_bytes(system.unknowns, 2, method) - memory_needed_bytes(0, 2, method)) / peak < 2
    )
