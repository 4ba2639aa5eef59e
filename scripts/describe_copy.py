from psimf.core.files import write_json
from psimf.pipeline.copy_plan import DATABASES
from psimf.pipeline.job import running_job
from psimf.sources.extract import describe_copy

with running_job() as job:
    facts = describe_copy(dict(job.input.items()), DATABASES[job.source], job.limits)
    write_json(job.output.copy_facts, facts)
    job.say(" ".join([f"Data: {facts['label']}.", *facts["cautions"]]))
