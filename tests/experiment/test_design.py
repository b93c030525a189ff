import math

import numpy as np
import pytest

import iouc


def demand(size=100):
    return iouc.InputModel.from_estimate("lognormal", {"mu": 4.0, "sigma": 0.5}, [[0.01, 0], [0, 0.0025]], size)


def test_paired_runs_mirror_each_other_on_the_seed_of_a_run_at_the_fit():
    runs = iouc.design(["a", "b"], {"demand": demand()}, replications=60, seed=1).runs
    assert list(runs) == ["run", "system", "stage", "replication", "seed", "demand.mu", "demand.sigma"]
    assert runs["run"].tolist() == list(range(1, 321))
    assert runs["seed"].between(1, 2**31 - 1).all()
    assert runs["seed"].nunique() == 60
    triples = runs[runs["replication"] <= 50].groupby(["system", "seed"])
    assert set(triples.size()) == {3}
    assert triples["demand.mu"].mean().to_numpy() == pytest.approx(4)
    assert triples["demand.sigma"].prod().to_numpy() == pytest.approx(0.5**3)


def test_independent_runs_have_fresh_seeds_and_the_covariance_of_the_estimate():
    design = iouc.design([1, 2], {"demand": demand(2000)}, sampling="independent", seed=1)
    runs = design.runs.query("system == 1")
    assert design.bootstrap == math.ceil(2000**1.1)
    assert runs["seed"].is_unique
    assert runs["replication"].is_unique
    perturbed = runs.query("stage == 'perturbed'")
    assert [perturbed["demand.mu"].std(), np.log(perturbed["demand.sigma"]).std()] == pytest.approx(
        [0.1, 0.1], rel=0.05
    )


def test_sizes():
    many = {f"x{number}": demand(20) for number in range(8)}
    assert iouc.design([1, 2], many, replications=20).bootstrap == 320
    assert iouc.design([1, 2], many, replications=20).replications == 160
    assert iouc.design([1, 2], many, sampling="independent").bootstrap == 160
    assert iouc.design([1, 2], {"x": demand()}, bootstrap=31).bootstrap == 32
    assert len(iouc.design([1, 2], None, replications=7).runs) == 14


def test_a_drawn_seed_is_recorded():
    first = iouc.design([1, 2], {"demand": demand()})
    assert first.runs.equals(iouc.design([1, 2], {"demand": demand()}, seed=first.seed).runs)


@pytest.mark.parametrize(
    ("systems", "names"),
    [
        (np.array([80, 100]), [80, 100]),
        ([(10, 40), [10, 50]], [(10, 40), (10, 50)]),
        ([{"s": 1, "S": 2}, {"s": 1, "S": 3}], ["s=1, S=2", "s=1, S=3"]),
        ([min, max], ["min", "max"]),
        ([object(), lambda: 0], ["system 1", "system 2"]),
        ({"small": 1, "large": 1}, ["small", "large"]),
    ],
)
def test_names(systems, names):
    assert iouc.design(systems, {}).runs["system"][:2].tolist() == names


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"systems": [1]}, "at least two systems"),
        ({"systems": [1, 2, 1.0]}, "name 1 is repeated"),
        ({"systems": "ab"}, "list of systems"),
        ({"systems": range(10**9)}, "more than the limit"),
        ({"inputs": {"demand": [1, 2, 3]}}, "demand: a list is not an input model"),
        ({"bootstrap": 8}, "too few runs .* at least 14"),
        ({"replications": 1}, "at least 2"),
        ({"replications": 10**12}, "more than the limit"),
        ({"sampling": "pared"}, 'Did you mean "paired"'),
        ({"seed": -1}, "seed must be a whole number"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(iouc.ArgumentError, match=message):
        iouc.design(**{"systems": [1, 2], "inputs": {"demand": demand()}} | changes)


def test_a_runs_distributions_have_its_parameters():
    design = iouc.design([1, 2, 3], {"demand": demand()}, replications=50, seed=1)
    for run in design.runs.set_index("run").loc[[1, 150, 151, 450]].itertuples():
        assert design.distributions(run.Index)["demand"].median() == pytest.approx(np.exp(run[5]))
    with pytest.raises(iouc.ArgumentError, match="from 1 to 450"):
        design.distributions(451)
