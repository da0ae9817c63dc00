"""L'Aquila with 1D and with 3D Green's functions, after Gallovič, Imperatori and Mai (2015).

    python gallovic2015.py synthetic [HIGH_HZ]   synthetic records in random rock under the real ground
    python gallovic2015.py real FOLDER           the real records

Their tomography is not public. Their own 1D model, hung from the real ground, stands in for it.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import geodinv as gi
import geodinv.waveforms as gw

DEM = gi.read_dem(Path(__file__).parents[2] / "datasets" / "laquila" / "dem.asc")
LAYERS = gi.Layers(
    top_depth_km=[0, 1, 2, 5, 27, 42],
    vp_km_s=[3.0, 4.83, 5.76, 6.51, 7.0, 7.8],
    vs_km_s=[1.7, 2.6, 3.1, 3.5, 3.8, 4.2],
    density_kg_m3=[2500, 2840, 2940, 3150, 3260, 3500],
    qp=[200, 400, 400, 400, 600, 800],
    qs=[100, 200, 200, 200, 300, 400],
)
FAULT = gi.Fault(
    lon=13.47795,
    lat=42.35229,
    top_depth_km=0.3735,
    strike=140,
    dip=50,
    rake=-90,
    length_km=20,
    width_km=15,
    patch_km=1,
)
EVENT = gw.Event(lon=13.381, lat=42.339, depth_km=8.8)
#: Longitude, latitude, weight, and the low corner, which is 0 for the two GNSS receivers.
STATIONS = {
    "AQG": (13.33703, 42.37347, 1, 0.05),
    "AQU": (13.40193, 42.35388, 1, 0.05),
    "GSA": (13.51936, 42.42068, 3, 0.05),
    "MTR": (13.24478, 42.52402, 3, 0.05),
    "ANT": (13.07865, 42.41817, 3, 0.05),
    "FMG": (13.11722, 42.26802, 3, 0.05),
    "CLN": (13.52073, 42.08518, 3, 0.05),
    "ROIO": (13.386, 42.327, 1 / 3, 0),
    "CADO": (13.483, 42.293, 1 / 3, 0),
}
#: When each real record begins, after the origin.
START_S = {
    "AQG": -27,
    "AQU": 0,
    "GSA": -10,
    "MTR": -8,
    "ANT": -23,
    "FMG": -24,
    "CLN": -21,
    "ROIO": -4,
    "CADO": -4,
}
MOMENT_NM, RISE_S, SIGMAS_M = 2.5e18, 2.0, (0.01, 0.05, 0.1)
SETTINGS = {"duration_s": 12, "moment_nm": MOMENT_NM, "moment_sigma_nm": MOMENT_NM}


def blank_records(high_hz: float) -> gw.Waveforms:
    lon, lat, weight, low_hz = np.array(list(STATIONS.values())).T
    times = np.arange(0, 25, 0.4)
    return gw.Waveforms(
        event=EVENT,
        stations=gw.Stations(tuple(STATIONS), lon, lat),
        times_s=times,
        station=np.repeat(np.arange(len(lon)), 3),
        component=("east", "north", "up") * len(lon),
        processing=tuple(gw.Processing(band_hz=(low, high_hz)) for low in np.repeat(low_hz, 3)),
        weight=np.repeat(weight, 3),
        window=np.ones((3 * len(lon), len(times)), bool),
        values=np.zeros((3 * len(lon), len(times))),
    )


def target(source: gw.FiniteFault) -> tuple[np.ndarray, np.ndarray]:
    """As theirs: two broad maxima along strike, a radial front, and the deep far corner 3 s late."""
    along, down = source.patches.plane_centres_km.T
    slip = 1 - 0.6 * np.cos(4 * np.pi * along / FAULT.length_km)
    onset = np.hypot(along - 6, down - 11) / 3 + 3 * ((along > 12) & (down > 8))
    return slip * MOMENT_NM / (source.rock.moment_per_slip_n @ slip), onset


def synthetic(high_hz: float) -> None:
    blank = blank_records(high_hz)
    rough = gi.Earth(topography=DEM, velocity=gi.RandomMedium(LAYERS, seed=2009))
    exact = gw.FiniteFault(rough, FAULT, blank, greens=gw.SimulatedWaveforms(rough))
    flat = gw.FiniteFault(gi.Earth(topography=DEM, velocity=LAYERS), FAULT, blank)
    slip, onset = target(exact)
    data = exact.synthetics(blank, slip, onset, rise_time_s=RISE_S)
    truth = gi.SlipModel.on(exact.patches, slip_m=slip, rake=FAULT.rake)
    in_layers = flat.synthetics(blank, slip, onset, rise_time_s=RISE_S).values
    figure = gw.plot_waveforms(data, {"the same rupture in 1D": in_layers})
    figure.suptitle("Synthetic", x=0.01, y=0.99, ha="left")
    figure.savefig("gallovic_traces.png", dpi=110)
    print(f"Synthetic, to {high_hz:g} Hz. The true rupture in 1D has a variance reduction of ", end="")
    print(f"{data.variance_reduction(in_layers):.3f}.")
    print("functions  sigma_m  variance reduction  slip correlation  peak slip / true  peak time error (s)")
    for name, source, sigmas in (("3D", exact, (1e-4, *SIGMAS_M)), ("1D", flat, SIGMAS_M)):
        for sigma_m in sigmas:
            found = gw.invert_rupture(source, data, sigma_m=sigma_m, **SETTINGS)
            late_s = np.nanmedian(np.abs(found.peak_time_s - onset - RISE_S / 2))
            print(
                f"{name:9}{sigma_m:9g}{found.fit.variance_reduction:20.4f}"
                f"{found.slip_correlations(truth)[0]:18.2f}"
                f"{found.slip_m.max() / slip.max():18.2f}{late_s:21.2f}"
            )
    for name, source in (("3D", exact), ("1D", flat)):
        found = gw.invert_rupture(source, data, sigma_m=0.05, **SETTINGS)
        for along_km in (5, 12, 15):
            test = gw.spike_test(source, found, gw.Spike(along_km=along_km, down_km=8), made_in=exact.greens)
            print(
                f"spike at {along_km} km, inverted in {name}: spread {test.spread_km:.1f} km, "
                f"{test.spread_s:.1f} s"
            )


def real(folder: Path) -> None:
    """`folder` holds the records of `itaca_raw` and `linslipinv`, which may not be passed on."""
    own = folder / "linslipinv"
    records = gi.read_records([*own.glob("*.npz"), folder / "itaca_raw" / "AQG.npz"], units="m/s2")
    records += gi.read_records(list(own.glob("*.nev")), units="cm", columns=["time", "north", "east", "up"])
    records = [replace(r, lon=STATIONS[r.station][0], lat=STATIONS[r.station][1]) for r in records]
    treatments = {
        name: gw.Treatment(
            processing=gw.Processing(band_hz=(low_hz, 0.5)),
            window_s=(0, 25),
            weight=weight,
            start_s=START_S[name],
        )
        for name, (_, _, weight, low_hz) in STATIONS.items()
    }
    data = gw.prepare_waveforms(records, EVENT, treatments["AQU"], stations=treatments, dt_s=0.4)
    earth = gi.Earth(topography=DEM, velocity=LAYERS)
    print(
        "Real records.\nfunctions  sigma_m  variance reduction  moment (N m)  peak slip (m)  "
        "correlation with 3D"
    )
    sources = {"3D": gw.FiniteFault(earth, FAULT, data, greens=gw.SimulatedWaveforms(earth))}
    sources["1D"] = gw.FiniteFault(earth, FAULT, data)
    for sigma_m in SIGMAS_M:
        settings = SETTINGS | {"duration_s": 10, "sigma_m": sigma_m}
        found = {name: gw.invert_rupture(source, data, **settings) for name, source in sources.items()}
        for name, rupture in found.items():
            print(
                f"{name:9}{sigma_m:9g}{rupture.fit.variance_reduction:20.3f}{rupture.moment_nm:14.2e}"
                f"{rupture.slip_m.max():15.2f}{np.corrcoef(rupture.slip_m, found['3D'].slip_m)[0, 1]:21.2f}"
            )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["synthetic", *band]:
            synthetic(float(band[0]) if band else 0.5)
        case ["real", folder]:
            real(Path(folder))
        case _:
            sys.exit(__doc__)
