"""A Python function in a file beside the plan, or an object given through the API."""

import inspect
import pickle
import sys
import traceback
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import Any, cast

from pydantic import Field, ValidationError

from ...signals import Capture, CaptureError, InputError
from ...signals.errors import unknown
from ...signals.units import split_quantity
from ..detector import TRUTH, Detection, Detector, Inputs
from .code import Code, CodeDetector


class PythonDetector(CodeDetector):
    """A function that takes a capture and returns a list of findings."""

    python: str
    """The file and the function in it, as `mine.py:find`."""
    baselines: int = Field(default=0, ge=0, le=100)
    """How many healthy captures it is handed, as a list after the capture."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """Its keyword arguments. A quantity such as `5 ms` arrives as a number in SI units."""

    def inputs(self) -> Inputs:
        return self.code.inputs or replace(super().inputs(), baselines=self.baselines)

    def load(self) -> Callable[[Capture, Sequence[Capture]], Any]:
        found = _object(self.code, self.python.rpartition(":")[2])
        if isinstance(found, type) and issubclass(found, Detector):
            try:
                found = found.model_validate(self.settings)
            except ValidationError as error:
                wrong = error.errors()[0]
                field = ".".join(map(str, ("settings", *wrong["loc"])))
                raise InputError(f"{field}: {wrong['msg']}") from None
        elif isinstance(found, Detector) and self.settings:
            raise InputError("a Detector instance has its settings already; remove `settings`")
        if not isinstance(found, Detector):
            return self._calling(found)
        wanted = found.inputs()
        if wanted.baselines > self.inputs().baselines and not wanted.baseline_optional:
            raise InputError(f"it needs healthy captures; add `baselines: {wanted.baselines}`")
        return found.examine

    def examine(self, capture: Capture, baseline: Sequence[Capture] = ()) -> Detection:
        if self.inputs().channels or self.code.inputs:
            return super().examine(capture, baseline)
        # With no `channels` it gets all that are sound, and hears why if it wants another.
        flaws = {name: self._flaw(name, capture, *baseline) for name in capture.channels}
        sound = tuple(n for n, flaw in flaws.items() if not flaw and not n.startswith(TRUTH))
        try:
            return Detector.examine(self.model_copy(update={"channels": sound}), capture, baseline)
        except CaptureError as error:
            asked = (flaw for name, flaw in flaws.items() if flaw and f"'{name}'" in str(error))
            raise CaptureError(next(asked, str(error))) from None

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        answer = self.load()(capture, baseline)
        if isinstance(answer, Iterable) and not isinstance(answer, str | bytes | dict):
            return Detection(list(answer))
        return cast(Detection, answer)  # the harness checks that

    def _flaw(self, name: str, *captures: Capture) -> str:
        try:
            for capture in captures:
                capture.require(name, self.clipping)
        except CaptureError as error:
            return str(error)
        return ""

    def _calling(self, function: Any) -> Callable[[Capture, Sequence[Capture]], Any]:
        name, count = self.python.rpartition(":")[2], 1 + bool(self.baselines)
        if not callable(function):
            raise InputError(f"'{name}' is not a function")
        try:
            signature = inspect.signature(function)
        except ValueError:  # compiled functions may not say
            signature = None
        # A plan's keys are read in lower case.
        spellings = {each.lower(): each for each in (signature.parameters if signature else ())}
        keywords = {spellings.get(key, key): _in_si(value) for key, value in self.settings.items()}
        try:
            if signature:
                signature.bind(*range(count), **keywords)
        except TypeError as error:
            given = ", ".join(["capture", "baseline"][:count] + [f"{k}=..." for k in keywords])
            raise InputError(
                f"it is called as {name}({given}): {error}; see `settings` and `baselines`"
            ) from None
        return lambda *captures: function(*captures[:count], **keywords)


def _in_si(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _in_si(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_in_si(each) for each in value]
    try:
        size, unit = split_quantity(value)
    except ValueError:
        return value
    return value if unit is None else size


_loaded: dict[str, Any] = {}


def _object(code: Code, name: str) -> Any:
    if code.path is None:
        if code.sha256 not in _loaded:
            _loaded[code.sha256] = _unpickled(code.pickles)
        return _loaded[code.sha256]
    members = vars(_module(code))
    if name not in members:
        offered = (key for key, value in members.items() if callable(value))
        raise InputError(f"{code.path.name}: {unknown('function', name, offered)}")
    return members[name]


def _unpickled(pickles: Sequence[bytes]) -> Any:
    try:
        return pickle.loads(pickles[0])
    except Exception:
        if len(pickles) == 1:
            raise
        return _unpickled(pickles[1:])


@cache
def _module(code: Code) -> ModuleType:
    """From the very bytes that were hashed, and never from a stale `.pyc` file."""
    assert code.path
    path, source = str(code.path), code.read()
    module = ModuleType(f"_{code.path.stem}_{code.sha256[:8]}")
    module.__file__, sys.modules[module.__name__] = path, module
    sys.path.insert(0, str(code.path.parent))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise InputError(f"{error.filename or path}:{error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        where = ":".join(map(str, [path, *lines[-1:]]))
        remedy = "; install it where the detector runs" * isinstance(error, ModuleNotFoundError)
        raise InputError(f"{where}: {type(error).__name__}: {error}{remedy}") from None
    return module
