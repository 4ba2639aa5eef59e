"""Pickles name the module of each class, so those of earlier releases stay importable."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each module with the names that it, or a part of it, once had. A package's apply to its modules.
_FORMERLY = {
    "classes.model": "classes.settings",
    "core.errors": "errors",
    "core.privacy": "core.binning",
    "core.rates": "rates",
    "curves.design": "basis curves.basis curves.layout",
    "curves.observation_model": "curves.recording",
    "curves.outliers": "curves.wild",
    "curves.trajectories": "trajectories",
    "selective.checks": "checks",
    "selective.checks.repeats": "selective.checks.calibration selective.checks.stability",
    "selective.estimator": "estimator",
    "selective.inference": "inference",
    "selective.inference.selective": "selective.inference.recursive",
    "selective.method": "method",
    "verdict.estimator": "verdict.judged",
    "verdict.projections": "verdict.directions verdict.pieces verdict.probes",
}
_RENAMED = {"Pieces": "GaussianMixture", "Probe": "Projection", "Recording": "ObservationModel"}


def _new_name(name: str) -> str | None:
    for new, olds in _FORMERLY.items():
        for old in (f"psimf.{old}" for old in olds.split()):
            if f"{name}.".startswith(f"{old}."):
                return f"psimf.{new}{name.removeprefix(old)}"
    return None


class _MovedModules:
    """Imports an old name as a module that looks its attributes up in the new one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if _new_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(str(_new_name(module.__name__)))
        vars(module)["__getattr__"] = lambda name: getattr(home, _RENAMED.get(name) or name)


def keep_old_names() -> None:
    sys.meta_path.append(_MovedModules())
