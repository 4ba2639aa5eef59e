from psimf.analysis.combinations import write_embedding
from psimf.cohort.stays import read_stays
from psimf.pipeline.job import running_job
from psimf.pipeline.own_code import build_options
from psimf.selective.method import Method

with running_job() as job:
    settings = job.params.settings
    stays = read_stays(job.input.stays, settings["window_hours"])
    write_embedding(job.output.embedding, stays, Method(**build_options(settings["method"])))
