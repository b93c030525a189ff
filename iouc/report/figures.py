"""What every plot shares: its axes, its colours, and names that stay text. Matplotlib is imported on first use."""

from typing import TYPE_CHECKING

from iouc.errors import ArgumentError
from iouc.report import text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Blue and orange stay apart under the common kinds of colour blindness, and from the grey in print.
BEST = "#c2500a"
KEPT = "#1763a6"
DROPPED = "#8b939c"
INK = "#1c2329"
GRID = "#e2e5e9"

LONGEST_NAME = 40

_TEX = {char: f"\\{char}" for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
}


def axes(ax: "Axes | None" = None, size: tuple[float, float] = (7.0, 4.0)) -> "Axes":
    """`ax` as it is; or, if it is None, the axes of a new pyplot figure of `size` inches."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    elif not isinstance(ax, Axes):
        raise ArgumentError(
            f"ax must be one Matplotlib Axes, not a {type(ax).__name__}. "
            "Pass one from pyplot.subplots(), or leave it out for a new figure."
        )
    return ax


def literal(name: object, most: int = LONGEST_NAME) -> str:
    """A user's name for a tick, title or legend: one line of `most` characters or fewer, never read as a formula."""
    from matplotlib import rcParams

    short = shortened(name, most)
    if rcParams["text.usetex"]:
        return short.translate(str.maketrans(_TEX))
    return short.replace("$", r"\$") if rcParams["text.parse_math"] else short


def shortened(name: object, most: int = LONGEST_NAME) -> str:
    """A name with its middle left out if it is too long, since names that are alike mostly differ at an end."""
    whole = text.label(name)
    if len(whole) <= most:
        return whole
    head = most // 2
    return f"{whole[:head]}…{whole[len(whole) - (most - head - 1) :]}"
