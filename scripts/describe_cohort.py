from psimf.analysis.descriptions import describe_selection
from psimf.analysis.stored import read_stay_table
from psimf.analysis.summaries import read_results, write_result
from psimf.analysis.summaries.cohort import Selection, read_dataset
from psimf.cohort.stays import read_stays
from psimf.cohort.steps import write_curves, write_stages
from psimf.figures import cohort as figures
from psimf.figures.style import save
from psimf.pipeline.job import running_job
from psimf.report import files
from psimf.report.tables import publish

with running_job() as job:
    output, data = job.output, read_dataset(job.input.dataset_facts)
    steps = read_results(Selection, job.input.counts)
    selection = describe_selection(steps, read_stay_table(job.input.stays))
    write_result(output.summary, selection)
    publish(output.attrition, data.label, selection.attrition, files.ATTRITION)
    publish(output.codes, data.label, selection.matched_codes, files.MATCHED_CODES)
    publish(output.value_counts, data.label, selection.values.items(), "what rows")
    for path in output.criteria:
        files.stage_criteria(path, data.label, selection)
    write_stages(job.input.stays, output.stages)
    write_curves(job.input.stays, output.curves)

    stays = read_stays(job.input.stays, job.params.window_hours)
    save(figures.attrition_chart(selection.attrition), output.chart, data.stamp)
    save(figures.stratum_means(stays), output.means, data.stamp)
    save(figures.trajectories(stays), output.trajectories, data.stamp)
