from psimf.core.files import write_json
from psimf.pipeline.dataset_plan import DATABASES
from psimf.pipeline.extraction import write_extract
from psimf.pipeline.job import running_job
from psimf.sources.extract import describe_dataset

with running_job() as job:
    extracts = job.params.extracts
    for table in job.each([name for name in extracts if extracts[name] not in job.input]):
        write_extract(job, table, extracts)
    facts = describe_dataset(extracts, DATABASES[job.source], job.limits)
    write_json(job.output.dataset_facts, facts)
    job.say(" ".join([f"Data: {facts['label']}.", *facts["cautions"]]))
