# From a copy of a database to Table 1, the figures and the report. config.yaml lists the settings.

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/jobs.smk"
include: "workflow/rules/signatures.smk"
include: "workflow/rules/extract.smk"
include: "workflow/rules/cohort.smk"
include: "workflow/rules/method.smk"
include: "workflow/rules/subtypes.smk"
include: "workflow/rules/classes.smk"
include: "workflow/rules/outputs.smk"
include: "workflow/rules/replication.smk"
include: "workflow/rules/page.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/simulations.smk"
include: "workflow/rules/renewal.smk"


rule all:
    default_target: True
    input:
        ANSWERS,


onsuccess:
    if CALM not in os.environ:
        closing.show(succeeded=True)


onerror:
    if CALM not in os.environ:
        closing.show(succeeded=False)
