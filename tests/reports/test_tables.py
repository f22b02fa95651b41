import csv
import io
import json
import math
import shutil
import subprocess

import pytest

from fracpoly.reports.tables import Table, render

AWKWARD = "=SUM(A1) | [bold]x_1 & 50% $a^b$ \\input{x} <b> é 日"
TABLE = Table(
    ["name", "x_1", "error"],
    [
        {"name": AWKWARD, "x_1": -0.1 - 0.2, "error": math.inf},
        {"name": "[a]", "x_1": None, "error": 1.234e-9},
    ],
    rough=["error"],
)


def test_machine_formats_keep_every_digit_and_hold_no_infinity():
    assert json.loads(render(TABLE, "json"))[0] == {
        "name": AWKWARD,
        "x_1": -0.30000000000000004,
        "error": None,
    }
    rows = list(csv.reader(io.StringIO(render(TABLE, "csv"))))
    assert rows[1:] == [["'" + AWKWARD, "-0.30000000000000004", ""], ["[a]", "", "1.234e-09"]]


def test_text_stays_text_on_the_screen_and_in_markdown():
    assert AWKWARD in render(TABLE, "table")
    assert "overflow" in render(TABLE, "table")
    line = render(TABLE, "markdown").splitlines()[2]
    assert (
        line
        == r"| =SUM(A1) \| \[bold\]x_1 \& 50% \$a^b\$ \\input{x} \<b\> é 日 | -0.3 | overflow |"
    )


def test_latex_is_escaped():
    text = render(TABLE, "latex")
    assert r"x\_1 \& 50\% \$a\textasciicircum{}b\$ \textbackslash{}input\{x\}" in text
    assert r"{[}a{]} &  & $1.2\times10^{-9}$ \\" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("main", ["table.tex", "paper.tex"])
def test_latex_compiles_alone_and_inside_a_document(tmp_path, main):
    (tmp_path / "table.tex").write_text(render(Table(TABLE.columns, TABLE.rows * 50), "latex"))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{table}\typeout{AFTER}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", main]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    assert ("AFTER" in result.stdout) == (main == "paper.tex")


def test_a_very_long_table_shows_its_ends():
    lines = render(Table(["n"], [{"n": n} for n in range(5000)]), "table").splitlines()
    assert len(lines) < 50
    assert lines[-2].strip() == "4999"
    assert "5,000 rows" in lines[-1]
