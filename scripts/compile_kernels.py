from dataclasses import replace

import numpy as np

from psimf.core.files import write_text
from psimf.curves.trajectories import Trajectories
from psimf.pipeline.job import running_job

with running_job() as job:
    curves = Trajectories.from_rows(*np.sort(np.random.default_rng(0).random((2, 100, 9))))
    if job.wildcards.kernels == "verdict":
        from psimf.verdict.fitting import fit_verdict
        from psimf.verdict.settings import VerdictSettings

        # Exact values, and counts for the kernels of all inexact ones.
        counts = replace(curves, values=np.floor(6 * curves.values))
        for own, scale in ((curves, "raw"), (counts, "count")):
            fit_verdict(own, VerdictSettings(scale=scale, n_splines=4))
    else:
        from psimf.selective.method import Method

        method = Method(clustering=job.wildcards.kernels)
        method.replicate(method.embed(curves)[0])
    write_text(job.output.marker, "The kernels are in numba's cache.\n")
