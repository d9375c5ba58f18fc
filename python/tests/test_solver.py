import numpy as np
import pytest

import ssb


def test_it_steps_and_takes_a_state(heat):
    solver = ssb.Solver(heat.replace(initial=None))
    x, y = solver.points
    solver.set_state("u", np.asfortranarray(np.cos(np.pi * x) * np.cos(2 * np.pi * y)))
    for _ in range(7):
        assert solver.advance(0.1 / 14)
    solver.advance(until=0.06)
    decay = np.exp(-5 * np.pi**2 * 0.06)
    assert solver.state("u") == pytest.approx(
        np.cos(np.pi * x) * np.cos(2 * np.pi * y) * decay, abs=1e-4
    )
    assert solver.probe("u", [1, 0.5]) == pytest.approx(decay, rel=0.02)
    solver.set_state("u", 3)
    assert solver.finish()["final/u"] == pytest.approx(3)
    with pytest.raises(ssb.InputError, match="has given its results"):
        solver.advance(1)


@pytest.mark.filterwarnings("ignore::ssb.ResultWarning")
@pytest.mark.parametrize("thickened", [False, True])
def test_an_added_stimulus_acts_as_a_listed_one(disc, thickened):
    if thickened:
        disc = disc.replace(
            model=ssb.Builtin("ten-tusscher-2006"),
            diffusion=None,
            fronts=ssb.Thickened,
            grid={"spacing": 0.4},
        ).replace(diffusion={"V": ssb.Isotropic(0.1)})
    case = disc.replace(stimuli=[], constants={"r": 2}, outputs=[ssb.Activation(0.5)])
    region = ssb.Ball([2, -2], radius="r")
    wanted = ssb.run(case.replace(stimuli=[ssb.Stimulus(region, start=5)]))["activation"]
    solver = ssb.Solver(case)
    solver.advance(5)
    solver.add_stimulus(region=region)
    result = solver.finish()
    assert np.nanmax(wanted) > 15
    for own in [result, ssb.run(result.case)]:
        assert own["activation"] == pytest.approx(wanted, abs=0.15, nan_ok=True)


@pytest.mark.filterwarnings("ignore::ssb.ResultWarning")
@pytest.mark.parametrize("fronts", [None, ssb.Thickened])
def test_added_events_act_as_listed_ones(fronts):
    case = ssb.Case(
        geometry=ssb.Box([0, 0], max=[12, 3]),
        grid={"spacing": 0.25},
        smoothing=ssb.Sharp,
        fronts=fronts,
        model=ssb.Builtin("mitchell-schaeffer"),
        diffusion={"v": ssb.Isotropic(0.1)},
        stimuli=[ssb.Stimulus(ssb.Box([0, 0], max=[2, 3]), start=0)],
        time={"end": 60},
        outputs=[ssb.Activation(0.5)],
    )
    line, slower = ssb.Path([[8, -1], [9, 4]], radius=0.2), {"tau_in": 1.5}
    events = [
        ssb.Event(ssb.Everywhere(), start=5, scale=slower),
        ssb.Event(line, start=10, ablate=True),
    ]
    wanted = ssb.run(case.replace(events=events))["activation"]
    solver = ssb.Solver(case)
    solver.advance(5)
    solver.add_event(ssb.Everywhere(), scale=slower)
    solver.add_event(region=line, start=10, ablate=True)
    result = solver.finish()
    assert 0.6 < np.isfinite(wanted).sum() / (48 * 12) < 0.75
    assert np.nanmax(wanted) > 1.2 * np.nanmax(ssb.run(case)["activation"][:34])
    for own in [result, ssb.run(result.case)]:
        assert own["activation"] == pytest.approx(wanted, abs=0.15, nan_ok=True)


def test_pacing_in_a_closed_loop_holds_the_diastolic_interval():
    case = ssb.Case(
        geometry=ssb.Box([0], max=[20]),
        grid={"spacing": 0.1},
        model=ssb.Builtin("mitchell-schaeffer"),
        diffusion={"v": ssb.Isotropic(0.1)},
        time={"end": 1500},
        outputs=[ssb.Beats(0.5), ssb.Probes({"end": [1]}, every=1)],
    )
    solver, due, before = ssb.Solver(case), 0, 0
    while solver.time < solver.end:
        if solver.time == due:
            solver.add_stimulus(ssb.Box([0], max=[2]))
        solver.advance(1)
        now = solver.probe("v", [1])
        due, before = solver.time + 80 if before > 0.1 >= now else due, now
    edges = np.flatnonzero(np.diff(solver.table("probes")["end v"] > 0.1))
    assert np.diff(edges)[1::2] == pytest.approx([80] * 4, abs=1)
    assert solver.stop().measurements["beats"] == 5


def test_a_run_with_an_added_array_repeats_and_resumes_from_its_folder(heat):
    solver = ssb.Solver(heat.replace(time={"step": 0.005}), out="out")
    solver.advance(0.02)
    half = np.arange(40)[:, None] + np.zeros(40) < 20
    solver.add_stimulus(ssb.Volume(half, voxel=0.05), start=0.05, duration=0.02, rate=100)
    solver.advance(0.02)
    solver.stop()
    for result in [
        ssb.run("out/resolved.ron"),
        ssb.run("out/resolved.ron", out="out", resume=True),
    ]:
        assert result["final/u"].mean() == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda own: own.advance(until=1), "cannot advance"),
        (lambda own: own.advance(100), "raise the case's `time.end`"),
        (lambda own: own.advance(float("nan")), "cannot advance"),
        (lambda own: own.advance(), "a duration or `until`"),
        (lambda own: own.state("U"), "did you mean `u`"),
        (lambda own: own.probe("u", [9, 9]), "not in the domain"),
        (lambda own: own.set_state("u", np.ones(own.shape[1])), "the grid is"),
        (lambda own: own.set_state("u", own.state("u", fringe=False)), "in the fringe too"),
        (lambda own: own.add_stimulus(ssb.Everywhere(), start=1), "the run is at 2"),
        (lambda own: own.add_stimulus(ssb.Everywhere(), rate="k", duration=1), "`k`"),
        (lambda own: own.add_stimulus(ssb.Everywhere(), ground=True), "electrode"),
        (lambda own: own.add_stimulus(ssb.Ball([50, 0], radius=1)), "geometry"),
    ],
)
def test_a_refused_call_changes_nothing(disc, call, words):
    solvers = [ssb.Solver(disc), ssb.Solver(disc)]
    for solver in solvers:
        solver.advance(2)
    with pytest.raises(ssb.InputError) as raised:
        call(solvers[0])
    assert words in str(raised.value)
    first, second = (solver.finish() for solver in solvers)
    assert first["final/u"].tobytes() == second["final/u"].tobytes() and first.case == second.case


def test_states_of_a_compartment_and_of_its_surface_are_read_and_set():
    def still(name):
        return {"model": ssb.Equations(rates={name: 0}), "diffusion": {name: ssb.Isotropic(1)}}

    binding = [
        ssb.SurfaceReaction(from_="n", to="m", rate="n - m"),
        ssb.SurfaceReaction(from_=["m"], to=["c"], rate="m - c"),
    ]
    case = ssb.Case(
        geometry=ssb.Ball([0, 0], radius=1),
        grid={"spacing": 0.1},
        **still("c"),
        advection={"c": ssb.Gradient(of="c", times=-0.1)},
        compartments={"core": ssb.Compartment(ssb.Ball([0, 0], radius=0.5), **still("n"))},
        surfaces={"rim": ssb.Interface(of="core", initial={"m": 0}, reactions=binding)},
        time={"end": 20},
    )
    solver = ssb.Solver(case)
    x, y = solver.points
    solver.set_state("n", np.full_like(x, 2))
    assert np.isnan(solver.state("n")[np.hypot(x, y) > 0.6]).all()
    result = solver.finish()
    # Half of π is shared out over the disc's area and the rim's length, which are π each.
    for name in "cnm":
        assert np.nanmean(result[f"final/{name}"]) == pytest.approx(0.25, rel=5e-3)
