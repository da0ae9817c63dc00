"""The memory that `geodinv check` foretells for each study of tests/studies, against that of a cold run."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common.measure import ROOT, SAMPLES, sample

STUDIES = ROOT / "tests" / "studies"


def compare(name: str, folder: Path) -> str:
    text = (STUDIES / f"{name}.toml").read_text(encoding="utf-8")
    text = text.replace("../../../shared/data", SAMPLES.resolve().as_posix())
    study = folder / "study.toml"
    study.write_text(text.replace("../../datasets", (ROOT / "datasets").as_posix()), encoding="utf-8")
    geodinv, environment = (
        [sys.executable, "-m", "geodinv"],
        os.environ | {"GEODINV_CACHE": str(folder / "cache")},
    )
    checked = subprocess.run(
        [*geodinv, "check", study], env=environment, capture_output=True, text=True, check=True
    )
    facts = dict(
        re.findall(r"^(patches|unknowns|time|memory) +about ([\d.,]+ ?\w*)", checked.stdout, re.MULTILINE)
    )
    command = "mufex" if "[mufex" in text else "kinematic" if "[waveforms" in text else "run"
    command = command if "[[fault]]" in text else "moment-tensor"
    shutil.rmtree(folder / "cache", ignore_errors=True)
    start = time.perf_counter()
    arguments = [*geodinv, command, str(study), "--out", str(folder / "out"), "--quiet"]
    process = subprocess.Popen(
        arguments, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{name} failed")
    peak_gib = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return f"{name:26}{time.perf_counter() - start:5.0f} s {peak_gib:5.2f} GiB; foretold: {facts}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    names = sorted(path.stem for path in STUDIES.glob("*.toml"))
    parser.add_argument("studies", nargs="*", default=names, help=f"any of {', '.join(names)}")
    chosen = parser.parse_args().studies
    sample("gorkha2015")
    for name in chosen:
        with tempfile.TemporaryDirectory() as scratch:
            print(compare(name, Path(scratch)), flush=True)
