# @package _global_
defaults:
  - override /input: ic_curve
  - override /target: remaining_life

model:
  _target_: battbench.models.ic_cnn.IcCnn
  name: ic_cnn
  channels: 3
  first_kernel: 7
  first_stride: 2
  later_kernels: [5, 5]
  pool: true
  final_relu: false
  about:
    summary: A shallow CNN on the change in dQ/dV
    paper: The IC thesis
    cite:
      - >-
        The IC thesis, on an explainable CNN for remaining life from incremental capacity (our
        copy names no author or title)

seeds: [0, 1, 2, 3, 4]
window: {before: 20, after: 20, step: 1}
trainer: {max_epochs: 30}

search:
  model:  # The thesis's search.
    first_layer:
      together:
        - {first_kernel: 7, first_stride: 2}
        - {first_kernel: 7, first_stride: 3}
        - {first_kernel: 15, first_stride: 3}
        - {first_kernel: 15, first_stride: 5}
        - {first_kernel: 25, first_stride: 5}
        - {first_kernel: 25, first_stride: 8}
    later_kernels: {choices: [[5, 5], [5, 7], [7, 5], [7, 7]]}
    channels: {low: 2, high: 4}
    pool: {choices: [true, false]}
  training:
    learning_rate: {low: 1.0e-3, high: 2.0e-2, log: true}
