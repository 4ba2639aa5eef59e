from psimf.core.files import read_json, write_json, write_text
from psimf.pipeline.job import running_job
from psimf.report.labels import with_cautions
from psimf.report.page import Findings, render_page
from psimf.report.provenance import provenance

with running_job() as job:
    findings = Findings(
        list(map(read_json, job.input.tests)),
        list(map(read_json, job.input.verdicts)),
        job.input.verdict_figures,
        [found for path in job.input.comparisons for found in read_json(path)],
        job.input.replication_figures,
        job.params.notices,
    )
    copy = with_cautions(job.copy, map(read_json, job.input.counts))
    record = provenance(job.params.settings, copy)
    write_json(job.output.provenance, record)
    write_text(
        job.output.page, render_page(findings, record, [*job.input.files, *job.input.checks])
    )
