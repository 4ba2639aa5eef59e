import numpy as np

from psimf.core.files import write_text
from psimf.curves.trajectories import Trajectories
from psimf.pipeline.job import running_job
from psimf.selective.method import Method
from psimf.selective.settings import EXACT_CLUSTERINGS

with running_job() as job:
    curves = Trajectories.from_rows(*np.sort(np.random.default_rng(0).random((2, 20, 9))))
    coefficients = Method().embed(curves)[0]
    # Not a param: the cache changes no result, so another clustering need not embed again.
    if (clustering := job.config["clustering_to_compile"]) in EXACT_CLUSTERINGS:
        Method(clustering=clustering).replicate(coefficients)
    write_text(job.output.marker, "The kernels are in numba's cache.\n")
