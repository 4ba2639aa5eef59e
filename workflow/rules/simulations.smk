# The paper's simulation studies and three of ours, in seeded chunks.

SIMULATIONS = settings["simulations"]
# The number of chunks and the list of studies change no study's result.
DESIGN = {key: value for key, value in SIMULATIONS.items() if key not in ("chunks", "studies")}


rule simulate:
    """Simulating"""
    input:
        kernels=KERNELS,
    output:
        records=r"results/simulations/replicates/{study}.{chunk,\d+}-of-{chunks,\d+}.parquet",
    resources:
        runtime=growing(60),
    params:
        design=DESIGN,
    script:
        "../../scripts/simulate.py"


rule summarise_simulations:
    """Summarising the simulations"""
    input:
        records=expand(
            "results/simulations/replicates/{study}.{chunk}-of-{chunks}.parquet",
            study=SIMULATIONS["studies"],
            chunk=range(1, SIMULATIONS["chunks"] + 1),
            chunks=SIMULATIONS["chunks"],
        ),
    output:
        summary=shared("results/simulations/summary.csv", "Simulations"),
        tables=expand("results/simulations/{study}.csv", study=SIMULATIONS["studies"]),
        figures=expand(
            "results/simulations/{name}.{ending}",
            name=["steps", *SIMULATIONS["studies"]],
            ending=["png", "pdf"],
        ),
    localrule: True
    params:
        design=DESIGN,
        studies=SIMULATIONS["studies"],
    script:
        "../../scripts/summarise_simulations.py"


rule simulations:
    input:
        rules.summarise_simulations.output,
