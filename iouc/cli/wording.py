"""Messages name Python's arguments as the way out. Say the same as a flag or as a study's key."""

import re
from collections.abc import Collection

from iouc.files.study_inputs import READING_KEYS
from iouc.files.study_sections import SETTING_KEYS

_ARGUMENT = re.compile(r'(?<![\w.-])([a-z_]+)=(True|False|"[^"\n]*"|\'[^\'\n]*\'|\[[^\]\n]*\]|-?\d+(?:\.\d+)?|(?=, ))')
_KEYS = (*READING_KEYS, *SETTING_KEYS, "column", "vectorized", "budget")
_USERS_OWN = ("  system:", "  parameters", "  where:", "  its ", "    ", "The simulator raised")
_PHRASES = {
    "iouc.rank_families": "`iouc fit FILE`",
    "iouc.known": "a known input (known = true in a study)",
    "iouc.fit": "a file of observations",
    "Narrow them with iouc.search first.": "Give [ranges] to search.",
    "pass a scipy.stats distribution": 'name one of SciPy\'s, as in "scipy.stats.fisk"',
    "pass same_model=True (--same-model)": "add --same-model",
    "pass vectorized=True": "set vectorized = true under [simulator]",
    "paired=False if": "--unpaired if",
    "use gupta()": 'use procedure = "gupta"',
    "the same call": "the same command",
    "For uncorrelated estimates, pass numpy.diag of the squared standard errors.": "Or give stderr in its place.",
    "so name the one that you want.": 'so name the one that you want, as in column="NAME".',
}


def reworded(message: str, flags: Collection[str], of_a_study: bool) -> str:
    """`message` for a command that has these `flags`, and that may read a study."""
    # `iouc analyze` has flags for reading its run table, but the way to read an input's file is a key of the study.
    in_an_input = of_a_study and re.search(r"\[inputs\.", message) is not None

    def typed(found: re.Match[str]) -> str:
        name, value = found[1], found[2]
        if name in flags and not in_an_input:
            return _as_flag(name, value)
        is_key = of_a_study and name in _KEYS
        return f"{name} = {value.lower() if value in ('True', 'False') else value}" if is_key else found[0]

    lines = []
    for line in message.split("\n"):
        if not line.startswith(_USERS_OWN) and " cannot be loaded: " not in line:
            for phrase, replacement in _PHRASES.items():
                line = re.sub(rf"{re.escape(phrase)}(?!\w)", replacement, line)
            line = _ARGUMENT.sub(typed, line)
        lines.append(line)
    return "\n".join(lines)


def _as_flag(name: str, value: str) -> str:
    flag = name.replace("_", "-")
    if value == "False":
        return "--header none" if name == "header" else f"--no-{flag}"
    if value.startswith("["):
        value = value[1:-1].replace(", ", "," if name == "skip" else " ")
    return f"--{flag}" if value in ("True", "") else f"--{flag} {value}"
