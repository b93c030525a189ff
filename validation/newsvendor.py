"""Print each method's coverage on the newsvendor: ``python -m validation.newsvendor [--quick]``."""

import sys

import iouc


def main(quick: bool) -> None:
    problem = iouc.problems.newsvendor()
    measured = iouc.coverage(
        problem.simulate_block,
        problem.systems,
        problem.truth,
        goal=problem.goal,
        sizes=100,
        families=problem.families,
        means=problem.means,
        alpha=0.1,
        macro_replications=20 if quick else 400,
        vectorized=True,
        seed=1,
    )
    print("The newsvendor, with demand fitted to 100 observations.\n")
    print(measured)


if __name__ == "__main__":
    main("--quick" in sys.argv[1:])
