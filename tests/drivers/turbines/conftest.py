import asyncio
import sys

import pytest


@pytest.fixture(autouse=True)
def _selector_loop():
    """aiomqtt needs it. faultlab chooses it itself, but these tests call `asyncio.run`."""
    if sys.platform != "win32":
        yield
        return
    asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
    yield
    asyncio.set_event_loop_policy(None)
