import math
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import iouc
from tests.cli.conftest import INPUT, OBSERVATIONS, SETTINGS


def test_fit_gives_the_closed_form(study, command):
    found = command("fit", study().parent / "x.csv", "--family", "Exponential", "--json").json
    mean = np.mean(OBSERVATIONS)
    assert (found["family"], found["size"]) == ("exponential", 40)
    assert found["params"] == pytest.approx({"mean": mean})
    assert found["stderr"] == pytest.approx({"mean": mean / math.sqrt(40)})


def test_fit_ranks_the_families_when_none_is_given(study, command):
    data = study().parent / "x.csv"
    found = command("fit", data, "--json").json
    assert found["family"] == found["ranking"][0]["family"] == "exponential"
    assert [row["aic"] for row in found["ranking"]] == sorted(row["aic"] for row in found["ranking"])
    assert 'chooses "exponential"' in command("fit", data).out


def test_censoring_stays_in_step_when_a_row_is_dropped(command, tmp_path):
    (tmp_path / "life.csv").write_text("hours,running\n10,no\n,yes\n20,no\n30,yes\n40,no\n")
    argv = ["fit", "life.csv", "--column", "hours", "--censored", "running", "--family", "exponential", "--json"]
    done = command(*argv)
    assert done.json["params"]["mean"] == pytest.approx(100 / 3)
    assert done.err.count("dropped 1 blank") == 1
    assert "dropped 1 blank" in done.json["warnings"][0]


AMBIGUOUS = {
    "decimal": ('x\n"1,234"\n"2,500"\n"3,125"\n', "", 6859 / 3),
    "clock": ("x\n3:25\n4:35\n1:00\n", "", 3 * 3600),
    "skip": ("x\n1\n2\n4\nbroken\n5\n", "", 3),
    "dayfirst": ("x\n01/02/2024\n02/02/2024\n03/02/2024\n05/02/2024\n", "gaps", 4 / 3 * 86400),
}


@pytest.mark.parametrize("option", AMBIGUOUS)
def test_the_way_out_of_an_ambiguous_file_can_be_typed_as_it_is_given(study, command, option):
    content, switch, mean = AMBIGUOUS[option]
    path = study(tables=INPUT + f"{switch} = true\n" * bool(switch), top="")
    (path.parent / "x.csv").write_text(content)
    argv = ["fit", path.parent / "x.csv", "--family", "exponential", "--json", *[f"--{switch}"] * bool(switch)]
    flag = re.search(rf'--{option}( "[^"]*"| \d+)?', command(*argv).error)[0]
    assert command(*argv, *shlex.split(flag)).json["params"]["mean"] == pytest.approx(mean)
    key = re.search(rf'{option} = ("[^"]*"|\[\d+\]|true)', command("design", path, "--out", "runs.csv").error)[0]
    path.write_text(f"{path.read_text()}{key}\n")
    assert command("design", path, "--out", "runs.csv").status == 0
    assert pd.read_csv("runs.csv")["x.mean"][0] == pytest.approx(mean)


def test_a_workbook_is_read_by_sheet(command):
    book = openpyxl.Workbook()
    for title, values in (("old", [1, 2, 6]), ("new", [10, 20, 60])):
        sheet = book.create_sheet(title)
        for value in ("x", *values):
            sheet.append([value])
    book.save("book.xlsx")
    assert '--sheet "old"' in command("fit", "book.xlsx").error
    found = command("fit", "book.xlsx", "--sheet", "new", "--family", "poisson", "--json").json
    assert found["params"] == pytest.approx({"mean": 30})


def test_mcb_of_two_systems_is_the_paired_t_bound_wide_or_long(command):
    wide = pd.DataFrame(np.random.default_rng(1).normal(10, 1, (12, 2)).round(2), columns=["a", "b"])
    wide.to_csv("wide.csv", index=False)
    wide.reset_index(names="rep").melt("rep", var_name="plan", value_name="cost")[::-1].to_csv("long.csv", index=False)
    gaps = wide["a"] - wide["b"]
    for file in ("wide.csv", "long.csv"):
        table = command("mcb", file, "--goal", "min", "--alpha", 0.1, "--json").json["table"]
        row = next(row for row in table if row["system"] == "a")
        assert row["upper"] == pytest.approx(max(0, gaps.mean() + stats.t.ppf(0.9, 11) * gaps.sem()), rel=1e-3)
        assert row["lower"] == pytest.approx(min(0, gaps.mean() - stats.t.ppf(0.9, 11) * gaps.sem()), rel=1e-3)


def test_mcb_of_unequal_counts_names_its_flag(command, tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1.1,9.5\n1.3,9.1\n0.9,9.4\n1.2,\n")
    assert "--unpaired" in command("mcb", "t.csv", "--goal", "max").error
    assert command("mcb", "t.csv", "--goal", "max", "--unpaired", "--json").json["subset"] == ["b"]


def filled(file):
    runs = pd.read_csv(file)
    runs["output"] = runs["system"] * runs["x.mean"] + [np.random.default_rng(seed).normal() for seed in runs["seed"]]
    return runs


def test_a_run_table_goes_out_and_comes_back_with_no_simulator_and_no_seed(study, command):
    path = study(top="")
    plan = command("design", path, "--out", "runs.csv", "--json").json
    runs = filled("runs.csv")
    assert len(runs) == plan["runs"] == 3 * 24
    runs.sample(frac=1, random_state=1).to_csv("runs.csv", index=False, sep=";", decimal=",")
    result = command("analyze", path, "runs.csv", "--json").json
    assert (result["seed"], result["subset"]) == (plan["seed"], [1])
    # System 2 is worse than system 1 by the input's mean, whose standard error is the mean over √m.
    assert result["table"][1]["difference"] == pytest.approx(np.mean(OBSERVATIONS))
    assert result["sources"]["x"] == pytest.approx(1)
    assert "already has outputs" in command("design", path, "--out", "runs.csv").error
    assert "reads" in command("analyze", path, "runs.csv", "--save", "runs.csv").error
    runs.drop(index=6).to_csv("runs.csv", index=False)
    assert "missing 1 of its 72 runs: 7" in command("analyze", path, "runs.csv").error


def test_a_tool_that_ignores_the_parameters_is_caught(study, command):
    command("design", study(), "--out", "runs.csv")
    runs = filled("runs.csv")
    runs.to_csv("runs.csv", index=False)
    assert command("analyze", "s", "runs.csv", "--json").json["warnings"] == []
    runs["output"] = runs["system"] + runs["seed"] % 7
    runs.to_csv("runs.csv", index=False)
    command("analyze", "s", "runs.csv", "--save", "r.json")
    assert "changed no output" in iouc.load("r.json").warnings[0]


def test_design_prints_the_command_that_takes_its_table_back(study, command):
    path = study()
    printed = command("design", path, "--out", "my runs.csv", "--seed", 5).out.splitlines()[-1]
    filled("my runs.csv").to_csv("my runs.csv", index=False)
    assert "--seed 5" in command("analyze", path, "my runs.csv").error
    assert command(*shlex.split(printed)[1:-2], "--json").json["seed"] == 5


def test_design_lists_the_cumulative_tables_and_spares_the_data(study, command):
    path = study(tables=INPUT.replace("exponential", "empirical"), settings='goal = "min"\nsystems = [1, 2]\n')
    assert command("design", path, "--out", "r.csv", "--json").json["files"] == ["r.csv", "r.x.csv"]
    assert "reads" in command("design", path, "--out", "s/x.csv").error


def test_ranges_cannot_be_listed(study, command):
    path = study(settings=SETTINGS.replace("systems = [1, 2, 3]", ""), tables="[ranges]\na = [1, 2]")
    assert "Use a [grid]" in command("design", path, "--out", "runs.csv").error
