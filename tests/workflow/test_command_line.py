"""The words after `psimf run`, as Snakemake's own parser then understands them."""

import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from snakemake.cli import parse_args, parse_config
from support.runs import ROOT

from psimf import InputError
from psimf.cli.run import RunArguments
from psimf.pipeline import settings_files
from psimf.pipeline.layout import as_uri, path_in

TEXT = "# à la carte\r\nlabs: {urea: {unit: µmol/L}}\r\n"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parsed(*words, **paths):
    return parse_args(RunArguments(list(words), ROOT).for_snakemake(paths))[1]


def settings_in(options):
    return [json.loads(file.read_text()) for file in options.configfile]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_settings_file_in_any_usual_encoding(encoding, tmp_path):
    (tmp_path / "mine.yaml").write_bytes(TEXT.encode(encoding))
    expected = {"labs": {"urea": {"unit": "µmol/L"}}}
    assert settings_in(parsed("--configfile", "mine.yaml")) == [expected]


@pytest.mark.parametrize("text", ["", "# nothing yet\n", "---\n", "---\n# a\n...\n", "{}"])
def test_a_file_with_no_setting_changes_nothing(text, tmp_path):
    (tmp_path / "mine.yaml").write_text(text)
    assert settings_in(parsed("--configfile=mine.yaml")) == [{}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"method: {log: true}\nmethod: {n_basis: 4}\n", "sets method twice"),
        (b'{"method": {"log": true, "log": false}}', "sets log twice"),
        (b"method:\n\tlog: true\n", "line 2.*indent with spaces"),
        (b'mimic: "C:\\Users\\me"\n', "single quotes"),
        (b"mimic:/data", "space after the colon"),
        (b"mimic: Zo\xc3\xab # \xe0\n", "only partly UTF-8"),
        ("method:\n\xa0\xa0log: true\n".encode(), "non-breaking space at line 2"),
        (b"```yaml\nab: 1\n```\n", "Markdown fence"),
        (b"- a\n", "name: value"),
        (b"a: 1\n---\nb: 2\n", "several parts"),
        (b"a: &a [*a]\n", "anchors"),
        (b"a: !!python/object/apply:os.getcwd []\n", "not valid YAML"),
        (b"[" * 5000, "nested without end"),
        (b"PK\x03\x04\x00\x00\x81", "plain text"),
        (b"#" * 2**21, "over 1 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_file_is_refused_with_its_cause(content, message, tmp_path):
    (tmp_path / "mine.yaml").write_bytes(content)
    with pytest.raises(InputError, match=f"mine.yaml .*{message}"):
        settings_files.read(tmp_path / "mine.yaml")


@pytest.mark.parametrize(
    "words",
    [
        "checks --configfile mine.yaml",
        "--configfile mine.yaml checks",
        "--configfile mine.yaml -- checks",
        "--configfile mine.yaml --config ab=1 checks",
        "--forcerun test --configfile mine.yaml checks",
        "--configfile mine.yaml -n checks",
    ],
)
def test_a_target_may_stand_anywhere(words, tmp_path):
    (tmp_path / "mine.yaml").write_text("ab: 2")
    options = parsed(*words.split())
    assert (list(options.targets), settings_in(options)) == (["checks"], [{"ab": 2}])


@pytest.mark.parametrize("between", [[], ["--configfile"]])
def test_a_shipped_file_by_name_with_the_users_own(between, tmp_path):
    (tmp_path / "mine").write_text("ab: 2")
    kdigo = yaml.safe_load((ROOT / "workflow/settings/kdigo.yaml").read_text())
    assert settings_in(parsed("--configfile", "kdigo", *between, "mine")) == [kdigo, {"ab": 2}]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--configfile kdigoo", "no settings file kdigoo.*one of: kdigo"),
        ("--configfile kdigo mien.yaml", "no settings file mien.yaml"),
        ("--configfile", "needs a value"),
        ("--config mine.yaml", "use --configfile"),
        ("--config method.log=true", "no dotted keys"),
        ("--config ab=1 --config cd=2", "only one"),
    ],
)
def test_what_snakemake_would_drop_or_crash_on_is_refused(words, message):
    with pytest.raises(InputError, match=message):
        parsed(*words.split())


def test_paths_join_the_users_own_config_option():
    options = parsed("-c2", "--config", "ab=1", mimic="/a: #b", eicu="/e")
    expected = {"mimic": "file:///a%3A%20%23b", "eicu": "file:///e", "ab": 1}
    assert (options.cores, parse_config(options.config)) == (2, expected)


@given(st.text(st.characters(exclude_characters="\0/", codec="utf-8"), min_size=1))
def test_any_path_survives_the_journey(name):
    assert path_in(as_uri(f"/data/x{name}")).parts == ("/", "data", f"x{name}")
