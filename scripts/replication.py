from psimf.analysis.summaries import read_results
from psimf.analysis.summaries.verdicts import Replication
from psimf.core.files import write_text
from psimf.pipeline.job import running_job
from psimf.report import files, replication
from psimf.report.labels import words_of

with running_job() as job:
    results = [
        own for part in read_results(list[Replication], job.input.comparisons) for own in part
    ]
    data = replication.data_label(results)
    files.replications(job.output.csv, data, results)
    files.hospitals(job.output.hospitals, data, results)
    files.outcomes(job.output.outcomes, data, replication.outcome_rows(results), "source")
    tables = replication.tables(results, words_of(job.settings))
    write_text(job.output.markdown, "\n".join(table.markdown() for table in tables))
