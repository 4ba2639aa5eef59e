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


use rule job as simulate with:
    input:
        SIGNATURES.format(step="study.{study}"),
        compiled("energy"),
    output:
        records=r"results/simulations/replicates/{study}.{chunk,\d+}-of-{chunks,\d+}.parquet",
    log:
        "results/simulations/logs/{study}.{chunk}-of-{chunks}.log",
    params:
        job="simulation_jobs:simulate",
        design=DESIGN,


use rule job as summarise_simulations with:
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
    params:
        job="simulation_jobs:summarise_simulations",
        design=DESIGN,
        studies=SIMULATIONS["studies"],


rule simulations:
    input:
        rules.summarise_simulations.output,
