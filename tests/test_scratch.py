"""What a killed run leaves behind."""

import subprocess
import sys

import psutil
import pytest

from geodinv.formats.folder import atomic_folder
from geodinv.scratch import scratch_folder

DRAWING = """
import os, sys, time
from geodinv.report import drawing, write_report
from geodinv.report.content import Plot, Report, Section
drawing._can_fork = lambda: True
def draw(parent=os.getpid()):
    if os.getpid() != parent:
        print("drawing", flush=True)
    time.sleep(300)
plots = [Plot(name, "", draw) for name in "ab"]
write_report(Report(title="", headline={}, summary={}, sections=[Section("", plots=plots)]), sys.argv[1])
"""
PROGRAM = """
import pathlib, subprocess, sys
from geodinv.scratch import guard_programs, scratch_folder
guard_programs()
with scratch_folder(pathlib.Path(sys.argv[1]).parent) as folder:
    subprocess.run([sys.executable, "-c", "import time; print(1, flush=True); time.sleep(300)", folder])
"""


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks a process to draw")
@pytest.mark.parametrize("script", [DRAWING, PROGRAM], ids=["drawing", "program"])
@pytest.mark.parametrize("signal", ["kill", "terminate"])
def test_no_process_outlives_a_killed_run_and_the_next_run_clears_its_folder(tmp_path, script, signal):
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "out"], stdout=subprocess.PIPE) as run:
        assert run.stdout.readline()
        children = psutil.Process(run.pid).children(recursive=True)
        with scratch_folder(tmp_path):
            assert len(list(tmp_path.iterdir())) == 2  # That of a run which goes on is left alone.
        getattr(run, signal)()
        try:
            run.communicate(timeout=60)  # It ends only once no process holds the pipe.
            psutil.wait_procs(children, timeout=2)
            assert children and not any(map(running, children))
        finally:
            for child in filter(running, children):
                child.kill()
    (tmp_path / ".geodinv-mine").mkdir()
    with atomic_folder(tmp_path / "out"):
        pass
    assert sorted(path.name for path in tmp_path.iterdir()) == [".geodinv-mine", "out"]
