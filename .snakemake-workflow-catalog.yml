usage:
  mandatory-flags:
    desc: >-
      The rules import the psimf package, so first install the same release of it beside Snakemake,
      with pip. No flag is needed: with no path in the settings, the run uses a synthetic copy.
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
