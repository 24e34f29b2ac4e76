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
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    targets = [(page.parent / name if name else page, anchor) for name, anchor in links]
    assert [path for path, _ in targets if not path.exists()] == []
    assert [(path, at) for path, at in targets if at and at not in anchors(path)] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_page_is_linked_and_every_table_is_filled():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [page.name for page in PAGES if page.name not in text + "README.md"] == []
    assert re.findall(r"<!-- table: (\S+) -->\s*<!-- end -->", text) == []


def test_troubleshooting_quotes_messages_that_exist():
    folders = ("db", "detectors", "drivers", "harness", "signals")
    files = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    source = re.sub(r'"\s*\n\s*f?"', "", "".join(path.read_text("utf-8") for path in files))
    page = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
    quoted = re.findall(r"^\| `(.*?)` \|", page, re.MULTILINE)
    assert quoted and [message for message in quoted if message not in source] == []
