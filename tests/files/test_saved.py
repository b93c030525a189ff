"""Saved results."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import iouc
from iouc import DataError
from iouc.files.saved import read_result

pytestmark = pytest.mark.filterwarnings("ignore::iouc.IoucWarning")
SAMPLES = Path(__file__).parent / "samples"
NAMES = [80, 2.0, "</script> é", (1, ("a", 2.5)), math.inf, True]
VALUES = [(n * 37 % 41 + 1) / 8 for n in range(40)]


def compared():
    inputs = {
        "work": iouc.fit(VALUES, "weibull", censored=[n % 9 == 0 for n in range(40)]),
        "size": iouc.fit([n * n % 7 for n in range(40)], "empirical"),
        "kind": iouc.fit(["a", "b", "b", "c"] * 10, "categorical"),
        "delay": iouc.known(stats.expon(scale=2)),
    }
    design = iouc.design(NAMES, inputs, replications=14, bootstrap=28, seed=3)
    outputs = (np.arange(len(design)) % 6) * design.runs["work.scale"] + np.arange(len(design)) ** 2 % 11 / 8
    return iouc.analyze(design, outputs, goal="min", alpha=0.1, solver="secular", split=(1, 2, 1))


@pytest.fixture(scope="module")
def result():
    return compared()


@pytest.fixture
def path(result, tmp_path):
    result.save(tmp_path / "result.json")
    return tmp_path / "result.json"


def strict(path):
    return json.loads(path.read_text(), parse_constant=pytest.fail)


def as_json(names):
    return json.loads(json.dumps(names).replace("Infinity", '{"float": "inf"}'))


def test_a_result_comes_back_to_the_bit(result, path):
    loaded = iouc.load(path)
    assert [repr(name) for name in loaded.design.systems] == [repr(name) for name in NAMES]
    assert list(loaded.design.inputs) == list(result.design.inputs)
    pd.testing.assert_frame_equal(loaded.table, result.table, check_exact=True)
    pd.testing.assert_frame_equal(loaded.design.runs, result.design.runs, check_exact=True)
    assert (loaded.warnings, loaded.versions) == (result.warnings, result.versions)


def test_other_programs_can_read_the_answer(result, path):
    record = strict(path)
    assert record["subset"] == as_json(result.subset)
    assert [row["upper"] for row in record["table"]] == result.table["upper"].tolist()


def test_padding_is_null(tmp_path):
    iouc.mcb({"a": [1, 2, 4], "b": [5, 7]}, goal="max", paired=False).save(tmp_path / "a.json")
    assert strict(tmp_path / "a.json")["outputs"] == [[1, 5], [2, 7], [4, None]]
    np.testing.assert_array_equal(read_result(tmp_path / "a.json").outputs, [[1, 5], [2, 7], [4, np.nan]])


def test_a_file_that_an_editor_reformatted_opens(result, path):
    path.write_text(json.dumps(strict(path), indent=2, sort_keys=True, ensure_ascii=False), "utf-16", newline="\r\n")
    assert iouc.load(path).table.equals(result.table)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a result"),
        (b"\x80\x04K\x01.", "not a result"),
        (b'{"a": 1}', "not a result"),
        (b'{"a":' * 10**5, "damaged"),
    ],
    ids=["empty", "pickle", "other JSON", "deep"],
)
def test_other_files_are_named(tmp_path, content, message):
    (tmp_path / "a.json").write_bytes(content)
    with pytest.raises(DataError, match=message):
        read_result(tmp_path / "a.json")


def test_a_cut_a_changed_number_and_a_newer_version_are_named(path):
    text, record = path.read_text(), strict(path)
    record["outputs"][3][1] += 1
    for content, message in [
        (text[: len(text) // 2], "cut short"),
        (json.dumps(record), "have changed since it was saved"),
        (json.dumps(record | {"version": 2}), "newer iouc"),
    ]:
        path.write_text(content)
        with pytest.raises(DataError, match=message):
            iouc.load(path)


def test_any_spoiled_member_is_damage(path):
    record = strict(path)
    for key in set(record) - {"format", "table", "subset"}:
        for spoiled in (
            {k: v for k, v in record.items() if k != key},
            *(record | {key: x} for x in (None, [[1]], "x")),
        ):
            path.write_text(json.dumps(spoiled))
            with pytest.raises(DataError, match="damaged"):
                iouc.load(path)


def test_a_version_1_result_opens_whole():
    path = SAMPLES / "result-v1.json"
    loaded, record = iouc.load(path), strict(path)
    assert list(loaded.design.systems) == NAMES
    assert (loaded.goal, loaded.alpha, loaded.seed, dict(loaded.versions)) == ("min", 0.1, 3, record["versions"])
    assert loaded.design.inputs["work"].data.tolist() == VALUES
    assert loaded.design.inputs["kind"].params == pytest.approx({"a": 0.25, "b": 0.5, "c": 0.25})
    assert loaded.design.inputs["size"].dist.mean() == pytest.approx(np.mean([n * n % 7 for n in range(40)]))
    assert loaded.design.inputs["delay"].dist.mean() == 2
    assert loaded.table["mean"].tolist() == pytest.approx([row["mean"] for row in record["table"]])
    assert as_json(loaded.subset) == record["subset"]
