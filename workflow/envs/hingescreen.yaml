# Used only with --sdm conda. Otherwise jobs run in the environment that Snakemake runs in.
# It holds the dependencies of pyproject.toml. hingescreen.post-deploy.sh adds hingescreen itself.
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14  # gemmi has wheels for these.
  - pip
  - pip:
      - fastexcel>=0.21
      - filelock>=4.7
      - gemmi>=0.7.5
      - isal>=1.7
      - jinja2>=3.1
      - jsonschema>=4.23
      - llvmlite>=0.50
      - matplotlib>=3.9
      - mdanalysis>=2.11,<3
      - molviewspec>=1.8
      - msgpack>=1.1
      - numba>=0.68
      - numpy>=2.2
      - platformdirs>=4
      - polars>=2.2
      - psutil>=6
      - pyarrow>=26
      - pyyaml>=6
      - requests>=2.32.2
      - rich>=13
      - scipy>=1.15
      - snakemake[reports]>=9.27,<10
      - snakemake-interface-logger-plugins>=2.1,<3
