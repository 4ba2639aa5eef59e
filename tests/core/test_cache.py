"""The cache of compiled kernels, as separate processes see it."""

import os
import subprocess
import sys

HEADER = "from psimf.core.arrays import kernel\n"


def test_each_processor_compiles_once_into_its_own_files_and_edits_are_seen(tmp_path):
    def run(**variables):
        code = "from outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    inner = HEADER + "@kernel\ndef inner():\n    return {}\n"
    (tmp_path / "inner.py").write_text(inner.format(1))
    (tmp_path / "outer.py").write_text(
        HEADER + "from inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    assert [run(), run(NUMBA_CPU_NAME="generic"), run()] == [["1", "0"], ["1", "0"], ["1", "1"]]
    assert len(list(tmp_path.rglob("outer*.nbi"))) == 2
    (tmp_path / "inner.py").write_text(inner.format(2))
    assert run() == ["2", "0"]
