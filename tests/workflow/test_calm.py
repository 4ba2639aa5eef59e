"""What a run shows: its progress, its failures and its last lines."""

import contextlib
import os
import re
import subprocess

import pytest
from support.runs import PSIMF, QUICK, TABLE1, command, files_of, run

from psimf.core.parallel import listening, parallel_map
from psimf.pipeline.terminal import Display, Step, answers, current_step

OWN_CODE = """
import os, signal, sys, tempfile, time

def halves(X):
    mood = os.environ["MOOD"]
    time.sleep(0.02)
    if mood == "raises":
        print("printed secret", tempfile.mkstemp()[1])
        raise ValueError("quoted secret")
    if mood == "dies":
        os.kill(os.getpid(), signal.SIGKILL)
    return X[:, 0] > X[:, 0].mean()
"""


def test_the_step_that_has_run_longest_is_named():
    steps = [Step("check", "first", is_done=True, share=1), Step("check", "next", share=0.4)]
    assert current_step(steps) == "next 40%"
    assert current_step([*steps, Step("check", "last")]) == "next 40% (+1)"


def test_plain_lines_are_few_but_last_for_a_long_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    display = Display({}, {}, 12)
    due = list(display._due)
    display.close()
    assert len(due) + display.lines_printed == 12
    assert due[-1] == pytest.approx(3600)


def test_only_the_outermost_pass_reports():
    shares = []
    with listening(shares.append):
        parallel_map(lambda _: parallel_map(abs, [1, 2, 3], 1, None), [1, 2], 1, None)
    assert shares == [0, 0.5, 1]


@pytest.mark.parametrize("sources", [["mimic"], ["mimic", "eicu"], ["mimic", "eicu", "hospital"]])
def test_the_answers_fit_and_no_table_loses_its_caution(sources, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for source in sources:
        folder = tmp_path / "results" / source.replace("mimic", "")
        folder.mkdir()
        rows = "".join(f"| {source} {k} |\n" for k in range(8))
        notes = "- The selective p-value is valid.\n- Warnings: a.\n- It may be cut short.\n"
        (folder / "table1.md").write_text(f"Table of {source}\n\n| :- |\n{rows}\n{notes}")
        (folder / "subtypes.md").write_text(f"Verdicts of {source}\n\n{rows}")
    text = answers(sources, 44)
    assert len(text.splitlines()) <= 44
    assert text.count("cut short") == text.count("Table of")
    assert text.index("Table of mimic") < text.index("Verdicts of mimic")
    assert ("Not shown here" in text) == (len(sources) == 3)


@pytest.mark.xdist_group("calm")
class TestOwnClustering:
    """The tests share a folder, in which only the last job changes."""

    @pytest.fixture(scope="class")
    @classmethod
    def folder(cls, tmp_path_factory):
        folder = tmp_path_factory.mktemp("calm")
        (folder / "own.py").write_text(OWN_CODE)
        return folder

    @pytest.fixture
    def settings(self, small_copy):
        method = {"clustering": "own:halves", "n_draws": 120}
        return QUICK | {"mimic": str(small_copy), "method": method}

    def failure(self, folder, settings, mood):
        options = dict(settings=settings, succeeds=False, env={"MOOD": mood}, psimf=PSIMF)
        output = run(folder, TABLE1, "-c1", **options)
        return [line for line in output.splitlines() if not line.startswith("[")]

    def test_what_a_library_prints_or_writes_stays_restricted(self, folder, settings):
        cause, log = self.failure(folder, settings, "raises")
        assert cause.startswith("psimf: Unexpected ValueError")
        assert log == "Log: results/logs/test/main.log"
        secrets = {name: text for name, text in files_of(folder).items() if b"secret" in text}
        assert list(secrets) == ["results/restricted/errors/test.main.txt"]
        (details,) = secrets.values()
        assert f"printed secret {folder}/results/restricted/".encode() in details
        assert b"quoted secret" in details
        assert not any("secret" in log.read_text() for log in folder.glob(".snakemake/log/*"))

    def test_a_killed_job_is_explained(self, folder, settings):
        cause, _ = self.failure(folder, settings, "dies")
        assert "The step test stopped without giving a cause, most likely killed" in cause

    def test_a_terminal_gets_one_line_that_follows_the_sampler(self, folder, settings):
        pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
        screen, terminal = pty.openpty()
        termios.tcsetwinsize(terminal, (24, 100))
        arguments = command(folder, TABLE1, "-c1", settings=settings)
        env = os.environ | {"MOOD": "calm", "TERM": "xterm"}
        with subprocess.Popen(
            arguments, cwd=folder, env=env, stdout=subprocess.DEVNULL, stderr=terminal
        ) as process:
            os.close(terminal)
            shown = b""
            with os.fdopen(screen, "rb", buffering=0) as stream, contextlib.suppress(OSError):
                while chunk := stream.read(4096):
                    shown += chunk
        assert process.returncode == 0
        assert b"\n" not in shown
        shares = re.findall(r"steps: test (\d+)%", shown.decode())
        assert len(set(shares)) >= 2
        assert not list(folder.glob("results/restricted/errors/*"))
