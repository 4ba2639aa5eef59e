"""Which files each analysis reads, so that variants share every step that they leave alone."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from psimf import __version__
from psimf.cohort.steps import step_settings
from psimf.core.errors import InputError
from psimf.core.files import short_hash
from psimf.pipeline.settings import Settings, conflict_in, resolve
from psimf.sources.copies.locate import MODULES, TableSource, locate_copy
from psimf.sources.mimic.tables import TABLES

RESTRICTED = "results/restricted"
SYNTHETIC_COPY = f"{RESTRICTED}/synthetic"
CHECKS = ("stability", "calibration", "sensitivity")

_EMBEDDING = ("basis", "n_basis", "rho", "ridge", "log")
_STEPS = ("cohort", "stages", "embedding", "test")


class Plan:
    """Building one checks the settings and the copy, so that a fault stops the run at once."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.analyses = resolve(config)
        self.main = self.analyses["main"]
        self.conflicts = {name: conflict_in(settings) for name, settings in self.analyses.items()}
        self.is_synthetic = self.main["mimic"] is None
        if self.is_synthetic:
            self.files: dict[str, list[str]] = {}
            self.fingerprints = dict.fromkeys(
                TABLES, short_hash([self.main["synthetic"], __version__])
            )
        else:
            sources = _locate(self.main["mimic"])
            self.files = {table: list(map(str, s.files)) for table, s in sources.items()}
            self.fingerprints = {table: source.fingerprint for table, source in sources.items()}

    def extract(self, table: str) -> str:
        """The name holds the source's fingerprint, so another copy cannot reuse the file."""
        return f"{RESTRICTED}/extract/{table}.{self.fingerprints[table]}.parquet"

    def extracts(self, *tables: str) -> dict[str, str]:
        return {table: self.extract(table) for table in tables or TABLES}

    def params(self, analysis: str, step: str) -> Settings:
        """Just the settings that a step uses."""
        settings = self.analyses[analysis]
        method, window = settings["method"], settings["staging"]["window_hours"]
        return {
            "cohort": {"cohort": settings["cohort"], "version": __version__},
            "stages": step_settings("stages", settings),
            "embedding": {"method": {k: method[k] for k in _EMBEDDING}, "window_hours": window},
            "test": {"method": method, "window_hours": window},
        }[step]

    def signatures(self) -> list[str]:
        """What the main analysis's cohort, stages and tests must have been made with."""
        return [short_hash(self.params("main", step)) for step in ("cohort", "stages", "test")]

    def path(self, analysis: str, step: str, name: str) -> str:
        """A step's output: the main analysis's own, if nothing differs up to that step."""
        steps = _STEPS[: _STEPS.index(step) + 1]
        is_shared = all(self.params(analysis, s) == self.params("main", s) for s in steps)
        return f"{RESTRICTED}/analyses/{'main' if is_shared else analysis}/{name}"

    def tests(self, analysis: str = "main", ending: str = "json") -> list[str]:
        names = [] if self.conflicts[analysis] else self.main["combinations"]
        return [self.path(analysis, "test", f"tests/{name}.{ending}") for name in names]

    @property
    def shareable_settings(self) -> Settings:
        settings = {name: value for name, value in self.main.items() if name != "simulations"}
        return settings | {"mimic": None if self.is_synthetic else "(path withheld)"}


def _locate(mimic: str) -> dict[str, TableSource]:
    if mimic.startswith("file:///"):  # from `psimf run`
        mimic = unquote(mimic.removeprefix("file://"), errors="surrogateescape")
    path = Path(os.path.expanduser(mimic)).absolute()
    sources = locate_copy(path)
    for source in sources.values():
        folder = source.files[0].parent.resolve()
        copy = folder.parent if folder.name.lower() in MODULES else folder
        if path.is_dir() and Path.cwd().resolve().is_relative_to(copy):
            raise InputError(
                "The results would be written inside the MIMIC-IV copy. "
                "Run from another folder, or give --directory."
            )
    return sources


def wanted_checks(targets: Any) -> list[str]:
    """The report holds the checks that are asked for now, and those that were run before."""
    names = {str(target) for target in targets}
    return [
        check
        for check in CHECKS
        if names & {"checks", check} or Path(f"results/{check}.csv").exists()
    ]
