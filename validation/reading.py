"""How long `iouc.read` takes on synthetic files, against pandas on the same file in the same run.

python -m validation.reading
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import iouc

ROWS = 1_000_000


def seconds(work: Callable[[], object]) -> float:
    """The least processor time of three tries."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        {
            "at": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(1, 60, ROWS).cumsum(), "s"),
            "who": rng.choice(["north", "south"], ROWS),
            "x": rng.gamma(3, 400, ROWS).round(2),
            "y": rng.normal(size=ROWS),
            "count": rng.poisson(5, ROWS),
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        one, five, book = (Path(folder, name) for name in ("one.csv", "five.csv", "book.xlsx"))
        table[["x"]].to_csv(one, index=False)
        table.to_csv(five, index=False, sep=";", decimal=",")
        table[["x"]][: ROWS // 10].to_excel(book, index=False)
        semicolons = partial(pd.read_csv, five, sep=";", decimal=",")
        cases = {
            "1,000,000 rows, one column": (partial(iouc.read, one), partial(pd.read_csv, one)),
            "1,000,000 rows, one of five columns, decimal commas": (partial(iouc.read, five, "x"), semicolons),
            "the same file, timestamps to gaps": (
                partial(iouc.read, five, "at", gaps=True),
                lambda: pd.to_datetime(semicolons()["at"]).diff(),
            ),
            "100,000 rows, one column, .xlsx": (partial(iouc.read, book), partial(pd.read_excel, book)),
        }
        print("| file | processor seconds | times pandas |\n|---|---|---|")
        for name, (ours, theirs) in cases.items():
            taken = seconds(ours)
            print(f"| {name} | {taken:.1f} | {taken / seconds(theirs):.1f} |")


if __name__ == "__main__":
    main()
