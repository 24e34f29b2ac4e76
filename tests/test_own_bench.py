"""Follows the page "Your own bench", with its addresses pointed at the emulators that it starts."""

import re
import shlex
from pathlib import Path

from ruamel.yaml import YAML

from support import ROOT, emulating, examples, faultlab, write

BLOCKS = examples(ROOT / "docs/own-bench.md")


def test_it_takes_at_most_60_lines_of_yaml_and_no_python():
    assert sum(text.count("\n") for kind, _, text in BLOCKS if kind == "yaml") <= 60
    assert "python" not in [kind for kind, _, _ in BLOCKS]


def test_its_commands_lead_to_a_judged_case():
    for _, name, text in BLOCKS:
        if name:
            write(name, text)
    lines = [line for kind, _, text in BLOCKS if kind == "sh" for line in text.splitlines()]
    (_, _, rig, *flags, _, rehearsal), *commands = map(shlex.split, lines)
    with emulating(rig, *flags, bench=rehearsal) as addresses:
        bench = Path("my-bench.yaml").read_text()
        for role, entry in YAML().load(bench)["instruments"].items():
            bench = bench.replace(entry["address"], addresses[role])
        assert not re.search(r"192\.0\.2", bench)
        write("my-bench.yaml", bench)
        for _, *arguments in commands:
            done = faultlab(*arguments)
            assert done.status == 0, done.out + done.err
    assert "s1_open" in done.out and "pass" in done.out
