name: fishnb
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - defusedxml>=0.7
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - nbconvert>=7.16
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - papermill>=2.6
  - pillow>=10.0
  - psutil>=5.9
  - scipy>=1.13
  - tqdm>=4.66
  - xarray>=2025.1
  - pip
  - pip:
      - access-parser>=0.0.6
      - --editable .
