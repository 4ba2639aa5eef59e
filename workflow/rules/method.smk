# Embed the curves, and run PSIMF on each stage combination.


rule test:
    """The paper's test"""
    input:
        signature_of("test"),
        stays=step_output("stages", "stays.parquet"),
    output:
        embedding=f"{ANALYSIS}/embedding.parquet",
        summary=each_combination(f"{ANALYSIS}/tests/{{combination}}.json"),
        labels=each_combination(f"{ANALYSIS}/tests/{{combination}}.parquet"),
    log:
        f"{LOGS}/test/{{analysis}}.log",
    priority: main_first
    conda:
        "../../environment.yml"
    threads: sampler_threads
    resources:
        mem_mb=growing(2000),
        runtime=growing(120),
    params:
        settings=step_settings("test"),
        combinations=settings["combinations"],
    script:
        "../../scripts/psimf_test.py"
