"""Initial states, seeds and limits of a run. Statistical tests fail falsely 1 time in 10,000."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.models import binding_model, model_of, reaction, uneven_mesh

import urdme_rates as ur

FALSE_FAILURES = 1e-4
ERRORS = stats.norm.isf(FALSE_FAILURES / 2)


def still(**options):
    model = model_of([], species=ur.Species("A", 0), **options)
    model.timespan([0])
    return model


@pytest.mark.parametrize(("molecules", "trajectories"), [(100, 300), (10**10, 1)])
def test_scatter_is_by_volume(molecules, trajectories):
    model = still()
    model.set_initial_condition_scatter({"A": molecules})
    counts = sum(each.get_species("A", 0) for each in model.run(trajectories, seed=1))
    assert counts.sum() == molecules * trajectories
    assert stats.chisquare(counts, counts.sum() * model.mesh.volumes).pvalue > FALSE_FAILURES


def test_the_steps_of_an_initial_state_apply_in_order():
    model = still()
    model.set_initial_condition_distribute_uniformly({"A": 2})
    model.set_initial_condition_place_voxel({"A": 0}, 3)
    model.set_initial_condition_place_voxel({"A": 5}, 4, add=True)
    model.set_initial_condition_place_near({"A": 9}, (1, 1, 1))
    counts = model.run()[0].get_species("A", 0)
    assert counts[[0, 3, 4, -1]].tolist() == [2, 0, 7, 9]


def test_production_and_decay_reach_their_poisson_mean():
    model = model_of([reaction("-> A", "4 * k"), reaction("A ->", ur.Parameter("k", "h / 2"))])
    model.add_parameter(ur.Parameter("h", 10))
    model.mesh = model.mesh.scaled(2)
    totals = model.run(400, seed=1, record="totals").totals("A")[:, -1]
    mean = 4 * 8 * (1 - np.exp(-5 * 0.1))
    assert abs(totals.mean() - mean) < ERRORS * np.sqrt(mean / 400)


def test_a_custom_propensity_reads_data_and_the_voxels_size():
    model = model_of([reaction("-> A", propensity_function="100 * height * vol / (1.0 + 0 * A)")])
    model.add_data_function(ur.DataFunction("height", lambda x: x[2]))
    totals = model.run(400, seed=1).totals("A")[:, -1]
    mean = 100 * 0.5 * 0.1
    assert abs(totals.mean() - mean) < ERRORS * np.sqrt(mean / 400)


def test_a_catalyst_in_a_propensity_becomes_mass_action():
    model = model_of(
        [reaction("A -> B", propensity_function="3 * E * A")], species=ur.Species("E", 0)
    )
    (channel,) = model.voxel_rates().channels
    assert (channel.reactants, channel.products, channel.expression) == ((0, 1), (0, 2), None)
    np.testing.assert_allclose(channel.rates, 3.0)


def test_seeds_repeat_and_do_not_overlap():
    model = binding_model()

    def states(count, **options):
        return np.array([each.get_species("A") for each in model.run(count, **options)])

    first = states(6, seed=1, threads=1)
    np.testing.assert_array_equal(states(4, seed=1, threads=3), first[:4])
    starts = np.concatenate([first, states(6, seed=2)])[:, 0]
    assert len(np.unique(starts, axis=0)) == 12
    fresh = model.run()
    assert fresh.seed != model.run().seed
    np.testing.assert_array_equal(states(1, seed=fresh.seed)[0], fresh[0].get_species("A"))


def test_batches_of_trajectories_change_nothing(monkeypatch):
    model = binding_model()
    model.set_initial_condition_place_voxel({"A": 3, "C": 9}, 60)
    alone = model.run(7, seed=1)
    monkeypatch.setattr("urdme_rates.simulation.ensemble._LEAST_BATCHES", 2)
    for one, other in zip(alone, model.run(7, seed=1), strict=True):
        np.testing.assert_array_equal(one.get_species("B"), other.get_species("B"))
    totals = model.run(7, seed=1, record="totals")
    np.testing.assert_array_equal(totals.totals("C"), alone.totals("C"))


def test_a_failure_inside_a_batch_is_reported(monkeypatch):
    monkeypatch.setattr("urdme_rates.simulation.ensemble._LEAST_BATCHES", 1)
    model = model_of([reaction("A ->", propensity_function="0.01")])
    with pytest.raises(ur.SimulationError, match="'A ->'"):
        model.run(300, seed=1, record="totals")


def test_a_pickled_model_runs_the_same_in_a_fresh_process(tmp_path, run_python):
    model = binding_model()
    (tmp_path / "both.pickle").write_bytes(pickle.dumps((model, model.run(2, seed=1))))
    done = run_python("""
        import pickle
        model, result = pickle.load(open("both.pickle", "rb"))
        print((model.run(2, seed=1)[1].get_species("A") == result[1].get_species("A")).all())
    """)
    assert done.stdout.strip() == "True", done.stderr


MASS = {"A": 1, "B": 1, "C": 2, "E": 2}
EQUATIONS = ["A -> B", "A + B -> C", "A + A -> E", "C -> A + B", "E -> B + B", "A + C -> B + E"]


@given(
    constants=st.dictionaries(st.sampled_from(EQUATIONS), st.floats(0.1, 20), min_size=1),
    dimension=st.sampled_from([2, 3]),
    record=st.sampled_from(["totals", "voxels"]),
)
def test_random_networks_conserve_mass(constants, dimension, record):
    reactions = [reaction(*each, intrinsic=True) for each in constants.items()]
    model = model_of(reactions, mesh=uneven_mesh(dimension), radius=1e-4)
    model.set_initial_condition_scatter(dict.fromkeys(model.species, 50))
    result = model.run(seed=1, rates="local", record=record)
    mass = sum(MASS[name] * result.totals(name)[0] for name in model.species)
    assert mass.tolist() == [sum(50 * MASS[name] for name in model.species)] * 4
    for name in model.species if record == "voxels" else ():
        assert result[0].get_species(name).sum(axis=1).tolist() == result[0].totals(name).tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"number_of_trajectories": 0}, "from 1 up"),
        ({"seed": -1}, "seed"),
        ({"seed": 2**64}, "seed"),
        ({"record": "total"}, "Did you mean 'totals'"),
        ({"threads": 0}, "threads"),
        ({"number_of_trajectories": 10**9}, "MAX_TRAJECTORIES"),
        ({"number_of_trajectories": 10**8}, "fewer trajectories"),
        ({"number_of_trajectories": 10**7}, "Stream to disk"),
        ({"number_of_trajectories": 10**7, "output": "."}, "it is a folder"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    with pytest.raises(ur.UrdmeRatesError, match=message):
        binding_model().run(**arguments)


def test_output_that_outgrows_memory_stops_the_run(monkeypatch):
    monkeypatch.setattr(ur.limits, "MAX_MEMORY_OUTPUT_BYTES", 2000)
    with pytest.raises(ur.LimitError, match="Stream to disk"):
        model_of([reaction("-> A", 1e5)]).run(seed=1)
