from psimf.analysis.summaries import read_result
from psimf.analysis.summaries.cohort import Dataset
from psimf.analysis.summaries.verdicts import Replication
from psimf.figures.evidence import replication_chart
from psimf.figures.style import save
from psimf.pipeline.job import running_job

with running_job() as job:
    results = read_result(list[Replication], job.input.comparisons)
    for found, (_, output) in zip(results, job.by_combination(), strict=True):
        stamp = Dataset(found.second_data, synthetic=found.synthetic).stamp
        save(replication_chart(found), output.figure, stamp)
