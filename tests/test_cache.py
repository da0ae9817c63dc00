import numpy as np

from geodinv import cache


def test_the_cache_drops_its_oldest_entries_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("GEODINV_CACHE", str(tmp_path))
    monkeypatch.setenv("GEODINV_CACHE_GB", "0.002")
    (tmp_path / "mine.npz").write_bytes(bytes(3_000_000))
    names = [f"part/{cache.key(number)}" for number in range(4)]
    for name in names:
        cache.store(name, {"values": np.zeros(100_000)})
    assert sum(cache.load(name) is not None for name in names) == 2
    assert cache.load(names[-1]) and (tmp_path / "mine.npz").exists()
