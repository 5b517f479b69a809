# Later entries win. Data chooses the default split, and a model its default input and target.
defaults:
  - _self_
  - logger: wandb
  - callbacks: none
  - trainer: cpu
  - tune: none
  - split: kfold
  - input: ic_curve
  - target: remaining_life
  - data: simulated
  - model: ic_cnn
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

observe: 100      # The last cycle that a test input may see: a number, first, all, faded or running.
faded: 0.25       # With observe=faded, the share lost of the capacity between new and ended.
cut: 0.4          # With observe=running, each experiment is cut at this share of its median life.
references: 0     # How many cells of each test set are given whole, and not scored. In a running
                  # test, all gives each cell the others as they then stood.
stride: 1         # With observe=all, take only every stride-th cycle,
last_cycle: null  # and none after this one.

window:           # A training cell is a sample at every step-th cycle around the observed one.
  before: 0
  after: 0
  step: 1

seeds: [0]        # One ensemble member each.

interval:         # 90% intervals.
  method: conformal  # Or dropout, trained_dropout, none.
  folds: 5           # Extra fits, each without one fold of the training cells.

threads: null     # For BLAS, OpenMP and torch. null is one for small work, and all cores for large.

# The rest is for networks, but estimators are scaled too.
ckpt_path: null   # Go on from a checkpoint, a folder of them, or last: those in the run's own folder.
callbacks: {}     # Lightning's, by name, each with a _target_.
batch_size: 32
training:
  optimizer: adamw       # Or adam, ranger.
  learning_rate: 3.0e-3
  weight_decay: 0.01
  schedule: cosine       # Or constant, or step: times 0.9 every 5 epochs.
  loss: mse              # Or mae.
  steps_per_epoch: 20    # null is one pass over the training samples.
  validation_share: 0.2  # Of the training cells, for early stopping. 0 trains on all, to the end.
  patience: 15           # Epochs without a better validation loss before a member stops.
  scale_input: true
  scale_target: true
  train_only: null       # When starting from trained weights, train only this part, such as head.
  stack: true            # Train members side by side as one network.
pretrain: []             # Changes to the input. The network first trains on all of them together.

finetune:                # Start a network from a saved run, to adapt it to a few cells.
  run: null              # That run's folder.
  rescale: false         # Fit new scalers to these cells, as another chemistry needs.
  trust_code: false      # Allow classes from outside battbench.

search: {}               # What tune= may vary. Each model's config fills it in.

hydra:
  output_subdir: null
  job:
    chdir: false
    name: battbench
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S-%f}
  sweep:
    # Named by the overrides, so that the same sweep started again finds its finished jobs.
    dir: multirun/${hydra.job.env_set.BATTBENCH_SWEEP_NAME}
    subdir: ${folder_name:${hydra.job.override_dirname}}
  callbacks:
    sweep:
      _target_: battbench.commands.sweep.RememberFolder
  help:
    app_name: battbench run
    template: |
      usage: battbench run [-m] [GROUP=NAME ...] [KEY=VALUE ...]

      Train and score a model. With -m, sweep over comma-separated values.

        battbench run model=ic_cnn data=severson
        battbench run -m model=mean,variance,xgboost data=matr split=protocol

      == Groups ==
      $APP_CONFIG_GROUPS
      == Keys ==
      $CONFIG
