"""`psimf run` away from the checkout."""

import shlex
import shutil
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
import yaml
from support.runs import QUICK, ROOT, TABLE1, command, require_namespaces

from psimf import __version__


@pytest.fixture
def installed(tmp_path):
    """Installed from a git URL, which builds the wheel on the way."""
    source, target = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "results", "__pycache__"))
    shutil.copy(ROOT / ".gitignore", source)
    git = "git init -q && git add -A && git -c user.name=t -c user.email=t@example.org commit -qm t"
    subprocess.run(git, shell=True, cwd=source, check=True)
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
    ]
    subprocess.run([*pip, "--target", target, f"git+{source.as_uri()}"], check=True)
    shutil.rmtree(source)
    return target


@pytest.mark.slow
def test_a_read_only_install_with_an_unwritable_home(installed, small_copy, tmp_path):
    require_namespaces()
    folder, home = tmp_path / "work", tmp_path / "home"
    home.mkdir()
    psimf = shlex.join(command(folder, "--mimic", small_copy, settings=QUICK))
    script = f"""for path in {installed} {home}; do mount --bind -o ro $path $path; done
        env -u XDG_CACHE_HOME -u XDG_CONFIG_HOME HOME={home} PYTHONPATH={installed} {psimf}"""
    finished = subprocess.run(
        ["unshare", "-m", "sh", "-ec", script], cwd=folder, capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stderr
    assert pd.read_csv(folder / TABLE1)["status"].tolist() == ["ok"]
    assert (folder / "results/report.html").exists()
    assert list(folder.glob(".snakemake/cache/**/*.nbi")), "the installed kernels were cached"


def test_the_conda_environment_and_the_citation_follow_the_package():
    conda_names = {
        "duckdb": "python-duckdb",
        "isal": "python-isal",
        "matplotlib": "matplotlib-base",
        "snakemake": "snakemake-minimal",
    }
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    expected = {"pip", f"python{project['requires-python']}"}
    for requirement in project["dependencies"]:
        name, bounds = requirement.split(">=")
        expected.add(f"{conda_names.get(name, name)}>={bounds}")
    assert set(yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]) == expected
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__
