"""Every example in the README and the docs runs."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# These install, test or time the project, or need the cluster that test_workers.py starts.
RUN_ELSEWHERE = re.compile(
    r"^(python3 -m venv|pip |source |dask |bash \.ci|python -m benchmarks)|--scheduler"
)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(run, solve_config, page):
    text, namespace = page.read_text(encoding="utf-8"), {}
    shutil.copytree(ROOT / "configs", "configs")
    Path("fracpoly").mkdir()
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        assert language in ("sh", "python", "yaml", "text")
        if language == "python":
            exec(block, namespace)
        elif language == "yaml":
            assert {row["status"] for row in solve_config(block)} == {"ok"}
        elif language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                if not RUN_ELSEWHERE.search(line):
                    run_line(run, line)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()


def run_line(run, line):
    command, _, target = line.partition(" > ")
    program, *arguments = shlex.split(command, comments=True)
    assert program == "fracpoly"
    output = run(*arguments).stdout
    assert output
    if target:
        Path(target.split()[0]).write_text(output, encoding="utf-8")
