import json

import jsonschema
import pytest

from faultlab.harness.documents.parsing import parse
from support import ROOT, faultlab

PLANS = ROOT / "testplans"


def validator(kind):
    schema = json.loads((PLANS / f"{kind}.schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize(("kind", "pattern"), [("plan", "*.yaml"), ("bench", "benches/*.yaml")])
def test_the_shipped_schema_is_current_and_accepts_the_shipped_files(kind, pattern):
    assert validator(kind).schema == faultlab("schema", kind).json, "run `make schemas`"
    for path in PLANS.glob(pattern):
        validator(kind).validate(parse(path.read_text(encoding="utf-8"), path.name))


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("plan", "{rig: h-bridge, setup: {dc_voltge: 12 V}}"),
        ("plan", "{rig: h-bridge, cases: [{name: a, inject: [{fault: s5_open}]}]}"),
        ("plan", "{rig: turbine, cases: [{name: a, inject: s1_open}]}"),
        ("plan", "{detectors: {caf: {expect: {witin: 1 s}}}}"),
        ("bench", "{instruments: {scope: {driver: rigol-scope, parity: odd}}}"),
    ],
)
def test_mistakes_are_underlined(kind, text):
    assert not validator(kind).is_valid(parse(text, "file"))
