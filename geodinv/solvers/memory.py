"""How much memory a solve needs, and how much there is."""

import psutil


def memory_needed_bytes(unknowns: int, order: int, method: str) -> int:
    """Peak memory of assembling and solving a system."""
    return int(3e8 + (250 * unknowns ** (4 / 3) if method == "direct" else 1500 * order * unknowns))


def available_memory_bytes() -> int:
    """What this process can still take."""
    return psutil.virtual_memory().available
