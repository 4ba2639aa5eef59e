"""Which files each analysis reads, so that variants share every step that they leave alone."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from psimf.analysis.checks import CHECKS
from psimf.cohort import checks
from psimf.cohort.labs import verdict_settings
from psimf.cohort.steps import WITHHELD, shareable, step_settings
from psimf.core.errors import InputError
from psimf.pipeline.dataset_plan import DATABASES, DatasetPlan
from psimf.pipeline.layout import RESTRICTED, RESULTS, located, source_of
from psimf.pipeline.own_code import own_code_digests
from psimf.pipeline.settings import Settings, conflict_in, resolve
from psimf.pipeline.unused import unused_settings
from psimf.sources.registry import SOURCES

# The slow steps, each with the one before it. Only a change in their own settings renews them.
STEPS = {
    "cohort": None,
    "stages": "cohort",
    "test": "stages",
    "subtypes": "stages",
    "stability": "test",
    "calibration": "test",
}


class Plan:
    """Building one checks the settings and the copies, so that a fault stops the run at once.

    Methods that Snakemake calls refuse a target by exiting, as an exception would get a traceback.
    """

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.analyses = resolve(config)
        self.main = self.analyses["main"]
        given = [name for name in DATABASES if self.main[name] is not None]
        self.left_out = [database for name, database in DATABASES.items() if name not in given]
        for name in given or ["mimic"]:
            if conflict := checks.conflict_in(SOURCES[name], self.main):
                raise InputError(conflict)
        self.notices = unused_settings(config, self.analyses)
        self.datasets = {name: DatasetPlan(name, self.analyses) for name in given or ["mimic"]}
        self._earlier_checks = {
            check
            for check in CHECKS
            if any((located(RESULTS, name) / f"{check}.csv").exists() for name in self.datasets)
        }

    def dataset_of(self, wildcards: Any) -> DatasetPlan:
        name = source_of(wildcards.source)
        if name not in self.datasets:
            sys.exit(f"psimf: That target needs {DATABASES[name].name}; give --{name} PATH.")
        return self.datasets[name]

    def conflicts(self, wildcards: Any) -> dict[str, str | None]:
        """For each analysis, why it cannot run on a job's source."""
        source = self.dataset_of(wildcards).source
        return {
            name: conflict_in(settings) or checks.conflict_in(source, settings)
            for name, settings in self.analyses.items()
        }

    def params(self, analysis: str, step: str) -> Settings:
        """Just the settings that a step uses."""
        if analysis not in self.analyses:
            sys.exit(f"psimf: That target needs a variant {analysis}, which sensitivity lacks.")
        settings = self.analyses[analysis]
        window = settings["staging"]["window_hours"]
        return {
            "cohort": step_settings("cohort", settings),
            "stages": step_settings("stages", settings),
            "test": {"method": settings["method"], "window_hours": window},
            "subtypes": verdict_settings(settings),
            "stability": settings["stability"],
            "calibration": settings["calibration"],
        }[step]

    def made_from(self, source: str, analysis: str, step: str) -> list[Any]:
        """The data, the settings and the user's own code that a step's outputs depend on."""
        params = self._params_up_to(analysis, step)
        return [self.datasets[source].extracts, params, own_code_digests(params)]

    def owner(self, analysis: str, step: str) -> str:
        """The analysis that runs this one's step: the main one, if nothing differs up to there."""
        is_shared = self._params_up_to(analysis, step) == self._params_up_to("main", step)
        return "main" if is_shared else analysis

    def _params_up_to(self, analysis: str, step: str | None) -> Settings:
        if step is None:
            return {}
        return self._params_up_to(analysis, STEPS[step]) | {step: self.params(analysis, step)}

    def path(self, analysis: str, step: str, name: str) -> str:
        return f"{RESTRICTED}/analyses/{self.owner(analysis, step)}/{name}"

    def tests(self, analysis: str = "main", ending: str = "json") -> list[str]:
        names = self.main["combinations"]
        return [self.path(analysis, "test", f"tests/{name}.{ending}") for name in names]

    def variant_tests(self, wildcards: Any) -> list[str]:
        """Of every analysis that can run, the main one first."""
        names = [name for name, conflict in self.conflicts(wildcards).items() if not conflict]
        return [path for name in names for path in self.tests(name)]

    def wanted_checks(self, targets: Iterable[str]) -> list[str]:
        """The report holds the checks that are asked for now, and those that were run before."""
        names = {Path(target).stem for target in targets} | self._earlier_checks
        return [check for check in CHECKS if names & {"checks", check}]

    @property
    def input_files(self) -> list[str]:
        return [
            f
            for dataset in self.datasets.values()
            for files in dataset.files.values()
            for f in files
        ]

    @property
    def shareable_settings(self) -> Settings:
        settings = shareable(self.main)
        del settings["simulations"]
        settings |= {name: WITHHELD for name in DATABASES if settings[name] is not None}
        if settings["replication"]["model"] is not None:
            settings["replication"] = settings["replication"] | {"model": WITHHELD}
        return settings
