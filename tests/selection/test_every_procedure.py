import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import iouc
from iouc import ArgumentError, IoucWarning, SimulationError, selection

PROCEDURES = {
    "kn": partial(selection.kn, delta=1),
    "kn apart": partial(selection.kn, delta=1, paired=False),
    "nsgs": partial(selection.nsgs, delta=1),
    "rinott": partial(selection.rinott, delta=1),
    "bechhofer": partial(selection.bechhofer, delta=1, sd=3),
    "gupta": selection.gupta,
    "ocba": partial(selection.ocba, budget=90, batch=12),
    "knowledge gradient": partial(selection.knowledge_gradient, budget=90, batch=12),
    "bayesian": partial(selection.bayesian, stop=selection.ProbabilityTarget(0.99), batch=12),
    "most likely": partial(selection.most_likely, replications=60),
}
INPUTS = {"demand": iouc.InputModel.from_estimate("normal", {"mean": 10.0, "sd": 1.4}, [[0.1, 0], [0, 0.05]], size=20)}
ORDERS = [7, 10, 14]

every = pytest.mark.parametrize("procedure", PROCEDURES.values(), ids=PROCEDURES)


def cost(order, inputs, rng):
    return np.abs(inputs["demand"].draw() - order)


def run(procedure, simulate=cost, **options):
    return procedure(simulate, ORDERS, **({"goal": "min", "inputs": INPUTS, "seed": 1} | options))


@every
@pytest.mark.parametrize("vectorized", [False, True])
def test_counts_are_the_runs_really_made(procedure, vectorized):
    made = dict.fromkeys(ORDERS, 0)

    def counted(order, inputs, rng):
        made[order] += inputs.runs
        return cost(order, inputs, rng)

    result = run(procedure, counted, vectorized=vectorized)
    assert result.counts.to_dict() == made
    assert result.best == 10
    assert 10 in result.subset
    assert "only for the fitted inputs" in " ".join(str(result).split())
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["runs"] == sum(made.values())


@every
def test_maximising_the_negative_or_adding_a_large_offset_changes_nothing(procedure):
    plain, moved = run(procedure), run(procedure, lambda *run: 1e9 - cost(*run), goal="max")
    assert (moved.best, moved.subset, moved.counts.tolist()) == (plain.best, plain.subset, plain.counts.tolist())
    np.testing.assert_allclose(1e9 - moved.means, plain.means, atol=1e-5)


@every
def test_workers_do_not_change_the_result(procedure):
    with ThreadPoolExecutor(2) as pool:
        pd.testing.assert_frame_equal(run(procedure, workers=pool).table, run(procedure).table, check_exact=True)


@pytest.mark.parametrize("name", ["kn", "ocba"])
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_checkpoint_repeats_no_run_and_remembers_the_seed(name, vectorized, tmp_path):
    def broken(order, inputs, rng):
        raise RuntimeError("every run should have come from the checkpoint")

    options = {"checkpoint": tmp_path / "runs.db", "seed": None, "vectorized": vectorized}
    first = run(PROCEDURES[name], **options)
    again = run(PROCEDURES[name], broken, same_model=True, **options)
    assert again.seed == first.seed
    pd.testing.assert_frame_equal(again.table, first.table, check_exact=True)


@every
@pytest.mark.filterwarnings("ignore::iouc.IoucWarning", "error::RuntimeWarning")
def test_noiseless_and_identical_systems_end_at_once(procedure):
    result = procedure(lambda level, *_: level, {"low": 0.1, "high": 0.3, "same": 0.3}, goal="max", seed=1)
    assert result.subset == ["high", "same"]
    assert result.counts.max() <= 70
    np.testing.assert_allclose(result.means, [0.1, 0.3, 0.3])


def test_kn_ends_at_once_on_identical_noisy_systems_and_says_why():
    with pytest.warns(IoucWarning, match="b: the difference from a was the same in all 20 runs"):
        result = selection.kn(lambda _, inputs, rng: rng.normal(), ["a", "b"], goal="max", delta=1e-6, seed=1)
    assert (result.subset, result.counts.sum()) == (["a", "b"], 40)


@every
@pytest.mark.parametrize("bad", [np.nan, -np.inf, 1e200])
def test_an_unusable_output_names_the_system(procedure, bad):
    with pytest.raises(SimulationError, match=r"system:? 14"):
        run(procedure, lambda order, *rest: bad if order == 14 else cost(order, *rest))


@pytest.mark.parametrize("name", ["kn", "nsgs", "rinott", "bechhofer"])
@pytest.mark.parametrize("delta", [0, -1, np.nan, "1"])
def test_a_bad_delta_is_refused(name, delta):
    with pytest.raises(ArgumentError, match="delta must be"):
        run(PROCEDURES[name], delta=delta)


def test_a_misspelt_argument_gets_a_suggestion():
    with pytest.raises(TypeError, match='Did you mean "vectorized"'):
        run(selection.gupta, vectorised=True)


def test_an_unused_input_is_reported():
    with pytest.warns(IoucWarning, match="never drew"):
        result = run(selection.gupta, lambda order, inputs, rng: order * rng.random())
    assert "never drew" in result.warnings[0]


def test_confirm_compares_all_systems_on_fresh_random_numbers():
    seen = []

    def recorded(order, inputs, rng):
        seen.append(inputs["demand"].draw())
        return abs(seen[-1] - order)

    result = run(PROCEDURES["kn"], recorded, alpha=0.1)
    selecting = set(seen)
    seen.clear()
    comparison = result.confirm(replications=60, solver="secular")
    assert (result.subset, comparison.table.index.tolist()) == ([10], ORDERS)
    assert (comparison.goal, comparison.alpha, comparison.design.bootstrap) == ("min", 0.1, 100)
    assert selecting.isdisjoint(seen)
    pd.testing.assert_frame_equal(result.confirm(replications=60, solver="secular").table, comparison.table)
    with pytest.raises(ArgumentError, match="fresh random numbers"):
        result.confirm(seed=1)


def test_confirm_after_ask_and_tell_needs_a_simulator():
    selector = selection.Selector(ORDERS, goal="min", budget=9, first_stage=3)
    selector.tell({order: order + np.arange(3) for order in ORDERS})
    with pytest.raises(ArgumentError, match="no simulator"):
        selector.result().confirm()
    assert selector.result().confirm(simulate=cost, inputs=INPUTS, method="plug-in", seed=1).best == 10


@pytest.mark.parametrize("name", ["gupta", "ocba", "most likely"])
def test_names_stay_text_in_the_page_and_the_plot(name):
    systems = {"<script>": 7, r"$\oops$": 10, ("a", 1): 14}
    result = PROCEDURES[name](cost, systems, goal="min", inputs=INPUTS, seed=1)
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_()
    ax = result.plot()
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["<script>", r"\$\oops\$", "('a', 1)"]
    pyplot.close(ax.figure)


def test_a_long_table_shows_the_leaders():
    result = selection.gupta(
        lambda x, inputs, rng: rng.normal(x, x / 99), range(1, 201), goal="max", replications=5, seed=1
    )
    rows = [line.split()[0] for line in result.summary().splitlines() if line.endswith((" yes", " no"))]
    assert rows == [str(x) for x in range(171, 201)]
    assert len(result.table) == 200
