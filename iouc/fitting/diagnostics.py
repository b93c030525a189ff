"""Warnings about a fit."""

FEW = 20


def few_observations(size: int, exact: int) -> list[str]:
    """The warning for a sample with fewer than 20 uncensored values."""
    if exact >= FEW:
        return []
    count = f"there are only {size} observations" if exact == size else f"only {exact} of {size} values are uncensored"
    return [
        f"{count}. With fewer than {FEW}, the intervals may cover less often than stated, and a wrong family is hard "
        "to detect. Collect more data, or treat close results as open."
    ]
