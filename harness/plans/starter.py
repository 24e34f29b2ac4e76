"""The files that a newcomer starts from: a commented plan and bench, and a detector in C."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

from ...signals.errors import InputError
from .. import registry
from .catalogue import settings_of

PLAN, BENCH = "plan.yaml", "bench.yaml"
_CASES = Path(__file__).with_name("starters")
_BENCHES = Path(__file__).parents[2] / "testplans" / "benches"
_C_FILES = [
    Path(__file__).parents[2] / "detectors" / "own" / name
    for name in ("faultlab_detector.h", "example.c")
]


def write_starter(rig: str, folder: Path, c_example: bool = False) -> list[Path]:
    """Writes all of the files or, if any exists, none."""
    rig = registry.spelling("rig", rig)
    if not (_CASES / f"{rig}.yaml").is_file():
        raise InputError(f"'{rig}' has no starter; `faultlab list --rig {rig}` gives its settings")
    texts = {folder / PLAN: "\n".join(_plan(rig)), folder / BENCH: _bench(rig)}
    if c_example:
        texts |= {folder / file.name: file.read_text(encoding="utf-8") for file in _C_FILES}
    if taken := [str(path) for path in texts if path.exists() or path.is_symlink()]:
        raise InputError(
            f"{' and '.join(taken)} already exist{'s' * (len(taken) == 1)}, so nothing was "
            f"written; name another folder: faultlab init {rig} FOLDER"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {error.filename}: {error.strerror}") from None
    return list(texts)


def _plan(rig: str) -> Iterator[str]:
    kind, own = registry.load("rig", rig), (_CASES / f"{rig}.yaml").read_text(encoding="utf-8")
    yield "# A plan says which faults to inject, and what must be detected."
    yield f"# Run it with `faultlab run {PLAN} --bench {BENCH}`."
    yield f"# `faultlab list --rig {rig}` gives every fault, detector and setting."
    yield f"name: my-{rig}"
    yield f"rig: {rig}"
    for section, model, about in (
        ("setup", kind.setup_type, "The operating point"),
        ("capture", kind.capture_type, "What is recorded"),
    ):
        if re.search(f"^{section}:", own, re.MULTILINE):
            continue
        yield f"\n# {about}. These are the defaults; remove a line's # to change one.\n{section}:"
        for setting in settings_of(model):
            if setting["typed"] not in ("", "{}", "[]") and "." not in setting["name"]:
                note = setting["description"] or " or ".join(setting["choices"])
                yield f"  # {setting['name']}: {setting['typed']}" + f"  # {note}" * bool(note)
    yield f"\n{own}"


def _bench(rig: str) -> str:
    text = (
        "# A bench says which instruments there are, where they are, and what they may deliver.\n"
        "# This one starts its own emulators, so no hardware is reached.\n"
        "name: my-emulators\n"
        "kind: builtin\n"
    )
    if (example := _BENCHES / f"{rig}.yaml").is_file():
        text += (
            "\n# For real instruments, delete the two lines above, and remove the first # from\n"
            f"# those below. `faultlab list drivers --rig {rig}` gives each driver's settings.\n"
        ) + textwrap.indent(example.read_text(encoding="utf-8"), "# ")
    return text
