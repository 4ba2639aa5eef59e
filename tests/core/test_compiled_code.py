"""What holds for every kernel, whichever package it is in."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import psimf

TESTS = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_kernels_own_tests_pass_with_bounds_checks():
    """Builds with the checks have cache files of their own, so they never mix with the usual."""
    files = sorted(TESTS.rglob("test_*kernels*.py"))
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *files]
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "PYTEST_ADDOPTS": ""}
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-3000:]


def conditional_divisions(function):
    """Lines with `%` or `//` by a variable, under a condition in an innermost loop."""
    for loop in ast.walk(function):
        inside = list(ast.walk(loop))[1:] if isinstance(loop, ast.For | ast.While) else []
        if any(isinstance(node, ast.For | ast.While) for node in inside):
            continue
        for branch in (node for node in inside if isinstance(node, ast.If | ast.IfExp)):
            for node in ast.walk(branch):
                divides = isinstance(getattr(node, "op", None), ast.Mod | ast.FloorDiv)
                if divides and not isinstance(getattr(node, "right", None), ast.Constant):
                    yield node.lineno


def test_no_kernel_has_the_division_that_llvm_miscompiles():
    crashed = "for i in range(q): work[i] = penalties[curve % m] if i == j else 0.0"
    assert list(conditional_divisions(ast.parse(crashed))) == [1]
    kernels = [
        (path.name, node)
        for path in Path(psimf.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if any("kernel" in ast.unparse(mark) for mark in getattr(node, "decorator_list", []))
    ]
    assert len(kernels) > 30
    assert not [(name, line) for name, node in kernels for line in conditional_divisions(node)]
