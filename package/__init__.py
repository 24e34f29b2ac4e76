"""A hardware-in-the-loop test harness for fault detection. Start from `faultlab.harness.run`."""

# In a checkout the sub-packages lie beside this folder, and import-linter must be told so.
if __spec__:
    __spec__.has_location = False


def __getattr__(name: str) -> str:
    if name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib.metadata import version  # slow to import, and seldom needed

    return version(__name__)
