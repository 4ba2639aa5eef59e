"""The same data under other reasonable settings."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd
from sklearn.base import clone

from psimf.core.errors import InputError, PsimfWarning
from psimf.selective.estimator import PSIMF

_USUAL_VARIANTS: dict[str, dict[str, Any]] = {
    "ward": {"clustering": "ward"},
    "log": {"log": True},
    "finite_sample": {"covariance": "estimated"},
}


def sensitivity(
    model: PSIMF, frame: pd.DataFrame, variants: Mapping[str, Mapping[str, Any]] | None = None
) -> pd.DataFrame:
    """Fit `model`, then each named variant of its settings, and return one row for each.

    The default variants are `ward`, log values and the finite-sample test. A variant that cannot
    be run on these data gets a row whose `note` says why.

    Examples
    --------
    >>> table = psimf.sensitivity(model, frame, {"ward": {"clustering": "ward"}})
    >>> table[["variant", "n1", "n2", "pvalue"]].round(2)
      variant   n1   n2  pvalue
    0    main  204   96    0.82
    1    ward  184  116    0.27
    """
    variants = _USUAL_VARIANTS if variants is None else variants
    for name, changes in variants.items():
        if unknown := sorted(set(changes) - set(model.get_params())):
            raise InputError(f"The variant {name!r} sets {unknown}, which PSIMF does not have.")
    columns = ["n", "n1", "n2", "pvalue", "log10_pvalue"]
    rows = []
    for name, changes in [("main", {}), *variants.items()]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", PsimfWarning)  # they go into the note
                result = clone(model).set_params(**changes).fit(frame).result_
        except InputError as error:
            rows.append([name, *[None] * len(columns), str(error)])
        else:
            rows.append([name, *(getattr(result, c) for c in columns), " ".join(result.warnings)])
    table = pd.DataFrame(rows, columns=["variant", *columns, "note"])
    return table.astype(dict.fromkeys(columns[:3], "Int64"))
