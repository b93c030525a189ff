import math

import numpy as np
import pytest
from scipy import optimize

import iouc
from iouc import problems
from iouc.problems import tandem


def test_lot_sizing_has_the_reference_costs():
    problem = problems.lot_sizing()
    assert problem.best == 14
    assert problem.means[[13, 14]].tolist() == pytest.approx([11.87, 11.85], abs=0.015)


@pytest.mark.parametrize(
    ("problem", "systems"),
    [(problems.lot_sizing, [10, 14]), (problems.buffers, [(6, 2, 2), (8, 2, 0)]), (problems.order_up_to, [50, 80])],
)
def test_the_simulators_agree_with_the_exact_means_and_with_each_other(problem, systems):
    problem = problem()
    inputs = {name: iouc.known(distribution) for name, distribution in problem.truth.items()}
    options = {"goal": problem.goal, "method": "conditional", "seed": 1}
    block = iouc.compare(problem.simulate_block, systems, inputs, replications=3000, vectorized=True, **options)
    outputs = block.outputs.reshape(-1, 2)
    exact = [problem.means.to_dict()[system] for system in systems]
    assert (np.abs(outputs.mean(axis=0) - exact) < 4 * outputs.std(axis=0) / math.sqrt(3000)).all()
    scalar = iouc.compare(problem.simulate, systems, inputs, replications=40, **options)
    np.testing.assert_allclose(scalar.outputs, block.outputs[:80])


@pytest.mark.parametrize("room", [0, 3])
def test_with_room_downstream_the_time_to_overflow_is_a_birth_and_death_passage(room):
    # From k parts to k + 1 takes (1 + μ·the passage before)/λ.
    exact = sum(sum(1.25**power for power in range(k + 1)) for k in range(room + 2))
    assert tandem.mean_time_to_overflow((room, 12, 12)) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    ("landscape", "point", "published"),
    [
        (problems.branin, [math.pi, 2.275], 0.397887),
        (problems.branin, [-math.pi, 12.275], 0.397887),
        (problems.hartmann6, [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573], -3.32237),
    ],
)
def test_the_landscapes_have_their_published_minima(landscape, point, published):
    landscape = landscape()
    assert landscape.mean(point) == pytest.approx(published, abs=1e-5)
    assert optimize.minimize(landscape.mean, point).fun == pytest.approx(landscape.optimum, abs=1e-8)
