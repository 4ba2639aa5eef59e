from psimf.cohort.extract import describe_copy
from psimf.files import write_json
from psimf.pipeline.job import running_job

with running_job() as job:
    facts = describe_copy(dict(job.input.items()))
    write_json(job.output.copy_facts, facts)
    job.say(" ".join([f"Data: {facts['label']}.", *facts["cautions"]]))
