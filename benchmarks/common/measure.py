"""What the benchmarks share: a clock, a memory gauge, and the folder of real samples."""

import os
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
SAMPLES = Path(os.environ.get("GEODINV_SAMPLES", ROOT.parent / "shared" / "data"))


@dataclass
class Cost:
    """Wall seconds of a block, and the peak memory in GiB of this process or its largest child so far."""

    seconds: float = 0.0
    peak_gib: float = 0.0

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.peak_gib:.2f} GiB"


@contextmanager
def measured() -> Iterator[Cost]:
    """Measure a block; the cost is filled in when it ends."""
    cost, start = Cost(), time.perf_counter()
    yield cost
    cost.seconds = time.perf_counter() - start
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    cost.peak_gib = peak / (2**30 if sys.platform == "darwin" else 2**20)


def sample(relative: str) -> Path:
    """A real file or folder that the project may not redistribute."""
    if not (SAMPLES / relative).exists():
        sys.exit(f"real sample {relative} is absent; set GEODINV_SAMPLES to the folder that holds it")
    return SAMPLES / relative
