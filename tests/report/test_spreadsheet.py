import csv
import math

import pytest

import sova
from sova.report.spreadsheet import write_csv
from tests.support import CASES, cli, stack


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_figures_are_written_in_full(tmp_path):
    assert cli("analyze", CASES / "motor.csv", "--csv", tmp_path / "out.csv").status == 0
    (row,) = rows_of(tmp_path / "out.csv")
    widths = [31, 4, 6, 15, 10, 14, 10, 15, 14, 12, 60]  # in thousandths of an inch
    assert float(row["sigma"]) == pytest.approx(math.hypot(*widths) / 6000, rel=1e-13)


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)"])
def test_a_name_that_looks_like_a_formula_stays_text_and_a_negative_figure_a_number(tmp_path, name):
    write_csv(sova.analyze(stack({name: "-x"}, {"x": {"nominal": 2, "sigma": 0.1}})), tmp_path / "out.csv")
    (row,) = rows_of(tmp_path / "out.csv")
    assert (row["characteristic"], row["mean"]) == ("'" + name, "-2")


def test_a_name_from_a_table_stays_text(tmp_path):
    (tmp_path / "in.csv").write_text('name,nominal,tol\n"=HYPERLINK(""a"",1)",5,±1\nMaß,5,±1\n', encoding="utf-8")
    assert cli("sensitivity", tmp_path / "in.csv", "--csv", tmp_path / "out.csv").status == 0
    cells = [cell for row in rows_of(tmp_path / "out.csv") for pair in row.items() for cell in pair]
    assert '\'=HYPERLINK("a",1)' in cells
    assert not any(cell.startswith("=") for cell in cells)
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
