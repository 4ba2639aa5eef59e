# The report, from the summaries and figures that may be shared.

# The default target makes the outputs of these rules for each source. List a new one here.
DESCRIBING = [
    rules.table1,
    rules.verdict_tables,
    rules.judge_classes,
    rules.describe_cohort,
    rules.describe_groups,
]
DESCRIPTIONS = [str(path) for step in DESCRIBING for path in step.output]
REPLICATION = [str(path) for path in rules.replication.output if SECOND_SOURCES]


rule report_page:
    """Writing the report"""
    input:
        CURRENT,
        tests=plan.tests(),
        verdicts=VERDICTS,
        verdict_figures=figures_of("subtypes"),
        comparisons=COMPARISONS,
        replication_figures=figures_of("replication", source=SECOND_SOURCES),
        dataset_facts=DATASET_FACTS,
        counts=COUNTS,
        selection=rules.describe_cohort.output.summary,
        groups=rules.describe_groups.output.summary,
        described=rules.judge_classes.output.summary,
        prognoses=rules.describe_groups.output.prognoses,
        files=[
            path
            for path in DESCRIPTIONS + REPLICATION
            if not path.startswith((RESTRICTED, f"{RESULTS}/figures/subtypes/"))
        ],
        checks=check_outputs,
    output:
        page=shared(f"{RESULTS}/report.html", "Table 1"),
        provenance=f"{RESULTS}/provenance.json",
    log:
        f"{LOGS}/report_page.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        notices=plan.notices,
    script:
        "../../scripts/report_page.py"


# What the default target makes.
ANSWERS = each_source([*DESCRIPTIONS, *rules.report_page.output])
