# What is there if not subtypes, and what classes are worth: the paper's clusters, and on request
# fitted or given ones.

from psimf.pipeline.class_file import find_class_file
from psimf.pipeline.covariate_files import find_covariate_files

with without_traceback():
    found = [find_class_file(settings["classes"]["file"], name) for name in plan.datasets]
    config["covariate_files"] = given = settings["covariates"]["file"]
    tables = [find_covariate_files(given, settings["outcomes"], name) for name in plan.datasets]
COVARIATE_FILES = [table for own in tables for table, _ in own]
config["icustays"] = next(iter(plan.datasets.values())).extracts.get("icustays")
CLASS_FILES = list(filter(None, found))
config["class_file"] = settings["classes"]["file"]
IS_FITTING = settings["classes"]["fit"] is not None
HAS_CLASSES = IS_FITTING or bool(CLASS_FILES)


use rule job as judge_classes with:
    input:
        signature_of("classes"),
        dataset_facts=DATASET_FACTS,
        stays=f"{MAIN}/stays.parquet",
        clusters=plan.tests(ending="parquet"),
        fits=rules.verdict.output.fit,
    output:
        labels=f"{MAIN}/classes.parquet",
        summary=f"{MAIN}/classes.json",
        figures=[directory(f"{RESTRICTED}/class_trajectories")] * IS_FITTING,
    log:
        f"{LOGS}/judge_classes.log",
    params:
        job="judging_jobs:judge_classes",
