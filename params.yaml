# Settings of `make figures`. A key named after a notebook holds that notebook's parameters;
# any other key goes to every notebook that declares it.
seed: 0
n_jobs: 2

# putemg runs notebooks 02 and 03 on the papers' own data (non-commercial licence).
paper_emg_dataset: kanoga_longterm
# shin2017a runs notebook 05 on the paper's own data.
eeg_dataset: eegmmidb

01_ieml_primer:
  dataset: kanoga_longterm
  subjects: null
  window_seconds: 0.25
