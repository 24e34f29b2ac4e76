"""Holds a plan's `setup` against a converter that cannot be told its settings."""

from collections.abc import Iterator, Sequence

from pydantic import TypeAdapter, ValidationError

from ...signals import Settings
from ...signals.errors import unknown
from ..benches.bench import Bench
from ..documents.problems import explain


def unset_settings(setup: Settings, names: Sequence[str], bench: Bench) -> Iterator[str]:
    """Each of `names` must be what the bench says, or the record would hold a false value."""
    fields = type(setup).model_fields
    for name in bench.converter.keys() - set(names):
        see = bench.see("converter", name)
        yield f"its `converter` has an {unknown('setting', name, names)}{see}"
    for name in names:
        asked, see = getattr(setup, name), bench.see("converter", name)
        if name not in bench.converter:
            if asked != fields[name].default:
                yield (
                    f"its converter has no vendor model, so setup.{name} cannot be set; leave it "
                    f"out, or state what it is fixed at with `converter: {{{name}: ...}}`{see}"
                )
            continue
        try:
            fixed = TypeAdapter(fields[name].rebuild_annotation()).validate_python(
                bench.converter[name]
            )
        except ValidationError as error:
            yield f"its converter.{name} is wrong: {next(explain(error))[1]}{see}"
            continue
        if fixed != asked:
            yield (
                f"its converter is fixed at a {name} of {bench.converter[name]}, not {asked}; "
                f"give setup.{name} that value{see}"
            )
