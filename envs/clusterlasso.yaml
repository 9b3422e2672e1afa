# The jobs' environment under --software-deployment-method conda. pip has what conda-forge lacks.
# A test keeps it equal to pyproject.toml.
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anndata>=0.12
  - h5py>=3.11
  - jinja2>=3.1
  - jsonschema>=4.20
  - matplotlib-base>=3.9
  - msgspec>=0.19
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.3
  - psutil>=5.9
  - pyyaml>=6.0.2
  - scikit-learn>=1.6
  - scipy>=1.13
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - backports-zstd>=1.0; python_version < '3.14'
      - bgen>=1.10
      - bed-reader>=1.0.3
      - cyvcf2>=0.33
      - pgenlib>=0.91
      - snakemake>=9.20,<10
      - snakemake-executor-plugin-slurm>=2.4
