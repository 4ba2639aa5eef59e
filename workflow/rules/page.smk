# The report, from the summaries and figures that may be shared.

# The default target makes the outputs of these rules for each source. List a new one here.
DESCRIBING = [rules.table1, rules.describe_cohort, rules.describe_groups, rules.draw_fits]
DESCRIPTIONS = [str(path) for step in DESCRIBING for path in step.output]
REPLICATION = [str(path) for path in rules.replication.output if SECOND_SOURCES]
REPLICATION_FIGURE = f"{RESULTS}/figures/replication/{{combination}}.png"


use rule job as report_page with:
    input:
        CURRENT,
        SIGNATURES.format(step=PAGE_STEP),
        [path for path in DESCRIPTIONS + REPLICATION if not path.startswith(RESTRICTED)],
        summary=rules.describe_groups.output.summary,
        tests=plan.tests(),
        comparisons=COMPARISONS,
        replication_figures=expand(each_combination(REPLICATION_FIGURE), source=SECOND_SOURCES),
        checks=lambda _: [f"{MAIN}/summaries/{c}.json" for c in plan.wanted_checks(targets())],
    output:
        page=shared(f"{RESULTS}/report.html", "Table 1"),
        tables=multiext(f"{RESULTS}/tables", ".tex", ".html"),
        provenance=f"{RESULTS}/provenance.json",
    log:
        f"{LOGS}/report_page.log",
    localrule: True
    params:
        job="describing_jobs:report_page",
        notices=plan.notices,


# What the default target makes.
ANSWERS = each_source([*DESCRIPTIONS, *rules.report_page.output])
