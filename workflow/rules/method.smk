# Embed the curves, and run PSIMF on each stage combination.


# Fills numba's cache once, so that parallel jobs do not each compile.
rule compile_kernels:
    output:
        marker=KERNELS,
    log:
        "results/logs/compile_kernels.log",
    priority: 20
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    script:
        "../../scripts/compile_kernels.py"


rule embed:
    input:
        after_table1,
        kernels=ancient(KERNELS),
        stays=step_output("stages", "stays.parquet"),
    output:
        embedding=f"{ANALYSIS}/embedding.parquet",
    log:
        "results/logs/{analysis}/embed.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        settings=step_settings("embedding"),
    script:
        "../../scripts/embed.py"


rule test:
    input:
        after_table1,
        stays=step_output("stages", "stays.parquet"),
        embedding=step_output("embedding", "embedding.parquet"),
    output:
        summary=f"{ANALYSIS}/tests/{{combination}}.json",
        labels=f"{ANALYSIS}/tests/{{combination}}.parquet",
    log:
        "results/logs/{analysis}/test/{combination}.log",
    conda:
        "../../environment.yml"
    threads: 1
    resources:
        mem_mb=growing(2000),
        runtime=growing(60),
    params:
        settings=step_settings("test"),
    script:
        "../../scripts/psimf_test.py"
