"""A plan's `detectors` section: installed detectors by name, and a lab's own."""

from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic import Field

from ...detectors import Detector, Inputs
from ...detectors.own.code import Code
from ...signals import InputError, Settings
from ...signals.errors import unknown
from ...signals.settings import Seconds
from .. import registry
from ..documents.parsing import as_list, place_of
from ..documents.problems import Problems
from ..documents.sources import Sources, merged
from ..judging.answers import describe
from ..judging.detection import DetectorEntry
from ..judging.expectations import Expect
from . import given

OWN_KINDS = {
    "python": "python:PythonDetector",
    "library": "library:LibraryDetector",
    "device": "alarms:DeviceAlarm",
    "line": "alarms:TripLine",
}
"""The key that marks each kind of a lab's own detector."""
_LIBRARY_ENDINGS = (".so", ".dll", ".dylib")


class Patience(Settings):
    timeout: Seconds | None = Field(default=None, gt=0, le=86_400)
    """How long it may take over one capture; 60 s and the capture's length if left out."""


def own_type(kind: str) -> type[Detector]:
    return resolve_name(f"faultlab.detectors.own.{OWN_KINDS[kind]}")


def timeout_key(kind: type[Detector]) -> str:
    """A plug-in's own `timeout` stays its own."""
    return "harness_timeout" if "timeout" in kind.model_fields else "timeout"


def spelling(name: object) -> str:
    """An installed detector's name as it is registered, and any other in lower case."""
    folded = str(name).strip().lower()
    return next((each for each in registry.names("detector") if each.lower() == folded), folded)


def named_by_flag(text: str) -> tuple[str, dict[str, Any]]:
    """The name and settings for `rms`, `mine.py:find` or `mine.so` on a command line."""
    file, _, function = text.rpartition(":")
    if file.lower().endswith(".py") or text.lower().endswith(".py"):
        return function.lower(), {"python": text}
    if text.lower().endswith(_LIBRARY_ENDINGS):
        return Path(text).stem.lower(), {"library": text}
    return spelling(text), {}


def as_mapping(listed: Any) -> dict[str, Any]:
    """A section that may be a plain list of names."""
    if isinstance(listed, dict):
        return listed
    section: dict[str, Any] = {}
    for place, text in enumerate(map(str, as_list(listed)), 1):
        if name := given.name_in(text):
            section[f"{name}-{place}" if name in section else name] = text
        else:
            section[text.lower()] = None
    return section


def spelt_out(section: dict[str, Any]) -> dict[str, Any]:
    """With each bare Python object as `{python: ...}`, so that settings can be laid over it."""
    bare = {key: {"python": text} for key, text in section.items() if given.name_in(text)}
    return merged(section, bare) if bare else section


def parse_detectors(
    listed: Any, problems: Problems, sources: Sources | None = None
) -> tuple[DetectorEntry, ...]:
    """The detectors that a section names, less those that are `off`. This runs no plan's code.

    Without `sources`, as for a stored run, a detector that would run such code is refused.
    """
    entries = []
    for key, settings in spelt_out(as_mapping(listed)).items():
        with problems.at("detectors", key):
            if not _is_off(settings):
                entries.append(_entry(key, settings, problems, sources))
            elif not (sources and key in sources.keys_holding(OWN_KINDS)):
                registry.spelling("detector", key)
    return tuple(filter(None, entries))


def installed_entry(name: str, settings: Any) -> DetectorEntry | None:
    """A stored detector, or None if it is a lab's own code, which a stored run must not run."""
    if _is_own(name, settings) and _kind_of(settings) in ("python", "library"):
        return None
    problems = Problems({}, "")
    entries = parse_detectors({name: settings}, problems)
    problems.raise_any()
    return entries[0]


def _entry(key: str, typed: Any, problems: Problems, sources: Sources | None) -> Any:
    name, where = spelling(key), ("detectors", key)
    kind, own = _type_of(name, typed)
    settings, expect, patience = typed, None, Patience()
    if isinstance(typed, dict):
        settings = dict(typed)
        if not _is_off(wish := settings.pop("expect", False)):
            expect = problems.parse(Expect, wish, *where, "expect")
        for field in Expect.model_fields.keys() & settings.keys() - kind.model_fields.keys():
            problems.add((*where, field), f"it belongs under `expect`: `expect: {{{field}: ...}}`")
            del settings[field]
        patience = problems.parse(
            Patience, {"timeout": settings.pop(timeout_key(kind), None)}, *where
        )
    if own in ("python", "library"):
        if sources is None:
            raise InputError("it is a lab's own code, which only a plan or `replay` may run")
        code = None
        with problems.at(*where, own):
            settings[own], code = _code(own, typed, problems.folder, sources)
        if code is None:
            return None
        settings["code"] = code
    try:
        detector = problems.parse(kind, settings, *where)
        if detector and not isinstance(detector.inputs(), Inputs):
            raise InputError("its `inputs` method must return an Inputs")
    except (Exception, SystemExit) as error:  # a plug-in's validators may fail in any way
        raise InputError(describe(error)) from None
    return detector and patience and DetectorEntry(name, detector, expect, patience.timeout)


def _type_of(name: str, settings: Any) -> tuple[type[Detector], str | None]:
    own = _kind_of(settings)
    if _is_own(name, settings):
        if own is None:
            hint = "For one of your own, give `python`, `library`, `device` or `line`"
            wrong = unknown("detector", name, registry.names("detector"))
            raise InputError(f"{wrong}{'' if wrong.endswith('?') else '.'} {hint}")
        if not 0 < len(name) <= 100 or not name.isprintable():
            raise InputError("a detector's name must be 1 to 100 printable characters")
        return own_type(own), own
    try:
        kind = registry.load("detector", name)
    except SystemExit as error:
        raise InputError(f"it cannot be loaded: {describe(error)}") from None
    if own and own not in kind.model_fields:
        raise InputError(f"'{name}' is an installed detector; give your own another name")
    return kind, None


def _is_own(name: str, settings: Any) -> bool:
    """An object given in Python may bear an installed name, as it may be of that very class."""
    an_object = isinstance(settings, dict) and given.name_in(settings.get("python"))
    return bool(an_object) or name not in registry.names("detector")


def _kind_of(settings: Any) -> str | None:
    return next((k for k in OWN_KINDS if isinstance(settings, dict) and k in settings), None)


def _code(kind: str, typed: dict[str, Any], folder: Path, sources: Sources) -> tuple[str, Code]:
    """The reference with its path in full, and the code that it names."""
    text = str(typed[kind])
    if kind == "python" and given.name_in(text):
        return text, given.code_of(text)
    file, colon, function = text.rpartition(":") if kind == "python" else (text, "", "")
    if kind == "python" and not (file and function.isidentifier()):
        raise InputError(f"name the file and the function in it, as `mine.py:find`, not '{text}'")
    if kind == "library" and Path(file).suffix.lower() in (".c", ".cpp"):
        built = Path(file).with_suffix(".so")
        raise InputError(f"name the built library: cc -shared -fPIC -o {built} {file}")
    # Beside the file that names it, which `extends` may have taken from another folder.
    place = place_of(typed, kind)
    folder = Path(place.file).parent if place and Path(place.file).is_file() else folder
    path = (folder / Path(file).expanduser()).absolute()
    return f"{path}{colon}{function}", Code(sources.digest(path), path, sources.reading)


def _is_off(value: Any) -> bool:
    return value is False or (isinstance(value, str) and value.lower() == "off")
