# What each file is made from, and the rule that removes it when that changes.
# psimf/pipeline/renewal.py gives the reasons.

from psimf.pipeline.terminal import Closing


use rule job as remove_outdated with:
    input:
        lambda wildcards: due_if(renewal.has_changed(wildcards.step), wildcards.step),
        before_removing,
    output:
        signature=SIGNATURES,
    log:
        "results/restricted/signatures/{step}.log",
    priority: 5
    localrule: True
    params:
        job="renewal:remove_outdated",
        step=lambda wildcards: renewal.steps.get(wildcards.step),


# The slow steps, which only a change in their own settings renews.
STEP_RULES = {
    "cohort": [rules.cohort],
    "stages": [rules.stage],
    "test": [rules.test],
    "subtypes": [rules.verdict, rules.detect],
    "classes": [rules.judge_classes],
    "stability": [rules.replicate],
    "calibration": [rules.replicate],
}
for name, dataset in plan.datasets.items():
    source, variants_made_from, variant_files = wildcard_of(name), [], []
    for step, own_rules in STEP_RULES.items():
        files = files_of(own_rules, source=source, analysis="main", check=step)
        given = [own.fingerprint for own in CLASS_FILES if step == "classes"]
        renewal.add(step_name(step, name), [plan.made_from(name, "main", step), given], files)
    for step in ("cohort", "stages", "test"):
        for variant in sorted({plan.owner(own, step) for own in plan.analyses} - {"main"}):
            variants_made_from.append(plan.made_from(name, variant, step))
            variant_files += files_of(STEP_RULES[step], source=source, analysis=variant)
    renewal.add(step_name("variants", name), variants_made_from, variant_files)

    # The names of the extracts say what they are made from.
    renewal.kept += files_of([rules.extract], source=source)
    renewal.kept += files_of([rules.synthesize] if dataset.is_synthetic else [])
    for table in dataset.long_tables:
        wildcards = dict(table=table, fingerprint=dataset.extracts[table].split(".")[-2])
        renewal.kept += files_of([rules.extract_labevents], source=source, **wildcards)
kernels = ["verdict", "energy", *map(clustering_of, plan.analyses)]
fingerprint = code_digest("fitting_jobs")
renewal.kept += files_of([rules.compile_kernels], kernels=kernels, fingerprint=fingerprint)
ANALYSIS_STEPS = list(renewal.steps)

# The tables and figures, which all come from one set of settings.
ANSWER_RULES = [
    *DESCRIBING,
    *CHECK_SUMMARIES,
    rules.apply_models,
    rules.replication,
    rules.report_page,
]
assert all(CURRENT in own.input for own in ANSWER_RULES), "a rule lacks the input CURRENT"
made_from = [
    [own["signature"] for own in renewal.steps.values()],
    [plan.shareable_settings, plan.notices, own_code_digests(plan.analyses)],
    code_digest("describing_jobs", "*.txt.j2"),
    saved_models and saved_models.digests,
    [own.fingerprint for own in COVARIATE_FILES],
]
files = files_of(ANSWER_RULES, source=list(map(wildcard_of, plan.datasets)))
renewal.add(ANSWERS_STEP, made_from, files)
files = files_of([rules.report_page], source=list(map(wildcard_of, plan.datasets)))
renewal.add(PAGE_STEP, files_digest("*.html.j2", "*.css"), files)

code = code_digest("simulation_jobs")
renewal.add(SIMULATIONS_STEP, [SIMULATIONS, code], files_of([rules.summarise_simulations]))
for study in SIMULATIONS["studies"]:
    files = files_of([rules.simulate], study=study, chunk=CHUNKS, chunks=len(CHUNKS))
    renewal.add(f"study.{study}", [DESIGN, code], files)

spared = plan.input_files + [
    str(file) for own in CLASS_FILES + COVARIATE_FILES for file in own.files
]
config["outdated"] = {step: renewal.outdated(step, spared) for step in renewal.steps}
outdated = [path for paths in config["outdated"].values() for path in paths]
closing = Closing(list(plan.datasets), targets, plan.notices, outdated)
logger.info("", extra={"closing": closing})  # for psimf's logger plugin
