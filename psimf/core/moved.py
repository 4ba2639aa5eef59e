"""Pickles name the module of each class, so the module names of version 0.1.0 stay importable."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_HOMES = {
    "basis": "curves.basis",
    "checks": "selective.checks",
    "errors": "core.errors",
    "estimator": "selective.estimator",
    "inference": "selective.inference",
    "method": "selective.method",
    "rates": "core.rates",
    "trajectories": "curves.trajectories",
}


def _new_name(name: str) -> str | None:
    package, first, *rest = [*name.split("."), ""]
    if package != "psimf" or first not in _NEW_HOMES:
        return None
    return ".".join([package, _NEW_HOMES[first], *rest[:-1]])


class _MovedModules:
    """Imports an old name as a module that looks its attributes up in the new one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if _new_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(str(_new_name(module.__name__)))
        vars(module)["__getattr__"] = lambda attribute: getattr(home, attribute)


def keep_old_names() -> None:
    sys.meta_path.append(_MovedModules())
