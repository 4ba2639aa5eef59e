from psimf.analysis.descriptions import describe_selection
from psimf.analysis.stored import read_staged
from psimf.analysis.summaries import read_results, write_result
from psimf.analysis.summaries.cohort import Selection, read_dataset
from psimf.cohort.stays import read_stays
from psimf.cohort.steps import write_stages
from psimf.figures import cohort as figures
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import files
from psimf.report.tables import publish

with running_job() as job:
    output, data = job.output, read_dataset(job.input.copy_facts)
    steps = read_results(Selection, job.input.counts)
    selection = describe_selection(steps, read_staged(job.input.stays))
    write_result(output.summary, selection)
    publish(output.attrition, data.label, selection.attrition, files.ATTRITION)
    publish(output.codes, data.label, selection.matched_codes, files.MATCHED_CODES)
    publish(output.value_counts, data.label, selection.values.items(), "what rows")
    files.stage_criteria(output.criteria, data.label, selection)
    write_stages(job.input.stays, output.stages)

    stays = read_stays(job.input.stays, job.params.window_hours)
    save(figures.attrition_chart(selection.attrition), output.chart, data.stamp)
    save(figures.stage_means(stays), output.stage_means, data.stamp)
    save(figures.trajectories(stays), output.trajectories, data.stamp)
