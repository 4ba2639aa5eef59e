# Every rule inherits from one of these. Its parameter `job` names its function in psimf.pipeline.


rule job:
    log:
        "results/logs/job.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=growing(2000),
        runtime=growing(60),
    script:
        "../../scripts/job.py"


use rule job as short_job with:
    resources:
        mem_mb=growing(2000),
        runtime=growing(15),


use rule job as long_job with:
    resources:
        mem_mb=growing(2000),
        runtime=growing(120),
