# Embed the curves, and run PSIMF on each combination.


# Fills numba's cache, so that parallel jobs do not each compile. A process that compiles also
# rounds sums differently in the last digits, so no result should come from one.
use rule job as compile_kernels with:
    output:
        marker="results/restricted/kernels/{kernels}.{fingerprint}.txt",
    log:
        "results/restricted/kernels/{kernels}.{fingerprint}.log",
    localrule: True
    threads: 0  # it need not wait for the reading, which takes every core
    params:
        job="fitting_jobs:compile_kernels",


use rule long_job as test with:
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
    threads: sampler_threads
    params:
        job="fitting_jobs:test",
        settings=step_settings("test"),
        combinations=settings["combinations"],
