# Used only with --sdm conda. Otherwise jobs run in the environment that Snakemake runs in.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - pip:
      - ../..
