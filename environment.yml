# For conda users: `conda env create`, activate it, then `pip install --no-deps .`
name: psimf
channels: [conda-forge, bioconda, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - fastcluster>=1.3
  - jinja2>=3.1
  - joblib>=1.4
  - jsonschema>=4.18
  - llvmlite>=0.46
  - markupsafe>=2.1
  - matplotlib-base>=3.10
  - numba>=0.64,<0.69
  - numpy>=2.4.5
  - pandas>=3.0.1
  - psutil>=6.0
  - pyarrow>=23
  - pydantic>=2.11
  - pygments>=2.18
  - pyreadstat>=1.3.4
  - python-duckdb>=2.0
  - python-isal>=1.7
  - python-calamine>=0.11
  - pyyaml>=6.0.3
  - scikit-learn>=1.6
  - scipy>=1.15
  - snakemake-minimal>=9.27,<10
  - snakemake-executor-plugin-cluster-generic>=1.0.9
  - snakemake-executor-plugin-slurm>=2.8
  - snakemake-interface-executor-plugins>=9.4,<10
  - snakemake-interface-logger-plugins>=2.1,<3
  - statsmodels>=0.14.6
  - threadpoolctl>=3.5
  - tqdm>=4.66
