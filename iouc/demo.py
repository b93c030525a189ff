"""The worked example behind ``iouc demo``."""

import pandas as pd

from iouc.comparison import Comparison, compare
from iouc.fitting import fit
from iouc.problems import stoppages
from iouc.report import conclusion, text

QUESTION = "How many days of stock should a plant hold against its supplier's stoppages?"
PROVENANCE = (
    "The data are real: the lengths of 62 contract strikes in US manufacturing (J. Kennan, 1985), which statsmodels "
    "ships. They are undated, so their independence is assumed, not checked. "
    f"The costs are illustrative: a day of stock costs ${stoppages.HOLDING:.0f},000 a year to hold, a day "
    f"without supplies costs ${stoppages.IDLE_DAY:.0f},000, and the supplier strikes once in "
    f"{1 / stoppages.STRIKES_A_YEAR:.0f} years. The output is the yearly cost, in thousands of dollars."
)


def run() -> Comparison:
    """Fit the strike durations and compare ten stock levels."""
    strike = fit(stoppages.strike_durations(), "weibull")
    systems = {f"{days} days": days for days in stoppages.DAYS_OF_STOCK}
    return compare(
        stoppages.yearly_cost,
        systems,
        {"strike": strike},
        goal="min",
        alpha=0.1,
        replications=1000,
        seed=1,
        vectorized=True,
    )


def story(result: Comparison) -> str:
    """The question, the fit, the intervals, and the methods side by side."""
    model = result.design.inputs["strike"]
    estimates = pd.DataFrame({"estimate": model.params, "standard error": model.stderr}).rename_axis("parameter")
    ignoring = result.using("conditional").subset
    return text.paragraphs(
        QUESTION,
        PROVENANCE,
        f"1. The fit: a Weibull distribution, from {model.size} strikes.",
        text.table(estimates),
        "2. The comparison.",
        result.summary(),
        "3. The four methods, on the same runs.",
        text.table(conclusion.methods_table(result), conclusion.table_scale(result.table)),
        f'"conditional" is the ordinary comparison, which takes the fit as the truth. It would have claimed that only '
        f"{text.listed(ignoring)} can be best. That claim holds for this one fit; another {model.size} strikes would "
        "have given another fit, and often another winner. The other three methods allow for that.",
    )
