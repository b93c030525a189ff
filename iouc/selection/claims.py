"""Each guarantee, in the words that results give it."""

from iouc.report.text import percent


def chance(probability: float) -> str:
    """An estimated probability as a percentage, never rounded up to certainty."""
    return "above 99.9%" if probability > 0.999 else f"{probability:.1%}"


def good_selection(delta: float, alpha: float) -> str:
    return (
        f"With probability at least {percent(1 - alpha)}, the selected system's mean is within {delta:g} of the "
        "best, whatever the true means."
    )


def correct_selection(delta: float, alpha: float) -> str:
    return (
        f"If the best system leads every other by at least {delta:g}, it is selected with probability at least "
        f"{percent(1 - alpha)}. Where its lead is smaller, a close rival may be selected instead."
    )


def subset(alpha: float) -> str:
    return (
        f"With probability at least {percent(1 - alpha)}, the subset contains the best system, whatever the true "
        "means. No guarantee singles out one of its members."
    )
