import pickle
import shutil
import subprocess

import matplotlib
import numpy as np
import pytest

import ssb

matplotlib.use("agg")


def assert_same(first, second):
    assert list(first) == list(second)
    # A folder's phi also has the tail beyond the cells that hold states.
    is_held = (first["phi"] > 0) & (second["phi"] > 0)
    assert np.array_equal(first["phi"][is_held], second["phi"][is_held])
    assert np.array_equal(first.inside, second.inside)
    for name in set(first.fields) - {"phi"}:
        assert first[name].dtype == second[name].dtype
        assert first[name].tobytes() == second[name].tobytes(), name
    for name in first.tables:
        np.testing.assert_equal(dict(first[name]), dict(second[name]))
    assert (first.units, first.measurements) == (second.units, second.measurements)


def test_ring_gives_the_bits_of_the_command(repository, desk):
    case, binary = repository / "examples/ring/case.ron", repository / "target/debug/ssb"
    result = ssb.run(case)
    assert not list(desk.iterdir())
    # The binary, where there is one, shares no build with the package.
    script = [binary] if binary.exists() else [shutil.which("ssb")]
    subprocess.run([*script, "run", case, "--out", "out"], check=True)
    for name in ["activation", "final/u", "final/v", "final/w"]:
        assert result.field(name, fringe=True).tobytes() == np.load(f"out/{name}.npy").tobytes()
    assert_same(result, ssb.Result.open("out"))


@pytest.mark.parametrize("precision", [ssb.Single, ssb.Double])
def test_memory_a_folder_and_a_pickle_agree(disc, precision):
    probes = ssb.Probes({"=far, away": [4, 0]})
    outputs = [probes, ssb.Snapshots(10), ssb.Beats(0.5), ssb.Velocity, ssb.Tips(0.5), ssb.Totals]
    case = disc.replace(outputs=outputs, precision=precision)
    result = ssb.run(case)
    for other in [ssb.run(case, out="out"), ssb.Result.open("out")]:
        assert_same(result, other)
        assert_same(result, pickle.loads(pickle.dumps(other)))
    assert result.units["beats/0001-velocity"] == "mm/ms"
    assert result["probes"]["=far, away u"].max() > 0.9


def test_maps_hide_the_fringe_and_have_coordinates(disc):
    result = ssb.run(disc)
    radius = np.hypot(*result.points)
    assert result.inside[radius < 5.95].all() and not result.inside[radius > 6.05].any()
    assert np.array_equal(np.isfinite(result["activation"]), result.inside)
    assert np.isfinite(result.field("final/u", fringe=True)).sum() > result.inside.sum()
    assert result["phi"].sum() * 0.2**2 == pytest.approx(np.pi * 36, rel=0.01)
    assert [result.units[own] for own in ("length", "time", "activation")] == ["mm", "ms", "ms"]
    with pytest.raises(KeyError, match="did you mean `activation`"):
        result["activaton"]
    with pytest.raises(ssb.MissingError, match="did you mean `far u`"):
        result["probes"]["far"]


def test_a_sharp_wall_hides_no_thin_part():
    case = ssb.Case(
        geometry=ssb.Box([0, 0.1], max=[9, 0.4]),
        grid={"spacing": 1},
        smoothing=ssb.Sharp,
        model=ssb.Equations(rates={"u": 1}),
        diffusion={"u": ssb.Isotropic(1)},
        time={"end": 2},
    )
    for result in [ssb.run(case, out="out"), ssb.Result.open("out")]:
        assert result["phi"].max() < 0.5
        assert result["final/u"][result["phi"] > 0] == pytest.approx(2)


def test_a_folder_that_another_run_has_replaced_is_not_mixed_up(disc):
    ssb.run(disc, out="out")
    opened = ssb.Result.open("out")
    with pytest.raises(ssb.InputError, match="not empty"):
        ssb.run(disc, out="out")
    ssb.run(disc, define={"D": 0.2}, out="out", force=True)
    with pytest.raises(ssb.InputError, match="written to since"):
        opened["activation"]


def test_a_resumed_run_has_all_its_rows(disc):
    case = disc.replace(time={"step": 0.1})
    ssb.run(case.replace(time={"end": 10}), out="out")
    assert ssb.run(case, out="out", resume=True)["probes"]["time"] == pytest.approx(
        np.arange(61) / 2
    )


def test_it_exports_with_its_axes_the_right_way_round():
    case = ssb.Case(
        geometry=ssb.Ellipsoid([1, 2, 3], radii=[8, 6, 5]),
        grid={"spacing": [0.5, 0.4, 0.25]},
        model=ssb.Equations(rates={"u": 0}),
        diffusion={},
        initial={"u": "x + 10 * y + 100 * z"},
        time={"end": 1},
        outputs=[ssb.Probes({"$a_$": [1, 2, 3]})],
    )
    result = ssb.run(case)
    assert result.to_xarray()["final_u"].interp(x=3, y=1, z=4) == pytest.approx(413)
    wall = result.to_pyvista().contour([0.5], "phi")
    assert wall["final/u"] == pytest.approx(wall.points @ [1, 10, 100], abs=0.01)
    assert wall.volume == pytest.approx(4 / 3 * np.pi * 240, rel=0.01)
    image = result.plot().axes[0].images[0]
    left, right, low, high = image.get_extent()
    shown = image.get_array()
    at = (
        shown[int((4 - low) / 0.4), int((-2 - left) / 0.5)]
        - shown[int((2 - low) / 0.4), int((-2 - left) / 0.5)]
    )
    assert at == pytest.approx(20) and right - left > high - low
    result.plot("probes").savefig("probes.png")


def test_a_plot_has_a_smooth_edge_and_diverges_for_signed_values_and_ignores_noise():
    def drawn(initial):
        case = ssb.Case(
            geometry=ssb.Ball([0, 0], radius=5),
            grid={"spacing": 0.7},
            model=ssb.Equations(rates={"u": 0}),
            diffusion={},
            initial={"u": initial},
            time={"end": 1},
        )
        return ssb.run(case).plot().axes[0].images[0]

    signed = drawn("x + 2")
    edge = signed.get_clip_path()._path.vertices
    assert np.hypot(*edge.T) == pytest.approx(5, abs=0.05)
    assert signed.norm(0) == 0.5
    (red, _, blue, _), (other_red, _, other_blue, _) = signed.to_rgba(np.array([-4.0, 4.0]))
    assert blue > red and other_red > other_blue
    noise = drawn("80 + 1e-9 * x")
    assert np.nanmax(np.abs(noise.norm(noise.get_array()) - 0.5)) < 0.01
