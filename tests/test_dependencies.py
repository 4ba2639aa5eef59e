"""The packages that the code imports, against those that pyproject.toml declares."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from support.runs import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
OWN = {"psimf", "benchmarks", "support"}
# Snakemake's report needs it, and does not install it.
NOT_IMPORTED = {"pygments"}


def names(requirements):
    return {re.match(r"[\w.-]+", own)[0].lower().replace("_", "-") for own in requirements}


def imported_in(*folders):
    modules = set()
    for file in (file for folder in folders for file in (ROOT / folder).rglob("*")):
        if file.suffix == ".smk":
            modules.update(re.findall(r"^(?:from|import) (\w+)", file.read_text(), re.MULTILINE))
        for node in ast.walk(ast.parse(file.read_bytes())) if file.suffix == ".py" else []:
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module)
    packages = {module.partition(".")[0] for module in modules} - OWN - sys.stdlib_module_names
    installed = packages_distributions()
    return names(installed.get(package, [package])[0] for package in packages)


def test_the_product_declares_just_what_it_imports():
    assert imported_in("psimf", "scripts", "workflow") | NOT_IMPORTED == names(
        PROJECT["dependencies"]
    )


@pytest.mark.parametrize(
    ("folder", "extras"), [("tests", ["dev"]), ("benchmarks", ["dev", "benchmark"])]
)
def test_the_extras_declare_the_rest(folder, extras):
    optional = [own for extra in extras for own in PROJECT["optional-dependencies"][extra]]
    assert imported_in(folder) - names(PROJECT["dependencies"] + optional) == set()


def test_each_dependency_has_a_tested_version():
    pinned = (ROOT / "constraints.txt").read_text().splitlines()
    assert names(PROJECT["dependencies"]) <= names(line for line in pinned if "==" in line)
