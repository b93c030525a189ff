"""`iouc.read` on .xlsx files."""

import datetime as dt
import zipfile

import openpyxl
import pytest

import iouc
from iouc import DataError, limits

pytestmark = pytest.mark.filterwarnings("error::iouc.IoucWarning")


@pytest.fixture
def book(tmp_path):
    def saved(**sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return saved


def rewritten(path, old, new):
    copy = path.with_name("copy.xlsx")
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED) as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for member in source.namelist():
            target.writestr(member, source.read(member).replace(old, new))
    return copy


def test_stored_numbers_are_never_ambiguous_and_text_numbers_are_read(book):
    path = book(data=[["Survey"], [], [None, "X "], [None, 1.234], [None, 987], [None, " 2,5"], [None, 1e-300]])
    assert iouc.read(path, "x").to_dict() == {4: 1.234, 5: 987, 6: 2.5, 7: 1e-300}
    assert iouc.read(path, decimal=",").tolist() == [1.234, 987, 2.5, 1e-300]


def test_times_dates_and_flags(book):
    start = dt.datetime(2024, 2, 1, 8)
    rows = [
        ["took", "at", "cut"],
        [dt.time(0, 3, 25), start, True],
        [dt.timedelta(hours=30, seconds=0.5), start + dt.timedelta(seconds=90), False],
        [dt.datetime(1900, 1, 1, 2), start + dt.timedelta(days=1), True],
    ]
    path = book(data=rows)
    assert iouc.read(path, "took").tolist() == [205, 108_000.5, 93_600]
    assert iouc.read(path, "at", gaps=True, unit="minutes").tolist() == [1.5, 1438.5]
    assert iouc.read(path, "cut").tolist() == [True, False, True]


def test_the_sheet_is_chosen_only_where_one_fits(book):
    path = book(Notes=[["About this file"]], March=[["x"], [1], [2]], April=[["x", "y"], [3, 5], [4, 9]], Spare=[])
    assert iouc.read(path, "y").tolist() == [5, 9]
    assert iouc.read(path, "x", "april ").tolist() == iouc.read(path, "x", 3).tolist() == [3, 4]
    with pytest.raises(DataError, match=r"several sheets.*\['March', 'April'\]"):
        iouc.read(path, "x")
    with pytest.raises(DataError, match='Did you mean "March"'):
        iouc.read(path, "x", "Marhc")
    assert iouc.read(book(Notes=[["About this file"]], Data=[["x"], [1], [2]])).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("#DIV/0!", "is not a number"), ("=A2*2", "is a formula with no value"), ("1,234", "could be"), (True, "is not")],
)
def test_cells_that_are_no_numbers(book, cell, message):
    with pytest.raises(DataError, match=f"row 3 {message}"):
        iouc.read(book(data=[["x"], [1], [cell], [5]]))


def test_a_formula_gives_its_stored_value(book):
    path = book(data=[["x"], [1], ["=A2*2"]])
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    assert iouc.read(rewritten(path, empty, b"<v>2</v>")).tolist() == [1, 2]


def test_a_wrong_recorded_size_loses_no_rows(book):
    assert iouc.read(rewritten(book(data=[["x"], [1], [2], [9]]), b"A1:A4", b"A1:A2")).tolist() == [1, 2, 9]


def test_the_content_not_the_name_tells_the_format(book, tmp_path):
    assert iouc.read(book(data=[["x"], [1]]).rename(tmp_path / "book.csv")).tolist() == [1]


def test_a_workbook_that_expands_beyond_the_limit_is_refused(book, monkeypatch):
    path = rewritten(book(data=[["x"], [1]]), b"<sheetData>", b"<sheetData>" + b" " * 2_000_000)
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    assert path.stat().st_size < 20_000
    with pytest.raises(DataError, match="once unpacked, is larger than the limit"):
        iouc.read(path)


def test_damage_is_explained(book):
    with pytest.raises(DataError, match="damaged"):
        iouc.read(rewritten(book(data=[["x"], [1]]), b"</sheetData>", b""))
