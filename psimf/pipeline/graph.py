"""The jobs that the settings ask for, each with a signature of all that it is made from."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.exceptions import InputFunctionException
from snakemake.iocontainers import Wildcards

from psimf.core.errors import InputError
from psimf.core.files import short_hash
from psimf.pipeline.layout import MESSAGES
from psimf.pipeline.ledger import job_name
from psimf.pipeline.own_code import own_code_digests
from psimf.pipeline.paths import workflow_folder

SIGNATURE = "signature"
_CODE = (".py", ".sql", ".j2", ".css", ".smk")


@dataclass(frozen=True, eq=False)
class PlannedJob:
    name: str
    outputs: tuple[str, ...]
    logs: tuple[str, ...]
    needs: tuple["PlannedJob", ...]
    signature: str


class JobGraph:
    """Unlike Snakemake's own graph, it covers any target, whichever one is being made."""

    def __init__(self) -> None:
        self.rules: list[Any] = []
        self._jobs: dict[str, PlannedJob] = {}

    def job(self, rule: Any, wildcards: dict[str, str]) -> PlannedJob:
        name = job_name(rule.name, wildcards.items())
        if name not in self._jobs:
            values = Wildcards(fromdict=wildcards)
            inputs = _inputs(rule, wildcards)
            needs = tuple(filter(None, map(self.maker_of, inputs)))
            params = {
                key: value(values) if callable(value) else value
                for key, value in rule.params.items()
                if key != SIGNATURE
            }
            outputs = tuple(map(str, rule.expand_output(wildcards)[0]))
            made_from = [
                *(_psimf_digest(), params, own_code_digests(params), inputs, outputs),
                *(job.signature for job in needs),
            ]
            logs = (*map(str, rule.expand_log(wildcards)), f"{MESSAGES}/{name}.txt")
            self._jobs[name] = PlannedJob(name, outputs, logs, needs, short_hash(made_from))
        return self._jobs[name]

    def rule_for(self, path: str) -> tuple[Any, dict[str, str]] | None:
        for rule in self.rules:
            for output in rule.output:
                if match := output.match(path):
                    return rule, match.groupdict()
        return None

    def maker_of(self, path: str) -> PlannedJob | None:
        found = self.rule_for(path)
        return self.job(*found) if found else None

    def behind(self, targets: Iterable[str]) -> set[PlannedJob]:
        """All the jobs that these rules or files rest on. Snakemake refuses unknown ones."""
        rules = {rule.name: rule for rule in self.rules if not rule.has_wildcards()}
        waiting = [self.job(rules[t], {}) if t in rules else self.maker_of(t) for t in targets]
        found = set()
        while waiting:
            if (job := waiting.pop()) and job not in found:
                found.add(job)
                waiting += job.needs
        return found


def _inputs(rule: Any, wildcards: dict[str, str]) -> list[str]:
    try:
        return [str(path) for path in rule.expand_input(wildcards)[0]]
    except InputFunctionException as error:
        if isinstance(error.__context__, InputError):  # it needs no traceback
            raise error.__context__ from None
        raise


@cache
def _psimf_digest() -> str:
    """Of the code itself, since a checkout changes without a new version number."""
    digest = hashlib.sha256()
    folder = workflow_folder()
    for root in (Path(__file__).parents[1], folder / "scripts", folder / "workflow"):
        for file in sorted(file for file in root.rglob("[!.]*") if file.suffix in _CODE):
            digest.update(file.read_bytes())
    return digest.hexdigest()
