import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Compile once, and in a process of its own: one that compiles rounds sums differently."""
    paths = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    os.environ["PYTHONPATH"] = os.pathsep.join(paths)  # for the server of `support.warm`
    if config.getoption("numprocesses", None) and not hasattr(config, "workerinput"):
        # The workers fill the cores, so threads within each would only wait for one another.
        os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))
        code = "from psimf.pipeline.fitting_jobs import load_kernels; load_kernels({!r})"
        commands = ([sys.executable, "-c", code.format(name)] for name in ("verdict", "energy"))
        for process in list(map(subprocess.Popen, commands)):
            process.wait()


@pytest.fixture(scope="session")
def reference():
    """The reference files, which are not part of the project; see docs/development.md."""
    folder = os.environ.get("PSIMF_REFERENCE_DIR")
    if not folder:
        pytest.skip("PSIMF_REFERENCE_DIR is not set")
    return Path(folder).absolute()


@pytest.fixture(scope="session")
def demo(reference):
    return reference / "data" / "mimic-iv-demo"


@pytest.fixture(scope="session")
def small_copy(tmp_path_factory):
    from psimf.sources.mimic.synthetic import write_synthetic_copy

    folder = tmp_path_factory.mktemp("small") / "copy"
    write_synthetic_copy(folder, stays=400, seed=3)
    return folder
