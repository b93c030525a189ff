"""Labels, and flags that say yes or no."""

import unicodedata
from collections import defaultdict

import numpy as np
import pandas as pd

from iouc.arrays import Bools, Values
from iouc.errors import warn
from iouc.files.tables.column import Column, clipped
from iouc.files.tables.patterns import name_key
from iouc.files.tables.table import Table

_YES = ("1", "1.0", "1,0", "1.00", "1,00", "true", "t", "yes", "y", "x", "wahr", "ja", "vrai", "oui", "verdadero", "sí")
_NO = ("0", "0.0", "0,0", "0.00", "0,00", "false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso", "nee")
FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


def distinct(column: Column) -> tuple[Values, list[str]]:
    """Each cell's code, and the text of each code in order of first appearance."""
    codes, texts = pd.factorize(np.array(column.cells.tolist(), dtype=object))
    return codes, texts.tolist()


def read_labels(column: Column, table: Table) -> Values:
    """The cells as text, with a warning for any that may not be what they seem."""
    codes, written = distinct(column)
    # Composed accents and plain spaces look just like the other kinds, so they must be the same label.
    same_look = [" ".join(unicodedata.normalize("NFC", text).split()) for text in written]
    merged, unique = pd.factorize(np.array(same_look, dtype=object))
    codes, texts = merged[codes], unique.tolist()

    def cited(code: int) -> str:
        return column.cite(int((codes == code).argmax()))

    spellings = defaultdict(list)
    for code, text in enumerate(texts):
        spellings[name_key(text)].append(code)
    if same := next((each for each in spellings.values() if len(each) > 1), None):
        warn(f"{column}: {cited(same[0])} and {cited(same[1])} count as different labels. Spell them alike if not.")
    if marks := [code for code, text in enumerate(texts) if text in ("NA", "N/A", "#N/A", "NaN", "nan", "NULL")]:
        warn(f'{column}: {cited(marks[0])} counts as a label. If it is no value, give missing=["{texts[marks[0]]}"].')
    warn_of_code_page(table, texts)
    return np.array(texts, dtype=object)[codes]


def warn_of_code_page(table: Table, texts: list[str]) -> None:
    """Numbers are the same in every code page, but names and labels are not."""
    if table.body.guessed and (foreign := next((text for text in texts if not text.isascii()), None)):
        warn(
            f'{table} is not in UTF-8, so it was read as Windows-1252, which gives "{clipped(foreign)}". '
            'If that is wrong, give its encoding, as in encoding="cp1251".'
        )


def read_flags(column: Column) -> Bools:
    """True or False for each cell. A blank is False only in a column that marks nothing but the true ones."""
    codes, texts = distinct(column)
    meanings = [FLAGS.get(text.casefold()) for text in texts]
    for code, (text, meaning) in enumerate(zip(texts, meanings, strict=True)):
        if meaning is None and (text or False in meanings):
            raise column.error(
                int((codes == code).argmax()), "is neither yes nor no. Write 1 or 0, TRUE or FALSE, or yes or no."
            )
    if blanks := int((column.cells == "").sum()):
        warn(f'{column}: {blanks:,} of {len(column):,} cells are blank, and were read as "no".')
    return np.array([bool(meaning) for meaning in meanings], bool)[codes]
