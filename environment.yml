# conda env create --file environment.yml && conda activate spinmem && snakemake --cores all
# For the `spinmem` command as well: pip install --no-deps --editable .
name: spinmem
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - jinja2>=3.1
  - llvmlite>=0.44
  - matplotlib>=3.10
  - netcdf4>=1.7.1
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2.2
  - pydantic>=2.11
  - pyyaml>=6.0
  - scikit-rf>=1.3
  - scipy>=1.14
  - snakemake>=9.27
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xarray>=2025.1
  # For the tests.
  - hatchling>=1.26
  - hypothesis
  - mypy
  - pytest
  - pytest-xdist
  - qutip>=5
  - ruff
  - types-pyyaml
  # For the manual, which the tests build.
  - ipykernel
  - jupytext
  - mkdocs>=1.6,<2
  - mkdocstrings-python
  - nbclient
  - nbformat
  - pymdown-extensions
  - traitlets
