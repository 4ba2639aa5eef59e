# The paper's simulation studies and three of ours, in seeded chunks.

SIMULATIONS = settings["simulations"]
# The number of chunks and the list of studies change no study's result.
DESIGN = {key: value for key, value in SIMULATIONS.items() if key not in ("chunks", "studies")}
CHUNKS = range(1, SIMULATIONS["chunks"] + 1)
REPLICATES = expand(
    "results/simulations/replicates/{study}.{chunk}-of-{chunks}.parquet",
    study=SIMULATIONS["studies"],
    chunk=CHUNKS,
    chunks=len(CHUNKS),
)


rule simulate:
    """Simulating"""
    input:
        SIGNATURES.format(step="study.{study}"),
        compiled("energy"),
    output:
        records=r"results/simulations/replicates/{study}.{chunk,\d+}-of-{chunks,\d+}.parquet",
    log:
        "results/simulations/logs/{study}.{chunk}-of-{chunks}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=growing(2000),
        runtime=growing(60),
    params:
        design=DESIGN,
    script:
        "../../scripts/simulate.py"


rule summarise_simulations:
    """Summarising the simulations"""
    input:
        SIGNATURES.format(step=SIMULATIONS_STEP),
        records=REPLICATES,
    output:
        summary=shared("results/simulations/summary.csv", "Simulations"),
        tables=expand("results/simulations/{study}.csv", study=SIMULATIONS["studies"]),
        figures=expand(
            "results/simulations/{name}.{ending}",
            name=["steps", *SIMULATIONS["studies"]],
            ending=["png", "pdf"],
        ),
    log:
        "results/simulations/logs/summary.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        design=DESIGN,
        studies=SIMULATIONS["studies"],
    script:
        "../../scripts/summarise_simulations.py"


rule simulations:
    input:
        rules.summarise_simulations.output,
