"""The coverage study's tables and pictures, written into the docs."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import gmean

from validation.pages import DOCS, markdown, publish

PAGE = "docs/validation.md"
METHODS = ["all-in", "joint", "plug-in", "conditional"]
PROBLEMS = ["newsvendor", "queue", "inventory", "tied", "spread"]
SIZES = ["20", "100", "400"]
STYLES = {
    "all-in": ("#0072B2", "o"),
    "joint": ("#009E73", "s"),
    "plug-in": ("#999999", "^"),
    "conditional": ("#D55E00", "x"),
}
CELL = ["case", "m", "sampling"]


def publish_all(results: pd.DataFrame) -> None:
    for group, rows in results.groupby("group"):
        publish(PAGE, str(group), group_table(rows))
    synthetic = results.query("group == 'synthetic'")
    publish(PAGE, "targets", targets(results))
    publish(PAGE, "sharpness", sharpness(synthetic).map("{:.2f}".format))
    publish(PAGE, "claims", claims(synthetic))
    publish("README.md", "headline", headline(synthetic))
    synthetic_picture(synthetic).savefig(DOCS / "img" / "coverage.png", dpi=110)
    real_picture(results.query("group == 'real'")).savefig(DOCS / "img" / "coverage-real.png", dpi=110)


def group_table(rows: pd.DataFrame) -> str:
    """A row for each cell and a column for each method: coverage ± its error, best kept, subset size and width."""
    rows = rows.assign(
        text=[
            f"**{row.coverage:.3f}** ±{row.stderr:.3f} / {row.best_kept:.3f} / {row.subset_size:.1f} / {row.width:.3g}"
            for row in rows.itertuples()
        ]
    )
    table = rows.pivot(index=CELL, columns="method", values="text")[METHODS]
    order = rows.drop_duplicates(CELL).sort_values("sampling", ascending=False, kind="stable")
    refused = rows.drop_duplicates(CELL).query("refused > 0")
    notes = [f"\n\n`fit` refused {row.refused} samples of {row.case} at m = {row.m}." for row in refused.itertuples()]
    return markdown(table.loc[pd.MultiIndex.from_frame(order[CELL])]) + "".join(notes)


def sharpness(synthetic: pd.DataFrame) -> pd.DataFrame:
    """Paired joint's mean subset size over independent all-in's."""
    sizes = synthetic.set_index(["method", "sampling", "case", "m"])["subset_size"].sort_index()
    ratios = (sizes["joint", "paired"] / sizes["all-in", "independent"]).unstack()
    ratios = ratios.loc[[name for name in PROBLEMS if name != "tied"], SIZES].add_prefix("m = ")
    ratios["all m"] = gmean(ratios, axis=1)
    ratios.loc["geometric mean"] = gmean(ratios)
    return ratios.rename_axis(index="problem", columns=None)


def targets(results: pd.DataFrame) -> pd.DataFrame:
    """Each target, the figure that comes nearest to missing it, and where."""
    held = results[results["group"].isin(["synthetic", "real", "other"])]
    auto, wrong = held["case"].str.contains("auto"), held["case"].str.contains("normal|poisson")
    all_in, joint = held["method"] == "all-in", (held["method"] == "joint") & (held["sampling"] == "paired")
    rows = []
    for target, level, chosen in [
        ("All-in covers at least 0.90, right or empirical family", 0.9, all_in & ~auto & ~wrong),
        ("Paired joint covers at least 0.88, right or empirical family", 0.88, joint & ~auto & ~wrong),
        ('Both cover at least 0.88 with "auto"', 0.88, (all_in | joint) & auto),
    ]:
        worst = held[chosen].sort_values("coverage").iloc[0]
        where = f"lowest of {chosen.sum()} cells: {worst['case']}, m = {worst['m']}, {worst['sampling']}"
        rows.append((target, worst["coverage"], where, worst["coverage"] >= level))
    tied = held[joint & (held["case"] == "tied") & (held["m"] == "400")]["coverage"].item()
    rows.append(("Paired joint covers at most 0.95 on tied", tied, "m = 400", tied <= 0.95))
    for where, ratio in sharpness(results.query("group == 'synthetic'")).loc["geometric mean"].items():
        rows.append(("Joint's subset is at most 0.55 of independent all-in's", ratio, where, ratio <= 0.55))
    table = pd.DataFrame(rows, columns=["target", "measured", "where", "met"])
    return table.assign(measured=table["measured"].map("{:.3f}".format), met=np.where(table["met"], "yes", "**no**"))


def _span(values: pd.Series) -> str:
    return f"{values.min():.2f} to {values.max():.2f}"


def claims(synthetic: pd.DataFrame) -> pd.DataFrame:
    """The paper's procedure and ordinary MCB, on the paper's sampling."""
    by_method = synthetic.query("sampling == 'independent'").groupby("method")[["coverage", "best_kept"]]
    table = by_method.agg(_span).rename(columns={"best_kept": "best kept"})
    above = by_method.agg(lambda values: f"{(values >= 0.9).sum()} of {len(values)}")
    table["cells that cover 0.90"], table["cells that keep the best 0.90"] = above["coverage"], above["best_kept"]
    return table.loc[["all-in", "conditional"]]


def headline(synthetic: pd.DataFrame) -> pd.DataFrame:
    paired = synthetic.query("sampling == 'paired'").groupby("method")
    table = paired[["coverage", "best_kept"]].agg(_span)
    table["systems kept, of 13 on average"] = paired["subset_size"].mean().map("{:.1f}".format)
    names = {"all-in": "`all-in` (default)", "joint": "`joint`", "conditional": "`conditional` (ordinary comparison)"}
    table = table.rename(columns={"coverage": '"90%" intervals held', "best_kept": "true best kept"})
    return table.loc[list(names)].rename(index=names)


def _lines(axes, rows: pd.DataFrame, measure: str, sizes: list[str]) -> None:
    for method, (colour, marker) in STYLES.items():
        values = rows[rows["method"] == method].set_index("m").loc[sizes, measure]
        axes.plot(sizes, values, color=colour, marker=marker, markersize=5, label=method)
    if measure == "coverage":
        axes.axhline(0.9, color="black", linewidth=0.8, linestyle="--", label="the promised 90%", zorder=0)
        axes.set_ylim(0, 1.05)
    axes.margins(x=0.12)
    axes.spines[["top", "right"]].set_visible(False)


def _panels(columns: dict[str, pd.DataFrame], sizes: list[str]) -> Figure:
    figure = Figure(figsize=(2.05 * len(columns) + 0.4, 5), layout="constrained")
    grid = figure.subplots(2, len(columns), sharex=True)
    for (title, rows), (top, bottom) in zip(columns.items(), grid.T, strict=True):
        _lines(top, rows, "coverage", sizes)
        _lines(bottom, rows, "subset_size", sizes)
        top.set_title(title, fontsize=11)
        bottom.set(ylim=(0, 1.05 * rows["systems"].max()), xlabel="observations")
        bottom.yaxis.get_major_locator().set_params(integer=True)
    grid[0, 0].set_ylabel("coverage")
    grid[1, 0].set_ylabel("systems kept")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure


def synthetic_picture(synthetic: pd.DataFrame) -> Figure:
    paired = synthetic.query("sampling == 'paired'")
    return _panels({name: paired[paired["case"] == name] for name in PROBLEMS}, SIZES)


def real_picture(real: pd.DataFrame) -> Figure:
    paired = real.query("sampling == 'paired'")
    families = ["empirical", "auto", "normal", "poisson"]
    return _panels({name: paired[paired["case"] == f"steak, {name}"] for name in families}, ["30", "100", "300"])
