# Embed the curves, and run PSIMF on each combination.


# Fills numba's cache, so that parallel jobs do not each compile. A process that compiles also
# rounds sums differently in the last digits, so no result should come from one.
rule compile_kernels:
    """Preparing the kernels"""
    output:
        marker="results/restricted/kernels/{kernels}.{fingerprint}.txt",
    log:
        "results/restricted/kernels/{kernels}.{fingerprint}.log",
    localrule: True
    conda:
        "../../environment.yml"
    threads: 0  # it need not wait for the reading, which takes every core
    script:
        "../../scripts/compile_kernels.py"


rule test:
    """The paper's test"""
    input:
        signature_of("test"),
        lambda wildcards: compiled(clustering_of(wildcards.analysis)),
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
