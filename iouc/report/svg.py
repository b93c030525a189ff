"""An input's fit as SVG that can stand inside a page."""

import io
import re
import threading
import warnings
from dataclasses import replace

from iouc.fitting import InputModel
from iouc.report import figures

_WIDTH_INCHES, _ROW_INCHES, _LABEL_INCHES = 8.0, 2.5, 0.17
_MOST_COLUMNS = 10
_LONGEST_LABEL = 28
# Text stays text, so that the browser draws it in any script. The salt makes the ids the same every time.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "iouc", "font.size": 9, "text.parse_math": False}
# Matplotlib's settings belong to the whole process, so two threads must not change and restore them at once.
_SETTINGS = threading.Lock()


def fit_picture(model: InputModel, name: str, prefix: str) -> str:
    """The plot of `model`, with every id starting with `prefix`. It leaves pyplot and the user's settings alone."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with _SETTINGS, style.context(["default", _STYLE]), warnings.catch_warnings():
        # These speak of Matplotlib's own fonts, which the page does not use.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        rows = min(len(model.law.columns), _MOST_COLUMNS) or 1
        figure = Figure(figsize=(_WIDTH_INCHES, _ROW_INCHES * rows), layout="constrained")
        replace(model, name=name).plot(figure.subplots(rows, 2, squeeze=False))
        for ax in figure.axes:
            ax.set_xlabel(figures.shortened(ax.get_xlabel()))
            if ax.yaxis_inverted():  # a list of categories
                labels = [label.get_text() for label in ax.get_yticklabels()]
                ax.set_yticks(ax.get_yticks(), figures.distinct(labels, _LONGEST_LABEL))
                figure.set_figheight(max(_ROW_INCHES, 0.8 + _LABEL_INCHES * len(labels)))
        drawing = io.StringIO()
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return _inline(drawing.getvalue(), prefix)


def _inline(document: str, prefix: str) -> str:
    """Without what only a file needs, or would restyle the page. Text has its < escaped, so only tags are matched."""

    def own(tag: re.Match[str]) -> str:
        bare = re.sub(r' xmlns(:\w+)?="[^"]*"', "", tag[0]).replace("xlink:href", "href")
        return re.sub(r"\s+", " ", re.sub(r'( id="| href="#|url\(#)', rf"\1{prefix}-", bare))

    body = re.sub(r"<!--.*?-->|<style.*?</style>", "", document[document.index("<svg") :], flags=re.DOTALL)
    return re.sub(r">\s*\n\s*<", "><", re.sub(r"<[^>]*>", own, body)).strip()
