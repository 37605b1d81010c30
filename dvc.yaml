# One stage for each notebook, whose settings stand under its name in params.yaml.
stages:
  notebook:
    foreach:
      - 01_ieml_primer
      - 02_deep_decursive
      - 03_sparse_quantization
      - 04_pulse_features_network
      - 05_eeg_outliers
      - 06_ieml_vs_baselines
      - 07_your_own_data
      - 08_a_new_day
    do:
      cmd: ieml reproduce ${item} --params params.yaml --out results --no-report
      deps:
        - notebooks/${item}.ipynb
        - requirements.lock
        - ieml/_files.py
        - ieml/classifiers
        - ieml/compendium
        - ieml/datasets
        - ieml/deploy
        - ieml/evaluation
        - ieml/own_data
        - ieml/plots
        - ieml/signals
      params:
        - seed
        - n_jobs
        - paper_emg_dataset
        - eeg_dataset
        - ${item}
      # Git versions the results; they persist so that a failed run leaves the earlier ones.
      outs:
        - results/${item}/${item}.ipynb: { cache: false, persist: true }
        - results/${item}/figures: { cache: false, persist: true }
        - results/${item}/tables: { cache: false, persist: true }
      metrics:
        - results/${item}/metrics.json: { cache: false, persist: true }
