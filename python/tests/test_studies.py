import doctest
import json
import re
import runpy
import subprocess
import warnings

import numpy as np
import pytest

import ssb


def example(repository, name):
    return runpy.run_path(repository / f"python/examples/{name}.py")


def test_each_example_has_a_test_here(repository):
    assert len(list(repository.glob("python/examples/*.py"))) == 3


def test_the_fit_recovers_the_speeds_and_the_source(repository):
    fit = example(repository, "fit_speeds")
    found = fit["main"]()
    assert found[:2] == pytest.approx(fit["TRUE"][:2], rel=0.03)
    assert found[2:] == pytest.approx(fit["TRUE"][2:], abs=0.3)


def test_block_lengthens_the_action_potential(repository):
    durations = example(repository, "dose_response")["main"]()
    assert durations[0] == pytest.approx(305, abs=10) and (np.diff(durations) > 0).all()


def test_a_lattice_of_spheres_has_rayleighs_tortuosity(repository):
    found, exact = example(repository, "porous_array")["main"]()
    assert found == pytest.approx(exact, rel=0.01)


@pytest.mark.filterwarnings("ignore::ssb.ResultWarning")
@pytest.mark.parametrize("page", ["docs/python.md", "python/README.md"])
def test_the_manual_runs(repository, command, page):
    assert command("new", "ring").returncode == 0
    blocks = re.findall(r"```python\n(.*?)```", (repository / page).read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})  # noqa: S102
    assert doctest.testmod(ssb._case) == (0, 3)


def test_layers_conduct_along_them_and_not_across():
    pores = np.broadcast_to((np.arange(32) % 4 < 2)[None, :, None], (24, 32, 20))
    with pytest.warns(ssb.ResultWarning, match="no path"):
        found = ssb.tortuosity(pores, voxel=[1, 2, 3])
    assert dict(found) == pytest.approx({"x": 1, "y": np.inf, "z": 1}, rel=1e-3)
    assert (found.porosity, found.diffusivity["x"]) == pytest.approx((0.5, 0.5), rel=1e-3)
    with pytest.raises(ssb.InputError, match="other values than 0 and 1"):
        ssb.tortuosity(2 * pores)


def test_an_eikonal_map_is_the_distance_over_the_speed():
    sources = [[3.1, 4.2, 5.3], ssb.Stimulus(ssb.Ball([-8, -8, -8], radius=1), start=500)]
    result = ssb.eikonal(ssb.Box([-10] * 3, max=[10] * 3), spacing=0.5, speed=0.5, sources=sources)
    distance = np.linalg.norm(np.stack(result.points, -1) - sources[0], axis=-1)
    assert np.nanmax(abs(result["activation"] - distance / 0.5)) < 1.5


def test_a_cell_is_that_of_the_command(command):
    found = ssb.cell("ten-tusscher-2006", beats=2, scale={"g_Kr": 0.5}, restitution=True)
    arguments = ["--beats", 2, "--scale", "g_Kr=0.5", "--restitution", "--json"]
    wanted = json.loads(command("cell", "ten-tusscher-2006", *arguments).stdout)
    assert (found.apd90, found.last_apd90) == (wanted["apd90"], wanted["last_apd90"])
    assert found.trace["V"].max() == pytest.approx(found.peak, abs=2)
    assert len(found.restitution["apd90"]) == len(wanted["restitution"]) > 3
    assert found.states["V"] == found.trace["V"][-1]


def test_a_population_goes_on_from_a_saved_cell_as_each_cell_does(desk):
    model, factors = "ten-tusscher-2006", np.array([1, 0.5])
    ssb.cell(model, beats=3, out=desk / "first")
    keys = {"beats": 2, "start": desk / "first/state.ron"}
    found = ssb.population(model, {"scale:g_Kr": factors}, **keys)
    for row, factor in enumerate(factors):
        alone = ssb.cell(model, scale={"g_Kr": factor}, **keys).last_beat
        assert {title: found[title][row] for title in alone} == pytest.approx(alone, rel=1e-4)
    with pytest.raises(ssb.InputError, match="give each as many"):
        ssb.population(model, {"g_Kr": [0.1], "g_Ks": [0.1, 0.2]})


def test_a_sweep_takes_a_table(heat):
    case = heat.replace(model={"rates": {"u": "k * u"}}, outputs=[ssb.Probes({"a": [1, 1]})])
    found = ssb.sweep(case, table={"k": [0, 2], "D": [0.5, 1]})
    assert found["final a u"] == pytest.approx(
        np.exp(0.1 * np.array([-(np.pi**2), 2 - 2 * np.pi**2])), rel=0.01
    )


def test_a_plugin_works_as_in_a_case(command):
    assert command("plugin", "new", "mine").returncode == 0
    subprocess.run(["make", "--directory", "mine"], check=True)
    case = ssb.Case.load("mine/case.ron")
    library = f"mine/{case.model.path}"
    assert command("plugin", "check", library).returncode == 0
    assert command("run", "mine/case.ron", "--out", "out").returncode == 0
    built = ssb.Case(**case.items() | {"model": ssb.Plugin(library)})
    assert ssb.run(built).measurements == ssb.Result.open("out").measurements != {}


def test_cellml_works_as_in_a_case(heat, desk):
    (
        desk / "decay.cellml"
    ).write_text("""<model name="decay" xmlns="http://www.cellml.org/cellml/1.0#">
      <units name="ms"><unit units="second" prefix="milli"/></units>
      <units name="per_ms"><unit units="ms" exponent="-1"/></units>
      <component name="c">
        <variable name="t" units="ms"/><variable name="u" units="dimensionless" initial_value="1"/>
        <variable name="k" units="per_ms" initial_value="1"/>
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><eq/>
          <apply><diff/><bvar><ci>t</ci></bvar><ci>u</ci></apply>
          <apply><times/><apply><minus/><ci>k</ci></apply><ci>u</ci></apply>
        </apply></math>
      </component></model>""")
    model = ssb.CellML(desk / "decay.cellml", voltage="u", parameters={"k": 5})
    case = heat.replace(model=model, initial=None, time={"step": 0.001})
    result = ssb.run(case.replace(diffusion={"u": None, "V": ssb.Isotropic(1)}))
    assert result["final/V"] == pytest.approx(np.exp(-0.5), rel=1e-3)


def test_a_sweep_gives_each_combination_and_outlives_a_failure(heat, desk):
    case = heat.replace(model={"rates": {"u": "k * u"}}, outputs=[ssb.Probes({"a": [1, 1]})])
    with pytest.warns(ssb.ResultWarning, match="it failed"):
        found = ssb.sweep(case, {"k": [0, 2], "D": np.array([0.5, -1, 1])})
    assert [error is None for error in found.errors] == [True, False, True] * 2
    exact = np.where(found["D"] > 0, np.exp(0.1 * (found["k"] - 2 * np.pi**2 * found["D"])), np.nan)
    assert found["final a u"] == pytest.approx(exact, rel=0.01, nan_ok=True)
    assert not list(desk.iterdir())


def test_another_parameter_reuses_the_geometry(disc):
    ssb.clear_cache()
    assert "reused" not in ssb.check(disc)
    assert "reused: phi" in ssb.check(disc, define={"D": 0.2})


def test_a_fit_takes_columns_and_gives_a_case_that_runs(repository):
    folder = repository / "examples/fit"
    recorded = np.genfromtxt(folder / "ecg.csv", delimiter=",", names=True)
    microvolts = {name: 1e3 * recorded[name][::2] for name in recorded.dtype.names[1:]}
    case = ssb.Case.load(folder / "case.ron").replace(grid={"spacing": 2.5})
    with pytest.warns(ssb.ResultWarning) as warned:
        result = ssb.fit(case, microvolts, rate=500)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        again = ssb.run(result.case)
    assert any("not for diagnosis" in str(warning.message) for warning in warned)
    assert result.measurements["QRS correlation"] > 0.9 and np.nanmin(result["spread"]) > 0
    assert np.ptp(result["recorded"]["V2"]) == pytest.approx(np.ptp(recorded["V2"]), rel=0.02)
    assert again["leads"]["V2"] == pytest.approx(result["leads"]["V2"], abs=1e-9)
    with pytest.raises(ssb.InputError, match="no column of times"):
        ssb.fit(case, microvolts)
    with pytest.raises(ssb.InputError, match="of one length"):
        ssb.fit(case, {"I": [1, 2], "II": [1]})
