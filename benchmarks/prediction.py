"""How often cross-validation favours scores or classes, by what is true.

python -m benchmarks.prediction [RUNS]
"""

import sys
from collections import Counter
from itertools import product

import numpy as np

from benchmarks.simulated_outcomes import TRUTHS, draw_outcome
from psimf.study.prediction import relate_to_scores


def main(runs: int) -> None:
    for truth, n, is_timed in product(TRUTHS, (300, 2000), (False, True)):
        found: Counter[str | None] = Counter()
        for run in range(runs):
            scores, classes, endpoint = draw_outcome(truth, n, is_timed, np.random.default_rng(run))
            prognosis = relate_to_scores("", endpoint, scores, np.arange(n), {"": classes})
            found[prognosis.contests[0].favours] += 1
        shares = ", ".join(f"{name} {found[name] / runs:.0%}" for name in ("scores", "classes"))
        print(f"{truth}, n = {n}, {'time to event' if is_timed else 'yes or no'}: {shares}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50)
