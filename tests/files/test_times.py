"""Durations, and the gaps between timestamps."""

import datetime as dt
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import iouc
from iouc import DataError, IoucWarning

pytestmark = pytest.mark.filterwarnings("error::iouc.IoucWarning")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("times") / "times.csv"

    def read_cells(*cells, **options):
        path.write_text("id;t\n" + "".join(f"a;{cell}\n" for cell in cells), encoding="utf-8")
        return iouc.read(path, "t", **options).tolist()

    return read_cells


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("0:03:25", 205),
        ("00:03:25,5", 205.5),
        ("0:00:01.1", 1.1),
        ("03:25.5", 205.5),
        ("36:00:00", 129_600),
        ("-0:00:30", -30),
        ("1 day, 2:00:00", 93_600),
        ("0 days 00:03:25", 205),
        ("1.02:00:00", 93_600),
        ("3 min 25 s", 205),
        ("1h30m", 5400),
        ("1,5 hours", 5400),
        ("250 ms", 0.25),
        ("PT3M25S", 205),
        ("P1DT2H", 93_600),
    ],
)
def test_durations(read, cell, seconds):
    assert read(cell, unit="seconds") == [seconds]
    assert read(cell, unit="minutes") == [pytest.approx(seconds / 60)]


@pytest.mark.parametrize("cell", ["5 m", "5M", "P3M", "1,500 ms"])
def test_what_may_not_be_a_duration_is_refused(read, cell):
    with pytest.raises(DataError, match="row 3"):
        read("0:00:01", cell)


def test_the_unit_is_pointed_out_where_the_file_suggests_another(read):
    assert read("0:05:00") == [300]
    with pytest.warns(IoucWarning, match="converted to seconds"):
        assert read("5 min") == [300]
    with pytest.warns(IoucWarning, match="converted nothing"):
        assert read("5", unit="minutes") == [5]


FORMATS = [
    ("%Y-%m-%d %H:%M:%S", None),
    ("%Y-%m-%dT%H:%M:%S.%fZ", None),
    ("%Y%m%dT%H%M%S", None),
    ("%Y/%m/%d %H:%M:%S", None),
    ("%d.%m.%Y %H:%M:%S", None),
    ("%d/%m/%y %H:%M:%S", True),
    ("%m/%d/%Y %I:%M:%S %p", False),
    ("%a, %d %b %Y %H:%M:%S +0100", None),
    ("%B %d, %Y, %I:%M:%S %p", None),
    ("%d-%b-%y %H:%M:%S", None),
]


@given(st.lists(st.datetimes(dt.datetime(1970, 1, 1), dt.datetime(2060, 1, 1)), min_size=2, max_size=6))
def test_gaps_agree_with_the_datetime_module(read, moments):
    moments = sorted(moment.replace(microsecond=0) for moment in moments)
    expected = [(later - earlier).total_seconds() for earlier, later in pairwise(moments)]
    for form, dayfirst in FORMATS:
        assert read(*(moment.strftime(form) for moment in moments), gaps=True, dayfirst=dayfirst) == expected, form


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["8:00", "8:05", "9:05:30"], [300, 3630]),
        (["11:59 AM", "12:01 PM", "1:00 pm"], [120, 3540]),
        (["2024-03-31T01:59:00+01:00", "2024-03-31T03:01:00+02:00"], [120]),
        (["2024-01-03", "2024-01-02", "2023-12-31"], [172_800, 86_400]),
        (["12/01/2024", "13/01/2024"], [86_400]),
        (["01/12/2024", "01/13/2024"], [86_400]),
        (["01/02/2024 08:00", "01/02/2024 08:01"], [60]),
        (["28. Februar 2024", "1. März 2024"], [172_800]),
        (["0", "1.5", "4"], [1.5, 2.5]),
    ],
)
def test_gaps(read, cells, expected):
    assert read(*cells, gaps=True) == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "02/02/2024"], "row 2 could have the day or the month first"),
        (["24/03/05", "24/03/06", "24/03/09"], "year first or last"),
        (["13/01/2024", "01/14/2024"], "row 3 is not a date"),
        (["2023-02-28", "2023-02-29"], "row 3 is not a date"),
        (["23:58", "00:03"], "row 3 is earlier.*add the dates"),
        (["8:00", "25:00"], "row 3 is not a time of day"),
        (["2024-01-01 08:00", "08:05"], "row 3 has no date"),
        (["2024-01-01 08:00Z", "2024-01-01 09:00"], "row 3 has no time zone"),
        (["2024-01-01", "2024-01-02", "soon"], "row 4 is not a date or time"),
        (["5", "2", "7"], "row 3 is less.*gaps already"),
        (["8:00"], "a gap needs two"),
    ],
)
def test_doubtful_timestamps_are_refused(read, cells, message):
    with pytest.raises(DataError, match=message):
        read(*cells, gaps=True)


@pytest.mark.parametrize(
    ("cells", "message", "expected"),
    [
        (["2024-01-01 00:00", "2024-01-01 00:03", "2024-01-01 00:01"], "row 4 is earlier.*sorted", [60, 120]),
        (["8:00", "", "8:10"], "spans a missing timestamp", [600]),
        (["45000", "45000.5"], "the gaps are in days", [0.5]),
    ],
)
def test_gaps_that_come_with_a_warning(read, cells, message, expected):
    with pytest.warns(IoucWarning, match=message):
        assert read(*cells, gaps=True) == expected
