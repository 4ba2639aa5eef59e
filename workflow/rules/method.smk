# Embed the curves, and run PSIMF on each stage combination.


# Fills numba's cache once, so that parallel jobs do not each compile.
rule compile_kernels:
    """Preparing the kernels"""
    output:
        marker=KERNELS,
    priority: 20
    localrule: True
    script:
        "../../scripts/compile_kernels.py"


rule embed:
    """Fitting the curves"""
    input:
        kernels=KERNELS,
        stays=step_output("stages", "stays.parquet"),
    output:
        embedding=f"{ANALYSIS}/embedding.parquet",
    priority: main_first
    localrule: True
    params:
        settings=step_settings("embedding"),
    script:
        "../../scripts/embed.py"


rule test:
    """The paper's test"""
    input:
        stays=step_output("stages", "stays.parquet"),
        embedding=step_output("embedding", "embedding.parquet"),
    output:
        summary=f"{ANALYSIS}/tests/{{combination}}.json",
        labels=f"{ANALYSIS}/tests/{{combination}}.parquet",
    priority: main_first
    resources:
        runtime=growing(60),
    params:
        settings=step_settings("test"),
    script:
        "../../scripts/psimf_test.py"
