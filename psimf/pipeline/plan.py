"""Which files each analysis reads, so that variants share every step that they leave alone."""

import csv
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from psimf.cohort import checks
from psimf.cohort.features import verdict_settings
from psimf.cohort.steps import WITHHELD, extract_settings, needed_tables, shareable, step_settings
from psimf.core.errors import InputError
from psimf.core.files import read_json, short_hash
from psimf.pipeline.layout import (
    DATASET_FACTS,
    RESTRICTED,
    RESULTS,
    SHORT_EXTRACTS,
    SYNTHETIC_DATASET,
    located,
    path_in,
    source_of,
)
from psimf.pipeline.own_code import code_digest, own_code_digests
from psimf.pipeline.settings import Settings, conflict_in, resolve, unused_settings
from psimf.sources.datasets.description import Database
from psimf.sources.datasets.locate import TableSource, locate_dataset, locate_file
from psimf.sources.registry import SOURCES
from psimf.sources.source import SETTING_OF, own_entries
from psimf.study.labels import CHECKS

DATABASES = {name: source.database for name, source in SOURCES.items()}
SYNTHETIC_PREFIX = "synthetic"
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, csv.Error)
# The slow steps, each with the one before it. Only a change in their own settings renews them.
STEPS = {
    "cohort": None,
    "stages": "cohort",
    "test": "stages",
    "subtypes": "stages",
    "classes": "subtypes",
    "stability": "test",
    "calibration": "test",
}
_JOBS = {"cohort": ("cohort_jobs", "*.sql"), "classes": ("judging_jobs",)}
_JOBS["stages"] = _JOBS["cohort"]


class DatasetPlan:
    """With no path in the settings, the copy is the synthetic one."""

    def __init__(self, name: str, analyses: Mapping[str, Settings]) -> None:
        self.source, self.database, main = SOURCES[name], DATABASES[name], analyses["main"]
        tables = self.database.tables
        needed = needed_tables(self.source, analyses.values())
        self.extract_settings = extract_settings(self.source, analyses.values())
        self.is_synthetic = main[name] is None
        stored = [table for table in needed if not tables[table].is_users]
        marked = (self.database.synthetic_mark or ())[:1]
        found = {} if self.is_synthetic else _locate(main[name], self.database, stored, marked)
        named = self.extract_settings["named"]
        for table, entry in own_entries(main, name).items():
            path = path_in(entry["file"])
            found[table] = locate_file(path, SETTING_OF[table], table, self.database, named[table])
        read = {*needed, *found, *(marked if self.is_synthetic else ())}
        self.tables = [table for table in tables if table in read]
        self.files = {table: list(map(str, source.files)) for table, source in found.items()}
        self.long_tables = [table for table in self.tables if tables[table].is_long]
        # Each name holds all that the file is made from, so another copy cannot reuse it.
        self.extracts: dict[str, str] = {}
        for table in sorted(self.tables, key=lambda table: bool(tables[table].reads)):
            origin = found[table].fingerprint if table in found else main["synthetic"]
            dictionaries = [self.extracts[other] for other in tables[table].reads]
            own = self.database.fingerprint(table, origin, self.extract_settings), named.get(table)
            prefix = SYNTHETIC_PREFIX if self.is_synthetic else ""
            made_from = [code_digest("reading_jobs"), own, dictionaries]
            file = f"{table}.{prefix}{short_hash(made_from)}.parquet"
            folder = f"{RESTRICTED}/extract" if table in self.long_tables else SHORT_EXTRACTS
            self.extracts[table] = (located(folder, name) / file).as_posix()

    @property
    def lacks_extracts(self) -> bool:
        return not all(Path(path).exists() for path in self.extracts.values())


def _locate(
    setting: str, database: Database, tables: list[str], if_present: Iterable[str]
) -> dict[str, TableSource]:
    path = path_in(setting)
    sources = locate_dataset(path, database, tables, if_present)
    here = Path.cwd().resolve()
    if path.is_dir() and any(source.surrounds(here) for source in sources.values()):
        raise InputError(
            f"The results would be written inside the {database.name} copy. "
            "Run from another folder, or give --directory."
        )
    return sources


def refuse_to_replace(left_out: Iterable[Database]) -> None:
    for database in left_out:
        name = database.setting
        if _holds_results_of_a_dataset(name):
            folders = [f"{located(pattern, name)}/" for pattern in (RESULTS, RESTRICTED)]
            raise InputError(
                f"{folders[0]} holds results of your {database.name} data, but this run gives no "
                f"path to it, so nothing was changed. Give the path again (--{name} PATH, "
                f"{name.upper()}=PATH for make, or the setting {name}). For a run without it, "
                "choose another folder with --directory, or first delete "
                f"{folders[0] if name == 'mimic' else ' and '.join(folders)}."
            )


def _holds_results_of_a_dataset(source: str) -> bool:
    """Any one sign is enough: a run may have stopped early, or files may have been deleted."""
    with suppress(*_UNREADABLE):
        if read_json(located(RESULTS, source) / "provenance.json")["settings"][source]:
            return True
    with suppress(*_UNREADABLE):
        if not read_json(located(DATASET_FACTS, source))["synthetic"]:
            return True
    for table in located(RESULTS, source).glob("*.csv"):
        with suppress(*_UNREADABLE), table.open(encoding="utf-8", newline="") as file:
            label = next(csv.DictReader(file), {})["data"]
            if table.stem in ("table1", "attrition") and label != "synthetic":
                return True
    if source == "mimic" and Path(SYNTHETIC_DATASET).exists():
        return False  # the first synthetic extracts had no prefix
    extracts = (located(RESTRICTED, source) / "extract").rglob("[!.]*.parquet")
    return any(f".{SYNTHETIC_PREFIX}" not in file.name for file in extracts)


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
        test = {"method": settings["method"], "window_hours": window}
        return {
            "cohort": step_settings("cohort", settings),
            "stages": step_settings("stages", settings),
            "test": test,
            "classes": test | {name: settings[name] for name in ("classes", "combinations")},
            "subtypes": verdict_settings(settings),
            "stability": settings["stability"],
            "calibration": settings["calibration"],
        }[step]

    def made_from(self, source: str, analysis: str, step: str) -> list[Any]:
        """The data, the settings and the code that a step's outputs depend on."""
        params = self._params_up_to(analysis, step)
        code = [code_digest(*_JOBS.get(own, ["fitting_jobs"])) for own in params]
        return [self.datasets[source].extracts, params, code, own_code_digests(params)]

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
