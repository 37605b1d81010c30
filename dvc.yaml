# One stage for each notebook, whose settings stand under its name in params.yaml.
# A stage depends on the research core, and on those parts of the application that its notebook
# uses. tests/compendium/test_stages.py derives both from the notebook, and names what is missing.
# Git versions the results, so DVC caches none. They persist so that a failed run leaves the earlier
# ones; a successful run replaces the notebook's whole folder.
stages:
  01_ieml_primer:
    cmd: ieml reproduce 01_ieml_primer --params params.yaml --out results --no-report
    deps:
      - notebooks/01_ieml_primer.ipynb
      - requirements.lock
      - ieml/__init__.py
      - ieml/_files.py
      - ieml/_protocols.py
      - ieml/_unwrap.py
      - ieml/classifiers
      - ieml/compendium/__init__.py
      - ieml/compendium/_claims.py
      - ieml/compendium/_execution.py
      - ieml/compendium/_kernel.py
      - ieml/compendium/_notebooks.py
      - ieml/compendium/_results.py
      - ieml/compendium/_runner.py
      - ieml/datasets
      - ieml/evaluation
      - ieml/plots
      - ieml/signals
    params: [seed, n_jobs, 01_ieml_primer]
    outs:
      - results/01_ieml_primer/01_ieml_primer.ipynb: &in_git { cache: false, persist: true }
      - results/01_ieml_primer/about.json: *in_git
      - results/01_ieml_primer/figures: *in_git
      - results/01_ieml_primer/tables: *in_git
    metrics:
      - results/01_ieml_primer/metrics.json: *in_git

  02_deep_decursive:
    cmd: ieml reproduce 02_deep_decursive --params params.yaml --out results --no-report
    deps:
      - notebooks/02_deep_decursive.ipynb
      - requirements.lock
      - ieml/__init__.py
      - ieml/_files.py
      - ieml/_protocols.py
      - ieml/_unwrap.py
      - ieml/classifiers
      - ieml/compendium/__init__.py
      - ieml/compendium/_claims.py
      - ieml/compendium/_execution.py
      - ieml/compendium/_kernel.py
      - ieml/compendium/_notebooks.py
      - ieml/compendium/_results.py
      - ieml/compendium/_runner.py
      - ieml/datasets
      - ieml/evaluation
      - ieml/plots
      - ieml/signals
    params: [seed, n_jobs, paper_emg_dataset, 02_deep_decursive]
    outs:
      - results/02_deep_decursive/02_deep_decursive.ipynb: *in_git
      - results/02_deep_decursive/about.json: *in_git
      - results/02_deep_decursive/claims.csv: *in_git
      - results/02_deep_decursive/figures: *in_git
      - results/02_deep_decursive/tables: *in_git
    metrics:
      - results/02_deep_decursive/metrics.json: *in_git

  03_sparse_quantization:
    cmd: ieml reproduce 03_sparse_quantization --params params.yaml --out results --no-report
    deps:
      - notebooks/03_sparse_quantization.ipynb
      - requirements.lock
      - ieml/__init__.py
      - ieml/_files.py
      - ieml/_protocols.py
      - ieml/_unwrap.py
      - ieml/classifiers
      - ieml/compendium/__init__.py
      - ieml/compendium/_claims.py
      - ieml/compendium/_execution.py
      - ieml/compendium/_kernel.py
      - ieml/compendium/_notebooks.py
      - ieml/compendium/_results.py
      - ieml/compendium/_runner.py
      - ieml/datasets
      - ieml/evaluation
      - ieml/plots
      - ieml/signals
    params: [seed, n_jobs, paper_emg_dataset, 03_sparse_quantization]
    outs:
      - results/03_sparse_quantization/03_sparse_quantization.ipynb: *in_git
      - results/03_sparse_quantization/about.json: *in_git
      - results/03_sparse_quantization/claims.csv: *in_git
      - results/03_sparse_quantization/figures: *in_git
      - results/03_sparse_quantization/tables: *in_git
    metrics:
      - results/03_sparse_quantization/metrics.json: *in_git

  04_pulse_features_network:
    cmd: ieml reproduce 04_pulse_features_network --params params.yaml --out results --no-report
    deps:
      - notebooks/04_pulse_features_network.ipynb
      - requirements.lock
      - ieml/__init__.py
      - ieml/_files.py
      - ieml/_protocols.py
      - ieml/_unwrap.py
      - ieml/classifiers
      - ieml/compendium/__init__.py
      - ieml/compendium/_claims.py
      - ieml/compendium/_execution.py
      - ieml/compendium/_kernel.py
      - ieml/compendium/_notebooks.py
      - ieml/compendium/_results.py
      - ieml/compendium/_runner.py
      - ieml/datasets
      - ieml/evaluation
      - ieml/plots
      - ieml/signals
      - ieml/deploy/__init__.py
      - ieml/deploy/model_file
    params: [seed, n_jobs, 04_pulse_features_network]
    outs:
      - results/04_pulse_features_network/04_pulse_features_network.ipynb: *in_git
      - results/04_pulse_features_network/about.json: *in_git
      - results/04_pulse_features_network/claims.csv: *in_git
      - results/04_pulse_features_network/figures: *in_git
      - results/04_pulse_features_network/tables: *in_git
      - results/04_pulse_features_network/workflow: *in_git
    metrics:
      - results/04_pulse_features_network/metrics.json: *in_git

  05_eeg_outliers:
    cmd: ieml reproduce 05_eeg_outliers --params params.yaml --out results --no-report
    deps:
      - notebooks/05_eeg_outliers.ipynb
      - requirements.lock
      - ieml/__init__.py
      - ieml/_files.py
      - ieml/_protocols.py
      - ieml/_unwrap.py
      - ieml/classifiers
      - ieml/compendium/__init__.py
      - ieml/compendium/_claims.py
      - ieml/compendium/_execution.py
      - ieml/compendium/_kernel.py
      - ieml/compendium/_notebooks.py
      - ieml/compendium/_results.py
      - ieml/compendium/_runner.py
      - ieml/datasets
      - ieml/evaluation
      - ieml/plots
      - ieml/signals
    params: [seed, n_jobs, eeg_dataset, 05_eeg_outliers]
    outs:
      - results/05_eeg_outliers/05_eeg_outliers.ipynb: *in_git
      - results/05_eeg_outliers/about.json: *in_git
      - results/05_eeg_outliers/claims.csv: *in_git
      - results/05_eeg_outliers/figures: *in_git
      - results/05_eeg_outliers/tables: *in_git
    metrics:
      - results/05_eeg_outliers/metrics.json: *in_git

  06_ieml_vs_baselines:
    cmd: ieml reproduce 06_ieml_vs_baselines --params params.yaml --out results --no-report
    deps:
      - notebooks/06_ieml_vs_baselines.ipynb
      - requirements.lock
      - ieml/__init__.py
      - ieml/_files.py
      - ieml/_protocols.py
      - ieml/_unwrap.py
      - ieml/classifiers
      - ieml/compendium/__init__.py
      - ieml/compendium/_claims.py
      - ieml/compendium/_execution.py
      - ieml/compendium/_kernel.py
      - ieml/compendium/_notebooks.py
      - ieml/compendium/_results.py
      - ieml/compendium/_runner.py
      - ieml/datasets
      - ieml/evaluation
      - ieml/plots
      - ieml/signals
    params: [seed, n_jobs, 06_ieml_vs_baselines]
    outs:
      - results/06_ieml_vs_baselines/06_ieml_vs_baselines.ipynb: *in_git
      - results/06_ieml_vs_baselines/about.json: *in_git
      - results/06_ieml_vs_baselines/figures: *in_git
      - results/06_ieml_vs_baselines/tables: *in_git
    metrics:
      - results/06_ieml_vs_baselines/metrics.json: *in_git

  07_your_own_data:
    cmd: ieml reproduce 07_your_own_data --params params.yaml --out results --no-report
    deps:
      - notebooks/07_your_own_data.ipynb
      - requirements.lock
      - ieml/__init__.py
      - ieml/_files.py
      - ieml/_protocols.py
      - ieml/_unwrap.py
      - ieml/classifiers
      - ieml/compendium/__init__.py
      - ieml/compendium/_claims.py
      - ieml/compendium/_execution.py
      - ieml/compendium/_kernel.py
      - ieml/compendium/_notebooks.py
      - ieml/compendium/_results.py
      - ieml/compendium/_runner.py
      - ieml/datasets
      - ieml/evaluation
      - ieml/plots
      - ieml/signals
      - ieml/deploy
      - ieml/own_data
    params: [seed, n_jobs, 07_your_own_data]
    outs:
      - results/07_your_own_data/07_your_own_data.ipynb: *in_git
      - results/07_your_own_data/about.json: *in_git
      - results/07_your_own_data/figures: *in_git
      - results/07_your_own_data/tables: *in_git
      - results/07_your_own_data/model: *in_git
    metrics:
      - results/07_your_own_data/metrics.json: *in_git

  08_a_new_day:
    cmd: ieml reproduce 08_a_new_day --params params.yaml --out results --no-report
    deps:
      - notebooks/08_a_new_day.ipynb
      - requirements.lock
      - ieml/__init__.py
      - ieml/_files.py
      - ieml/_protocols.py
      - ieml/_unwrap.py
      - ieml/classifiers
      - ieml/compendium/__init__.py
      - ieml/compendium/_claims.py
      - ieml/compendium/_execution.py
      - ieml/compendium/_kernel.py
      - ieml/compendium/_notebooks.py
      - ieml/compendium/_results.py
      - ieml/compendium/_runner.py
      - ieml/datasets
      - ieml/evaluation
      - ieml/plots
      - ieml/signals
      - ieml/deploy
    params: [seed, n_jobs, 08_a_new_day]
    outs:
      - results/08_a_new_day/08_a_new_day.ipynb: *in_git
      - results/08_a_new_day/about.json: *in_git
      - results/08_a_new_day/figures: *in_git
      - results/08_a_new_day/tables: *in_git
    metrics:
      - results/08_a_new_day/metrics.json: *in_git
