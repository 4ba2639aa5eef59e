# Our verdict on subtypes. Table 1 does not wait for it.

VERDICT_KERNELS = "results/restricted/verdict-kernels.txt"
VERDICTS = each_combination(f"{MAIN}/subtypes/{{combination}}.json")


# Fills numba's cache once, so that parallel jobs do not each compile.
rule compile_verdict:
    """Preparing the verdict's kernels"""
    output:
        marker=VERDICT_KERNELS,
    localrule: True
    script:
        "../../scripts/compile_verdict.py"


rule verdict:
    """Looking for subtypes"""
    input:
        kernels=VERDICT_KERNELS,
        stays=f"{MAIN}/stays.parquet",
    output:
        summary=f"{MAIN}/subtypes/{{combination}}.json",
        labels=f"{MAIN}/subtypes/{{combination}}.parquet",
        model=f"{MAIN}/models/{{combination}}.json",
    params:
        settings=settings["subtypes"],
        window_hours=WINDOW_HOURS,
    script:
        "../../scripts/verdict.py"


rule verdict_tables:
    """Writing the verdicts"""
    input:
        verdicts=VERDICTS,
        copy_facts=COPY_FACTS,
    output:
        csv=shared_table("subtypes", "Subtypes"),
        markdown=f"{RESULTS}/subtypes.md",
        curves=f"{RESULTS}/subtype_curves.csv",
    localrule: True
    script:
        "../../scripts/verdict_tables.py"


rule verdict_figure:
    """Drawing the verdicts"""
    input:
        verdict=f"{MAIN}/subtypes/{{combination}}.json",
        copy_facts=COPY_FACTS,
    output:
        figure=figure_of_each("subtypes", "Subtypes"),
    localrule: True
    script:
        "../../scripts/verdict_figure.py"
