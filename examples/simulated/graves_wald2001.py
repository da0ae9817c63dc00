"""Synthetic slip from waveforms in a basin, with right and wrong Green's functions (Graves and Wald 2001).

    python graves_wald2001.py [HIGH_HZ]

The fault, the sites, the rupture and the measures are theirs. The invented basins of datasets/northridge
stand in for their two models of Los Angeles, which are not public.
"""

import sys
from pathlib import Path

import numpy as np

import geodinv as gi
import geodinv.waveforms as gw

FOLDER = Path(__file__).parents[2] / "datasets" / "northridge"
FAULT = gi.Fault(
    lon=-118.515,
    lat=34.344,
    top_depth_km=5,
    strike=122,
    dip=40,
    rake=105,
    length_km=18,
    width_km=24,
    patch_km=1.5,
)
LAYERS = gi.read_velocity(FOLDER / "synthetic_layers.csv")
QUALITY = {"qp": 200, "qs": 100}
HYPOCENTRE_KM, SPEED_KM_S, RISE_S, END_S = (14, 20), 3.0, 0.6, 18.0


def earth_of(name: str) -> gi.Earth:
    return gi.Earth(velocity=gi.Nested(gi.read_velocity(FOLDER / name), LAYERS))


def one_model_a_site(earth: gi.Earth, source: gw.FiniteFault, data: gw.Waveforms) -> gw.TabulatedWaveforms:
    """Each site gets flat layers: the rock that lies under it in `earth`, down to the floor of the basins."""
    tops = np.array([0, 0.75, 1.5, 2.5, 4, 5.5, 27])
    middles_m, points, stations = (
        1e3 * (tops + np.append(np.diff(tops), 1) / 2),
        source.point_sources,
        data.stations,
    )
    high_hz = 1.6 * data.processing[0].band_hz[1]
    unfiltered = gw.Processing(band_hz=(0, high_hz), poles=8, causal=False, quantity="velocity")
    times, samples = np.arange(-10 / high_hz, END_S + 15, 0.2 / high_hz), []
    for site in range(len(stations)):
        place = np.full(len(tops), stations.lon[site]), np.full(len(tops), stations.lat[site])
        vp, vs, density = earth.velocity.sample(*place, -middles_m, 0 * tops)
        column = gi.Layers(top_depth_km=tops, vp_km_s=vp / 1e3, vs_km_s=vs / 1e3, density_kg_m3=density)
        greens = gw.LayeredWaveforms(gi.Earth(velocity=column), **QUALITY)
        samples.append(greens.seismograms(points, stations[[site]], times, unfiltered))
    return gw.TabulatedWaveforms(
        lon=points.lon,
        lat=points.lat,
        depth_km=points.depth_km,
        tensor_nm=points.tensor_nm[:, None],
        stations=stations,
        samples=np.concatenate(samples, axis=1)[:, None],
        dt_s=times[1] - times[0],
        start_s=times[0],
        max_hz=high_hz,
        quantity="velocity",
    )


def main(high_hz: float) -> None:
    exact, inexact = earth_of("synthetic_basin.csv"), earth_of("synthetic_basin_inexact.csv")
    layout = gi.HalfSpace(gi.Earth(), FAULT)
    corners = layout.outline.grid(
        [0, HYPOCENTRE_KM[0] / FAULT.length_km], [0, HYPOCENTRE_KM[1] / FAULT.width_km]
    ).corners[0]
    start = corners[np.linalg.norm(corners - layout.outline.corners[0, 0], axis=1).argmax()]
    lon, lat = map(float, layout.frame.to_geographic(start))
    blank = gw.Waveforms.blank(
        gw.Event(lon=lon, lat=lat, depth_km=-start[2] / 1e3),
        gw.read_stations(FOLDER / "synthetic_strong_motion.csv"),
        np.arange(0, END_S, 0.1 / high_hz),
        gw.Processing(band_hz=(0, high_hz), quantity="velocity"),
        components=("east", "north"),
    )

    def fault_in(earth: gi.Earth, greens: gw.WaveformGreens) -> gw.FiniteFault:
        return gw.FiniteFault(earth, FAULT, blank, greens=greens, point_spacing_km=FAULT.patch_km)

    sources = {
        name: fault_in(earth, gw.SimulatedWaveforms(earth, **QUALITY))
        for name, earth in (("exact 3D", exact), ("inexact 3D", inexact))
    }
    true = sources["exact 3D"]
    sources["1D for each site"] = fault_in(exact, one_model_a_site(exact, true, blank))
    along, down = true.patches.plane_centres_km.T
    slip = 2.0 * ((abs(along - 5.7) < 3.3) & (abs(down - 5.2) < 3.5)) + (
        (abs(along - 12.2) < 4.5) & (abs(down - 16.3) < 4.3)
    )
    onset = np.hypot(along - HYPOCENTRE_KM[0], down - HYPOCENTRE_KM[1]) / SPEED_KM_S
    data = true.synthetics(blank, slip, onset, rise_time_s=RISE_S)
    truth = gi.SlipModel.on(true.patches, slip_m=slip, rake=FAULT.rake)

    print(f"Synthetic Northridge, to {high_hz:g} Hz")
    print("functions        shifts  waveform correlation  peak error  slip correlation  (centred)")
    predicted = {}
    for name, source in sources.items():
        for shift_s in (0, 1.5) if source is not true else (0,):
            front = gw.FixedSpeed(speed_km_s=SPEED_KM_S, rise_time_s=RISE_S, max_shift_s=shift_s)
            found = gw.invert_rupture(source, data, fixed_speed=front, sigma_m_s=float(data.values.std()))
            centred, uncentred = found.slip_correlations(truth)
            print(
                f"{name:17}{'yes' if shift_s else 'no':>6}{found.fit.correlation:22.2f}"
                f"{found.fit.peak_error:12.3f}{uncentred:18.2f}{centred:11.2f}"
            )
        predicted[name] = source.synthetics(blank, slip, onset, rise_time_s=RISE_S).values
    del predicted["exact 3D"]
    figure = gw.plot_waveforms(data, predicted)
    figure.suptitle("Synthetic", x=0.01, y=0.99, ha="left")
    figure.savefig("graves_wald_traces.png", dpi=110)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 0.25)
