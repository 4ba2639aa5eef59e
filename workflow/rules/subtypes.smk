# Our verdict on subtypes. Table 1 does not wait for it.

VERDICTS = each_combination(f"{MAIN}/subtypes/{{combination}}.json")


rule verdict:
    """Looking for subtypes"""
    input:
        signature_of("subtypes"),
        compiled("verdict"),
        stays=f"{MAIN}/stays.parquet",
    output:
        summary=VERDICTS,
        labels=each_combination(f"{MAIN}/subtypes/{{combination}}.parquet"),
        model=each_combination(f"{MAIN}/models/{{combination}}.json"),
    log:
        f"{LOGS}/verdict.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=growing(2000),
        runtime=growing(60),
    params:
        settings=plan.params("main", "subtypes"),
        combinations=settings["combinations"],
        window_hours=WINDOW_HOURS,
    script:
        "../../scripts/verdict.py"


rule verdict_tables:
    """Writing the verdicts"""
    input:
        CURRENT,
        verdicts=VERDICTS,
        described=f"{MAIN}/summaries/described.json",
        dataset_facts=DATASET_FACTS,
    output:
        csv=shared_table("subtypes", "Subtypes"),
        markdown=f"{RESULTS}/subtypes.md",
        curves=f"{RESULTS}/subtype_curves.csv",
        figure=figure_of_each("subtypes", "Subtypes"),
    log:
        f"{LOGS}/verdict_tables.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        combinations=settings["combinations"],
    script:
        "../../scripts/verdict_tables.py"
