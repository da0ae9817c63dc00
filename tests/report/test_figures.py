import io
from dataclasses import replace
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import PolyCollection
from matplotlib.quiver import Quiver
from PIL import Image
from scipy.spatial import Delaunay
from support.results import HOSTILE, PLACE, curved, hills, lon_lat, plane, smooth_slip

import geodinv as gi
from geodinv.earth import Material
from geodinv.fault.surface import geographic_corners
from geodinv.figures.data.insar import draw_los, nearest_points, window_of
from geodinv.figures.data.setup import setup_figure
from geodinv.figures.data.vectors import draw_vectors
from geodinv.figures.fault import draw_slip
from geodinv.figures.ground import Footprint
from geodinv.figures.inversion import section
from geodinv.figures.inversion.slip import slip_figure
from geodinv.figures.layout import place, sheet
from geodinv.figures.maps import Window, draw_frame, draw_image, draw_relief
from geodinv.figures.style import colours, plain, png_bytes, save
from geodinv.figures.unfolding import Unfolding
from geodinv.frame import Frame


def outline_of(*faults):
    return gi.HalfSpace(gi.Earth(), faults).outline


def model_on(patches, rake=90.0, **more):
    slip = smooth_slip(patches)
    return gi.SlipModel(
        geographic_corners(patches),
        depth_from="sea_level",
        slip_m=slip,
        rake=np.full(len(slip), rake),
        segment=patches.segment,
        moment_nm=3e10 * patches.area_m2 * slip,
        **more,
    )


def axes():
    return place(sheet(3, 3), 0.5, 0.5, 2.2, 2.2)


def pixels(figure, dpi=60):
    return np.asarray(Image.open(io.BytesIO(png_bytes(figure, dpi)))).astype(int)


def colour_at(ax, image, lon, lat):
    x, y = ax.transData.transform((lon, lat)) / ax.figure.bbox.size
    return image[int((1 - y) * image.shape[0]), int(x * image.shape[1])]


def arrows_on_screen(ax, quiver):
    """From the tail to the tip of each arrow as it is drawn, to the right and up."""
    shapes = [quiver.get_transform().transform(path.vertices) for path in quiver.get_paths()]
    return np.array([shape[3] - (shape[0] + shape[6]) / 2 for shape in shapes])


def quivers(ax):
    return [artist for artist in ax.collections if isinstance(artist, Quiver)]


@given(strike=st.floats(0, 360), dip=st.floats(1, 90), lat=st.floats(-85, 85))
def test_a_plane_unfolds_to_its_length_and_width(strike, dip, lat):
    view = Unfolding(
        outline_of(plane(frame=Frame(180, lat), strike=strike, dip=dip)).grid([0, 0.25, 1], [0, 0.5, 1])
    )
    assert view.corners_km[0] == pytest.approx(np.array([[0, 0], [3, 0], [3, 4], [0, 4]]), abs=1e-6)
    assert view.size_km == pytest.approx((12, 8))
    edges, top = view.border()
    assert len(edges) == 4
    assert edges[top][..., 2].tolist() == [pytest.approx([-500, -500])]


def test_segments_lie_side_by_side_in_the_order_of_the_ground():
    view = Unfolding(outline_of(plane(10, 0, length_km=6), plane(-5, 0)))
    assert [part.number for part in view.planes] == [1, 0]
    assert view.corners_km[1, :, 0].max() < view.corners_km[0, :, 0].min()


def test_the_rim_of_triangles_has_no_inner_edges():
    edges, top = Unfolding(outline_of(curved(9, 5))).border()
    assert (len(edges), top.sum()) == (2 * (8 + 4), 8)
    assert edges[top][..., 2] == pytest.approx(-1000)


def test_lines_of_depth_lie_where_the_dip_puts_them():
    patches = outline_of(plane(dip=30)).refined(3e3)[0]
    lines = Unfolding(patches).level_lines(-patches.corners[..., 2], 2000)
    assert lines[..., 1] == pytest.approx(3.0)
    assert np.abs(np.diff(lines[..., 0])).sum() == pytest.approx(12)


@pytest.mark.parametrize(("rake", "on_screen"), [(0, [1, 0]), (90, [0, 1]), (-135, [-(0.5**0.5)] * 2)])
def test_slip_arrows_and_hypocentre_as_seen_from_the_hanging_wall(rake, on_screen):
    # The fault strikes east and dips south, so its hanging wall sees the west on the left.
    lon, lat = lon_lat(-4, -3)
    hypocentre = gi.Hypocentre(lon=lon, lat=lat, depth_km=0.5 + 3 * np.tan(np.radians(60)))
    ax = axes()
    draw_slip(ax, model_on(outline_of(plane()).refined(4e3)[0], rake, hypocentre=hypocentre))
    pixels(ax.figure)
    drawn = arrows_on_screen(ax, *quivers(ax))
    assert drawn / np.linalg.norm(drawn, axis=1)[:, None] == pytest.approx(
        np.tile(on_screen, (len(drawn), 1)), abs=0.01
    )
    assert ax.lines[0].get_xydata()[0] == pytest.approx([2, 6], abs=0.01)
    assert {text.get_text(): text.xy[0] for text in ax.texts if len(text.get_text()) == 1} == pytest.approx(
        {"W": 0, "E": 12}, abs=0.01
    )
    assert ax.yaxis_inverted()


@pytest.mark.parametrize("vertical", [False, True])
@pytest.mark.parametrize("frame", [PLACE, Frame(-20, 80)])
def test_offsets_point_their_way_on_the_scale_of_the_key(frame, vertical):
    lon, lat = lon_lat(np.array([-8, 9]), np.array([4, -9]), frame)
    moved = np.array([[0.03, 0.04, -0.1], [-0.06, 0.0, 0.05]])
    gps = gi.Offsets(
        name="a", lon=lon, lat=lat, stations=("A", "B"), displacement_m=moved, sigma_m=np.full((2, 3), 0.01)
    )
    ax = axes()
    draw_vectors(
        ax, [(gps, -0.5 * gps.values_m)], Footprint(outline_of(plane(frame=frame))), vertical=vertical
    )
    pixels(ax.figure)
    observed, predicted, key = (arrows_on_screen(ax, quiver) for quiver in quivers(ax))
    assert "5 cm" in [text.get_text() for text in ax.texts]
    expected = moved[:, [0, 2]] * [0, 1] if vertical else moved[:, :2]
    assert observed * 0.05 / key[0, 0] == pytest.approx(expected, abs=1e-3)
    assert predicted * 0.05 / key[0, 0] == pytest.approx(-0.5 * expected, abs=1e-3)
    assert np.ptp(ax.get_xlim()) < 5


def test_a_dense_track_across_the_antimeridian_is_coloured_in_place_with_its_gap():
    east, north = np.meshgrid(np.linspace(-30, 30, 310), np.linspace(-30, 30, 300))
    keep = np.hypot(east - 15, north - 8) > 7
    lon, lat = lon_lat(east[keep], north[keep])
    los = 0.1 * np.sign(east[keep]) * (north[keep] > 0)
    track = gi.Insar(name="t", lon=lon, lat=lat, los_m=los, look=[0.6, 0, 0.8], sigma_m=0.01)
    ax = axes()
    scale = draw_los(ax, track, los, Footprint(outline_of(plane())), limit_m=0.2)
    image = pixels(ax.figure)
    assert len(track) > 88_000
    assert scale.get_clim() == pytest.approx((-20, 20))
    for spot, expected in {(-20, 15): 0.25, (6, 22): 0.75, (20, -20): 0.5, (15, 8): None}.items():
        x, y = lon_lat(*spot)
        colour = [204] * 3 if expected is None else colours("vik")(expected, bytes=True)[:3]
        assert colour_at(ax, image, x % 360, y) == pytest.approx(colour, abs=3)
    assert {label.get_text()[-1] for label in ax.get_xticklabels()} == {"E", "°", "W"}


@pytest.mark.parametrize("crs", [None, PLACE.crs], ids=["geographic", "projected"])
def test_relief_is_lit_from_the_north_west_and_ends_with_the_dem(crs):
    km = np.linspace(-20, 20, 41)
    cone = 1800 - 100 * np.hypot(km, km[:, None])
    east, north = (1e3 * km, 1e3 * km) if crs else (179.98 + km / 87.8, -38 + km / 111)
    ax, window = axes(), Window(179.6, 180.36, -38.3, -37.7)
    draw_relief(ax, window, gi.Earth(topography=gi.Topography(east, north, cone, crs)))
    draw_frame(ax, window)
    image = pixels(ax.figure)
    lit, shaded, sea, beyond = (
        colour_at(ax, image, x % 360, y)
        for x, y in (lon_lat(-6, 6), lon_lat(6, -6), lon_lat(17, 17), lon_lat(27, 0))
    )
    assert lit[0] > shaded[0] + 30
    assert sea[2] > sea[0] + 15
    assert beyond.tolist() == [246, 245, 241]


def test_quick_images_and_png_files_match_matplotlibs_own():
    rgba = np.random.default_rng(0).integers(0, 256, (3, 4, 4), dtype=np.uint8) | np.uint8([0, 0, 0, 255])
    quick, usual, window = axes(), axes(), Window(0, 4, 0, 3)
    draw_image(quick, window, rgba)
    usual.imshow(rgba, origin="lower", extent=window.extent, interpolation="nearest")
    for zoom in (1, 0.5):
        for ax in (quick, usual):
            ax.set(xlim=(0, 4 * zoom), ylim=(0, 3 * zoom), aspect=1)
        usual.figure.savefig(file := io.BytesIO(), dpi=100)
        differs = (pixels(quick.figure, 100) != np.asarray(Image.open(file))[..., :3]).any(axis=2)
        assert differs.mean() < 0.02
    assert Image.open(io.BytesIO(png_bytes(quick.figure, 100))).info["dpi"] == pytest.approx(
        (100, 100), abs=0.1
    )


@pytest.mark.parametrize("hexahedra", [False, True])
def test_a_section_tiles_the_plane_with_the_rock_of_each_cell(hexahedra):
    nodes = np.stack(
        np.meshgrid([-9e3, 1e3, 9e3], [-9e3, -2e3, 9e3], [-9e3, -3e3, 0], indexing="ij"), axis=-1
    )
    index, points = np.arange(27).reshape(3, 3, 3), nodes.reshape(-1, 3)
    order = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
    bricks = np.column_stack([index[i : i + 2, j : j + 2, k : k + 2].ravel() for i, j, k in order])
    cells = (
        bricks
        if hexahedra
        else np.concatenate([brick[Delaunay(points[brick]).simplices] for brick in bricks])
    )
    speed = np.where(points[cells].mean(axis=1)[:, 2] > -3e3, 2000.0, 3500.0)
    mesh = SimpleNamespace(points=points, cells=cells, material=Material(2 * speed, speed, speed))
    ax = section.section_figure(gi.Earth(), outline_of(plane()), mesh).axes[0]
    drawn = next(artist for artist in ax.collections if isinstance(artist, PolyCollection))
    x, y = np.array([path.vertices for path in drawn.get_paths()]).T
    area = np.abs((x * np.roll(y, 1, axis=0) - y * np.roll(x, 1, axis=0)).sum(axis=0)) / 2
    assert [area[drawn.get_array() == vs].sum() for vs in (2.0, 3.5)] == pytest.approx([18 * 3, 18 * 6])
    assert ax.get_xlabel() == "Distance across strike, N to S (km)"
    fault = ax.collections[-1].get_segments()[0]
    assert fault[fault[:, 1].argmax()] == pytest.approx([2, 0.5 + 8 * np.sin(np.radians(60))], abs=0.01)


@pytest.mark.parametrize(
    ("faults", "earth"),
    [
        ([curved()], hills()),
        ([plane(frame=Frame(20, 84), length_km=300, dip=90)], None),
        ([plane(length_km=0.2, width_km=0.6, dip=1)], None),
        (
            [plane(3 * step, step**2 / 4, length_km=3, strike=90 + 180 * (step == 2)) for step in range(9)],
            None,
        ),
    ],
    ids=["curved", "long, upright and polar", "tiny and flat", "nine segments"],
)
def test_nothing_is_cut_off_the_slip_figure(faults, earth):
    outline = outline_of(*faults)
    figure = slip_figure(model_on(outline.refined(outline.extent_m / 8)[0]), earth=earth)
    image = pixels(figure, 100)
    assert (np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]]) == 255).all()


def test_the_set_up_map_needs_no_data_and_shows_what_it_has(case):
    greens, _ = case
    texts = setup_figure(gi.Earth(), greens.outline, []).legends[0].get_texts()
    assert [text.get_text() for text in texts] == ["top edge of the fault", "trace"]
    figure = setup_figure(greens.earth, greens.outline, greens.data)
    assert (
        figure.legends[0]
        .get_texts()[-1]
        .get_text()
        .endswith("150 points, satellite toward 270°, 37° from vertical")
    )
    whole = Window(*figure.axes[1].get_xlim(), *figure.axes[1].get_ylim())
    assert all(whole.holds(data.lon, data.lat).all() for data in greens.data)


@given(st.text(st.sampled_from("$\\_^{}%a\n"), min_size=1, max_size=8))
def test_a_name_is_never_mathematics(name):
    text = sheet(1).text(0, 0, plain(name))
    assert text._preprocess_math(text.get_text()) == (name.replace("\n", " "), False)


def test_hostile_names_are_drawn_as_typed_whatever_the_users_settings(tmp_path, result):
    fit = result.fits[HOSTILE[0]]
    named = replace(result, fits={"_a": replace(fit, dataset=replace(fit.dataset, name="_a"))}, suspects=())
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        figure = named.plot_vectors(tmp_path / "vectors.pdf")
    assert (tmp_path / "vectors.pdf").read_bytes().startswith(b"%PDF")
    texts = [text for ax in figure.axes for text in ax.texts] + figure.legends[0].get_texts()
    shown = {text._preprocess_math(text.get_text()) for text in texts}
    assert {("_a", False), (r"$\frac$", False), ("=1+1", False), ("<script>alert…", False)} <= shown


def test_plots_by_name(result, tmp_path):
    assert result.plot_insar(HOSTILE[2]).axes[2].get_title("left").startswith("(c) Residual")
    with pytest.raises(gi.InputError, match=r"no figure 'lcurv'; choose from .*'lcurve'"):
        result.plot("lcurv")
    with pytest.raises(gi.InputError, match=r"end the name in \.png"):
        save(sheet(1), tmp_path / "slip")


def winding_rupture(frame):
    north = np.linspace(-10e3, 10e3, 81)
    trace = np.column_stack(frame.to_geographic(np.column_stack([1500 * np.sin(north / 3e3), north])))
    return gi.TracedFault(trace=trace, dip=90, rake=180, bottom_depth_km=8, slip_m=2, tolerance_km=0.02)


def east_of_trace_m(frame, lon, lat):
    """NaN beyond the ends of `winding_rupture`."""
    east, north = np.moveaxis(frame.to_local(lon, lat), -1, 0)
    return np.where(np.abs(north) < 8e3, east - 1500 * np.sin(north / 3e3), np.nan)


@pytest.mark.parametrize("frame", [Frame(20.0, 40.0), Frame(179.999, -40.0)])
def test_no_point_colours_the_ground_across_the_trace(frame):
    lon, lat = frame.to_geographic(np.random.default_rng(0).uniform(-12e3, 12e3, (300, 2)))
    track = gi.Insar(name="synthetic", lon=lon, lat=lat, los_m=lat, look=[0.6, 0, 0.8], sigma_m=0.01)
    fault = Footprint(gi.HalfSpace(gi.Earth(), winding_rupture(frame)).outline)
    window = window_of(track, fault.patches)
    wrong = []
    for known in (None, fault):
        point = nearest_points(track, window, known)
        pixel_m = east_of_trace_m(frame, *np.meshgrid(*window.pixels(max(point.shape))))
        across = (pixel_m * east_of_trace_m(frame, lon, lat)[point] < 0) & (np.abs(pixel_m) > 50)
        wrong.append((across & (point >= 0) & (np.abs(east_of_trace_m(frame, lon, lat))[point] > 50)).sum())
    assert wrong[0] > 500 and wrong[1] == 0


def test_fringes_keep_the_jump_between_their_nodes():
    frame, grid = (
        Frame(179.999, -40.0),
        gi.MapGrid(bounds=(179.85, -179.85, -40.12, -39.88), spacing_deg=0.01),
    )
    greens = gi.HalfSpace(gi.Earth(), winding_rupture(frame))
    moved = gi.forward(greens, *grid.nodes())
    ax = gi.plot_fringes(grid, moved, look=[0, 0.6, 0.8], wavelength_m=0.9, greens=greens).axes[0]
    rgba = np.asarray(ax.images[0].get_array(), dtype=float)
    east_m = east_of_trace_m(frame, *np.meshgrid(*Window(*ax.images[0].get_extent()).pixels(max(rgba.shape))))
    beside = (np.abs(east_m) > 60) & (np.abs(east_m) < 250)
    # The east side moves south, away from this look, and so is blue; a blurred jump would be pale.
    assert ((rgba[..., 2] - rgba[..., 0])[beside] * np.sign(east_m[beside]) > 20).all()
    assert rgba[beside][:, :3].mean(axis=1).max() < 170
    assert any(label.get_text().endswith("W") for label in ax.get_xticklabels())
