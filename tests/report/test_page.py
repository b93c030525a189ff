import html
import re
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import iouc
from iouc.report import chart, notebook, plots, svg, text

SECTIONS = ["conclusion", "intervals", "methods", "sources", "advice", "inputs", "warnings", "reproduce"]


def section(page, name):
    """The words of one section."""
    markup = re.search(rf'<section id="{name}".*?</section>', page, re.DOTALL)[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


@pytest.fixture(scope="module")
def page(orders):
    return orders.to_html(title="Orders", description="First.\n\nSecond.", tolerance=20)


def test_the_sections_come_in_order_and_say_what_the_result_says(page, orders):
    assert re.findall(r'<section id="(.*?)"', page) == SECTIONS
    assert section(page, "conclusion") == f"{orders.to_dict()['conclusion']} First. Second."
    for method in ("all-in (this report)", "joint", "plug-in", "conditional"):
        kept = len(orders.using(method.split()[0]).subset)
        assert re.search(rf"{re.escape(method)} \D+ {kept} ", section(page, "methods"))
    assert f"limited data on demand {text.share(orders.sources['demand'])}" in section(page, "sources")
    assert orders.advise(20).recommendation in section(page, "advice")
    assert "lognormal, fitted to 60 observations" in section(page, "inputs")
    assert "Q-Q plot" in section(page, "inputs")
    settings = section(page, "reproduce")
    assert "seed 8675309 goal max alpha 0.1 method all-in replications 200 bootstrap 100 sampling paired" in settings
    assert f"iouc {iouc.__version__}" in settings
    assert f"numpy {np.__version__}" in settings


def test_the_page_refers_to_nothing_outside_itself(page):
    assert not re.search(r"https?:|<script|@import|\bsrc=", page)
    ids = re.findall(r' id="(.*?)"', page)
    assert set(re.findall(r'href="(.*?)"', page)) - {"data:,"} <= {f"#{name}" for name in ids}
    assert set(re.findall(r"url\((.*?)\)", page)) <= {f"#{name}" for name in ids}


def test_a_loaded_result_gives_the_same_bytes_whatever_the_plot_settings(page, orders, tmp_path):
    orders.save(tmp_path / "result.json")
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "black", "svg.fonttype": "path"}):
        before = dict(mpl.rcParams)
        loaded = iouc.load(tmp_path / "result.json")
        assert (
            loaded.to_html(tmp_path / "r.html", title="Orders", description="First.\n\nSecond.", tolerance=20) is None
        )
        assert dict(mpl.rcParams) == before
    assert (tmp_path / "r.html").read_text(encoding="utf-8") == page


def test_drawing_for_the_page_does_not_load_pyplot():
    code = (
        "import sys, iouc; from iouc.report import svg; "
        "svg.fit_picture(iouc.fit([3, 1, 4, 1, 5, 9, 2, 6] * 3, 'poisson'), 'x', 'a'); "
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-W", "ignore", "-c", code], check=False).returncode == 0


def test_a_table_of_replications_says_what_it_leaves_out(winner):
    page = winner.to_html()
    assert re.findall(r'<section id="(.*?)"', page) == SECTIONS
    assert "B is the best of the 3 systems" in section(page, "conclusion")
    assert "the error in those fits is left out" in section(page, "sources")
    assert "goal min alpha 0.05 paired True" in section(page, "reproduce")


def test_a_noiseless_tie_of_everything_is_reported():
    result = iouc.compare(
        lambda _, inputs, rng: 0.0 * inputs["x"].draw(),
        [(1, 2), (3, 4)],
        {"x": iouc.known(stats.poisson(3))},
        goal="min",
        seed=0,
    )
    page = result.to_html()
    assert "every replication gave the same outputs" in section(page, "sources")
    assert "known poisson" in section(page, "inputs")
    assert "seed 0 " in section(page, "reproduce")
    assert not re.search(r"\b(nan|inf)\b", page)


def test_the_conditional_method_carries_its_caveat(orders, monkeypatch):
    monkeypatch.setattr(svg, "fit_picture", lambda *_: 1 / 0)
    page = orders.using("conditional").to_html()
    assert "If the fitted inputs were exact" in section(page, "conclusion")
    assert "if the fitted inputs are exact" in section(page, "intervals")
    assert "could not be drawn (ZeroDivisionError" in section(page, "inputs")


def test_bad_arguments_leave_an_earlier_report_as_it_was(winner, tmp_path):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    with pytest.raises(iouc.ArgumentError, match="title must be text"):
        winner.to_html(path, title=3)
    with pytest.raises(iouc.DataError, match="no folder"):
        winner.to_html(tmp_path / "absent" / "report.html")
    assert path.read_text() == "earlier"


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(-12, 12), st.sampled_from(["max", "min"]))
def test_the_chart_puts_every_contender_on_its_axis_at_any_scale(seed, count, power, goal):
    rng = np.random.default_rng(seed)
    result = iouc.mcb(10.0**power * rng.normal(rng.standard_cauchy(count), 1, (6, count)), goal=goal)
    drawn = chart.chart(plots.interval_rows(result))
    places, values = np.array([(x, float(label.replace(",", ""))) for x, label in drawn.ticks]).T
    assert drawn.zero in places
    assert len(places) >= 2
    per_place = (values[-1] - values[0]) / (places[-1] - places[0])
    for row, (_, bounds) in zip(drawn.rows, result.table.iterrows(), strict=True):
        if bounds.in_subset:
            read = (np.array([row.start, row.estimate, row.end]) - drawn.zero) * per_place
            assert read == pytest.approx([bounds.lower, bounds.difference, bounds.upper], abs=0.1 * per_place)


def test_notebooks_get_escaped_html_that_is_not_typeset(awkward):
    shown = awkward._repr_html_()
    assert set(re.findall(r"</?(\w+)", shown)) == {
        "div",
        "p",
        "strong",
        "ul",
        "li",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    assert "mathjax_ignore" in shown
    assert all(words in html.unescape(shown) for words in (*awkward.table.index, *awkward.warnings))


def test_a_notebook_shows_the_contenders_among_many(crowded):
    shown = crowded._repr_html_()
    assert shown.count(">yes<") == len(crowded.subset)
    assert "140 more rows" in shown


def test_a_summary_keeps_its_layout_in_a_notebook():
    assert "<pre>a  &lt;b&gt;\n1  2</pre>" in notebook.fragment("a  <b>\n1  2")
