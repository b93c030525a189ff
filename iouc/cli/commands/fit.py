"""``iouc fit``"""

from argparse import Namespace
from contextlib import suppress
from typing import Any

import pandas as pd

from iouc.cli.arguments import given
from iouc.cli.console import Console
from iouc.errors import ArgumentError, DataError
from iouc.files.study_inputs import READING_KEYS, Fitted
from iouc.files.text import as_path
from iouc.fitting import InputModel
from iouc.report import text
from iouc.studies.inputs import described, observations


def perform(options: Namespace, console: Console) -> None:
    columns = tuple(options.column or ())
    if options.censored is not None and len(columns) != 1:
        raise ArgumentError("--censored needs one --column, which holds the values that it marks.")
    family = "auto" if options.family is None else options.family
    sample = observations(
        Fitted(family, as_path(options.file), columns, options.censored, given(options, READING_KEYS))
    )
    model = sample.fitted(family)
    if options.family is not None:
        console.result(model.summary, lambda: described(model))
        return
    ranking = pd.DataFrame()
    with suppress(DataError):  # no family fits, and the empirical input remains
        ranking = sample.ranking()
    console.result(lambda: _ranked(ranking, model), lambda: described(model) | _ranking_data(ranking))


def _ranked(ranking: pd.DataFrame, model: InputModel) -> str:
    chosen = f'family = "auto" chooses "{model.family}".'
    if model.family == "empirical":
        chosen += " It assumes no family: none that draws values like these is well enough supported by the data."
    if ranking.empty:
        return text.paragraphs("No family could be fitted.", chosen, model.summary())
    return text.paragraphs(
        "The families, best first by AIC. A small p_value is evidence against one.",
        text.table(ranking),
        text.bullets("Not fitted:", (f"{name}: {why}" for name, why in ranking.attrs["skipped"].items())),
        chosen,
        model.summary(),
    )


def _ranking_data(ranking: pd.DataFrame) -> dict[str, Any]:
    return {"ranking": ranking.reset_index().to_dict("records"), "skipped": ranking.attrs.get("skipped", {})}
