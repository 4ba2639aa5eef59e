import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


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
