"""The moment tensor of a synthetic earthquake, from regional records."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import geodinv as gi
import geodinv.waveforms as gw

folder = Path(__file__).parents[2] / "datasets/moment-tensor"
event = gw.read_events(folder / "events.csv")[0]
records = gi.read_records(folder / event.name, units="um/s", stations=folder / "stations.csv")
band = gw.Processing(band_hz=(0.02, 0.1), poles=3, quantity="velocity")
data = gw.prepare_waveforms(records, event, gw.Treatment(processing=band, window_s=(0, 80), start_s=-20))

greens = gw.LayeredWaveforms(gi.Earth(velocity=gi.read_velocity(folder / "cia.csv")))
result = gw.invert_moment_tensor(greens, data, depths_km=[3, 5, 7, 9, 12])
with TemporaryDirectory() as out:
    gw.write_moment_tensor(result, out)
    shutil.copy(Path(out, "figures/mechanism.png"), "mechanism.png")
