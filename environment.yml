# The same pinned list as `make setup`. Run `conda env create` in this folder.
name: letkf-core
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements/pinned.txt
      - -e .
      - -e workflow
