"""Imports run one way, so that a folder can be read knowing only those below it."""

import ast
from graphlib import TopologicalSorter

from support.runs import ROOT

# From the bottom up, as docs/development.md lists them.
LAYERS = (
    "core curves reading sources cohort selective verdict classes simulation study figures report "
    "one_table pipeline cli"
)
# The estimators' plots, which load Matplotlib only when they are called.
PLOTTING = {"selective.inference.result", "verdict.estimator", "classes.estimator"}
MODULES = {
    ".".join(path.relative_to(ROOT / "psimf").with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "psimf").glob("*/**/*.py")
}


def imports_of(module):
    """Those within functions too."""
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("psimf."):
            home = node.module.removeprefix("psimf.")
            for name in (f"{home}.{alias.name}" for alias in node.names):
                if not (module in PLOTTING and name.startswith("figures.")):
                    yield name if name in MODULES else home


def test_no_import_runs_upwards():
    def layer(module):
        return LAYERS.split().index(module.partition(".")[0])

    assert not [(a, b) for a in MODULES for b in imports_of(a) if layer(b) > layer(a)]


def test_there_is_no_cycle():
    graph = {module: set(imports_of(module)) for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_bytes()) for path in MODULES.values())
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert not {name for name in names if names.count(name) > 1}
