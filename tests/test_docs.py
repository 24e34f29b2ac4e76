"""Runs each page's examples in order, in an empty folder.

A block marked `file=NAME` is saved. In a `console` block each `$ ` line is run, and must exit
with 0 or with the status in its `# exits N`. A `python` block is run. `sh` blocks are not.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT, examples, faultlab, write

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_work(page):
    for language, name, text in examples(page):
        if name:
            write(name, text)
        elif language == "python":
            subprocess.run([sys.executable, "-c", text], check=True)
        elif language == "console":
            for line in re.findall(r"^\$ (.*)", text, re.MULTILINE):
                assert status_of(line) == int(re.search(r"(?<=# exits )\d|$", line)[0] or 0), line


def status_of(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "faultlab":
        return faultlab(*arguments).status
    return subprocess.run([Path(sys.executable).with_name(program), *arguments]).returncode


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
