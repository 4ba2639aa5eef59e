from psimf.analysis.summaries import write_result
from psimf.pipeline.combination import combinations_of
from psimf.pipeline.job import running_job

with running_job() as job:
    for combination, output in combinations_of(job):
        combination.write_labels(output.labels)
        write_result(output.summary, combination.result())
