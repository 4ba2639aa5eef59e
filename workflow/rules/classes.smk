# What is there if not subtypes, and what classes are worth: the paper's clusters, and on request
# fitted or given ones.

from psimf.pipeline.extra_inputs import find_class_file

with without_traceback():
    found = [find_class_file(settings["classes"]["file"], name) for name in plan.datasets]
CLASS_FILES = list(filter(None, found))
config["class_file"] = settings["classes"]["file"]
IS_FITTING = settings["classes"]["fit"] is not None
HAS_CLASSES = IS_FITTING or bool(CLASS_FILES)


use rule job as judge_classes with:
    input:
        CURRENT,
        stays=f"{MAIN}/stays.parquet",
        clusters=plan.tests(ending="parquet"),
        subtypes=rules.verdict.output.labels,
        models=rules.verdict.output.model,
    output:
        labels=f"{MAIN}/classes.parquet",
        summary=f"{MAIN}/classes.json",
    log:
        f"{LOGS}/judge_classes.log",
    params:
        job="describing_jobs:judge_classes",
