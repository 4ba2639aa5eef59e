"""The user's tables of covariates, such as mimic-code's scores, by stay or by admission."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from psimf.core.errors import InputError
from psimf.pipeline.job import Job
from psimf.pipeline.layout import path_in
from psimf.pipeline.plan import DATABASES
from psimf.reading.formats.blocks import TEXT
from psimf.reading.formats.values import decimal_mark, to_floats, without_missing
from psimf.sources.datasets.description import TableSchema
from psimf.sources.datasets.locate import TableSource, locate_file
from psimf.sources.datasets.table_reader import TableReader
from psimf.sources.extract import extract_table, facts_of
from psimf.sources.source import entry_for

_SETTING, _IDS = "covariates.file", ("stay_id", "hadm_id")
_OURS = ("age", "sex", "stratum", "first_value", "baseline_creatinine")


def _names(outcomes: Mapping[str, Any]) -> list[str]:
    return sorted({*outcomes["covariates"], *outcomes["subgroups"]} - set(_OURS))


def find_covariate_files(
    setting: Any, outcomes: Mapping[str, Any], source: str
) -> list[tuple[TableSource, dict[str, str]]]:
    """Check that a source's tables have an id, and between them the columns that are not ours."""
    names, ids = [name.lower() for name in _names(outcomes)], _IDS[: 1 + (source == "mimic")]
    if isinstance(setting, Mapping) and "file" not in setting:
        setting = setting.get(source)
    columns = dict.fromkeys(ids, "name") | dict.fromkeys(names, "entry")
    table = TableSchema(columns, (), tuple(columns), on_request=True, is_users=True)
    database = replace(DATABASES[source], tables={**DATABASES[source].tables, _SETTING: table})
    found, present = [], list[str]()
    for given in setting if isinstance(setting, list) else [setting]:
        if named := entry_for(given, source):
            path = path_in(named.pop("file"))
            found.append((locate_file(path, _SETTING, _SETTING, database, named), named))
            present += (has := set(TableReader(_SETTING, database, named).open(path)[1]))
            if not has & set(ids) or has <= set(ids):
                raise InputError(
                    f"In {_SETTING}, {path.name} needs the column {' or '.join(ids)}, and one that "
                    "outcomes.covariates or outcomes.subgroups names."
                )
    for name in (name for name in names if present.count(name) != 1):
        raise InputError(
            f"The covariate {name} is none of {', '.join(_OURS)}, so just one table of {_SETTING} "
            f"must have it; for {DATABASES[source].name}, {present.count(name)} do."
        )
    return found


def with_covariate_files(job: Job, stays: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Also return cautions, which quote no value."""
    from psimf.reading.suspects import check_term
    from psimf.study.endpoints import GIVEN

    outcomes, extract, cautions = job.settings["outcomes"], Path(job.scratch, "given.parquet"), []
    for source, named in find_covariate_files(job.config["covariate_files"], outcomes, job.source):
        extract_table(source, extract, job.limits, job.say, {"named": {_SETTING: named}})
        table = pd.read_parquet(extract).drop(columns=facts_of(extract)["lacks"])
        key, ids = next(name for name in _IDS if name in table), stays.index.to_series()
        if key == "hadm_id":
            ids = ids.map(pd.read_parquet(job.config["icustays"]).set_index("stay_id")[key])
        table = table[table[key].isin(ids := ids.astype(str))].drop_duplicates().set_index(key)
        if table.index.has_duplicates or (len(stays) and not len(table)):
            raise InputError(f"A table of {_SETTING} must have one row for each {key} studied.")
        for name in (name for name in _names(outcomes) if name.lower() in table):
            column = ids.map(_typed(table[name.lower()]))
            if len(stays) and check_term(name, column.dropna()):
                cautions.append(f"The covariate {name} has far values, or codes for missing ones.")
            is_flag = column.dtype.kind in "if" and column.dropna().isin([0, 1]).all()
            stays = stays.assign(**{GIVEN + name: column.astype("boolean") if is_flag else column})
    return stays, cautions


def _typed(cells: pd.Series) -> pd.Series:
    """As numbers, if all are. Among words, "none" is a category."""
    words = cells.str.strip().mask(lambda own: own.isin(["", "NA", "NULL"]))
    text = without_missing(pa.array(words, TEXT))
    with suppress(pa.ArrowInvalid):
        mark = decimal_mark([text], ",", f"Export {_SETTING} without thousands marks.") or "."
        numbers = to_floats(text, mark, pa.repeat(False, len(text)))
        return pd.Series(numbers.to_numpy(zero_copy_only=False), cells.index)
    return words
