"""Alembic migrations, one for each format of the results database."""

import threading
from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

from ..sql import views
from ..tables import totals

_ALEMBIC = threading.Lock()
"""Alembic keeps its connection in a global."""


def upgrade(connection: Connection) -> None:
    """Bring the database to the newest format, within the caller's transaction."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    views.drop(connection)
    with _ALEMBIC:
        command.upgrade(config, "head")
    views.create(connection)
    totals.sum_blocks(connection)
