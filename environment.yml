# conda env create -f environment.yml && conda activate ieml && ieml reproduce
name: ieml
channels:
  - conda-forge
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
