# What is there if not subtypes, and what classes are worth: the paper's clusters, and on request
# fitted or given ones.

from psimf.pipeline.class_file import find_class_file

with without_traceback():
    found = [find_class_file(settings["classes"]["file"], name) for name in plan.datasets]
CLASS_FILES = list(filter(None, found))
config["class_file"] = settings["classes"]["file"]
IS_FITTING = settings["classes"]["fit"] is not None
HAS_CLASSES = IS_FITTING or bool(CLASS_FILES)


rule judge_classes:
    """Judging the classes, and describing the axes"""
    input:
        CURRENT,
        stays=f"{MAIN}/stays.parquet",
        embedding=f"{MAIN}/embedding.parquet",
        clusters=plan.tests(ending="parquet"),
        subtypes=rules.verdict.output.labels,
        models=rules.verdict.output.model,
        dataset_facts=DATASET_FACTS,
    output:
        axes=shared_table("axes", "Subtypes"),
        classes=shared_table("classes", "Subtypes"),
        pairs=f"{RESULTS}/class_pairs.csv",
        markdown=[f"{RESULTS}/classes.md"] * HAS_CLASSES,
        models=[f"{RESULTS}/class_models.csv"] * IS_FITTING,
        curves=[f"{RESULTS}/class_curves.csv"] * IS_FITTING,
        figures=figure_folders("axes", "classes", *["fitted"] * IS_FITTING),
        labels=f"{MAIN}/classes.parquet",
        summary=f"{MAIN}/summaries/described.json",
    log:
        f"{LOGS}/judge_classes.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=growing(2000),
        runtime=growing(60),
    params:
        combinations=settings["combinations"],
        window_hours=WINDOW_HOURS,
    script:
        "../../scripts/judge_classes.py"
