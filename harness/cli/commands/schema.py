"""`schema`."""

import json
from typing import Annotated

from typer import Argument, Typer

from ....signals.errors import choose


def schema(kind: Annotated[str, Argument(metavar="KIND", help="plan or bench.")]) -> None:
    """Print the JSON Schema of plans or benches, with any plug-ins, for an editor."""
    from ...plans.schemas import bench_schema, plan_schema

    makers = {"plan": plan_schema, "bench": bench_schema}
    print(json.dumps(makers[choose("schema", kind, makers)]()))


def register(app: Typer) -> None:
    app.command()(schema)
