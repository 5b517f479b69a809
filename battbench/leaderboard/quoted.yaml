# Figures quoted from the papers. `ours` names the measured counterpart: board, part, model, metric.
# An entry with a `paper` gets a table of its own, with that model and metric on each of its `columns`,
# or on the boards that a figure's `only` lists. `differs` then sums it up for the HTML page.
# `bends` has a paper's errors of knees and elbows, and the rows of `fade_curve` to set beside them.
- source: Severson et al. 2019, variance model
  figures:
    - {what: "RMSE, primary", quoted: 138, ours: [early_life, primary, variance, rmse]}
    - {what: "RMSE, secondary", quoted: 196, ours: [early_life, secondary, variance, rmse]}
  differs: Like for like.
  command: model=variance data=severson
- source: Severson et al. 2019, "discharge" model
  figures:
    - {what: "RMSE, primary", quoted: 86, ours: [early_life, primary, elastic_net, rmse]}
    - {what: "RMSE, secondary", quoted: 173, ours: [early_life, secondary, elastic_net, rmse]}
  differs: Same cells. We start from the six features that the paper selected.
  command: experiment=severson_discharge
- source: Attia, Severson and Witmer 2021
  figures:
    - {what: "ridge RMSE, primary", quoted: 125, ours: [early_life, primary, ridge, rmse]}
    - {what: "ridge RMSE, secondary", quoted: 188, ours: [early_life, secondary, ridge, rmse]}
    - {what: "PLS RMSE, primary", quoted: 100, ours: [early_life, primary, pls, rmse]}
    - {what: "PLS RMSE, secondary", quoted: 176, ours: [early_life, secondary, pls, rmse]}
  differs: Same cells. The ridge penalty comes from our own folds.
  command: -m model=ridge,pls data=severson
- source: BatLiNet, Zhang et al. 2025
  figures:
    - {what: "RMSE, primary", quoted: 63, ours: [early_life, primary, batlinet, rmse]}
    - {what: "RMSE, secondary", quoted: 162, ours: [early_life, secondary, batlinet, rmse]}
  differs: Same cells, but ours is a variant, which sees one of the six channels on a coarser grid. The paper has other settings for each test set.
  command: model=batlinet data=severson
- source: Zhang et al. 2025, baseline
  figures:
    - {what: "SVM RMSE, primary", quoted: 140, ours: [early_life, primary, svm, rmse]}
    - {what: "SVM RMSE, secondary", quoted: 300, ours: [early_life, secondary, svm, rmse]}
  differs: Same cells and settings.
  command: model=svm data=severson
- source: BatteryML, Zhang et al. 2024
  figures:
    - {what: "PCR RMSE, primary", quoted: 90, ours: [early_life, primary, pcr, rmse]}
    - {what: "PCR RMSE, secondary", quoted: 187, ours: [early_life, secondary, pcr, rmse]}
    - {what: "random forest RMSE, primary", quoted: 168, ours: [early_life, primary, random_forest, rmse]}
    - {what: "random forest RMSE, secondary", quoted: 233, ours: [early_life, secondary, random_forest, rmse]}
  differs: Same cells and settings. One cycle earlier, our PCR has 94 on primary; its card says why.
  command: -m model=pcr,random_forest data=severson
- source: BatteryML, Zhang et al. 2024, networks
  figures:
    - {what: "LSTM RMSE, primary", quoted: 119, ours: [early_life, primary, lstm, rmse]}
    - {what: "LSTM RMSE, secondary", quoted: 219, ours: [early_life, secondary, lstm, rmse]}
    - {what: "transformer RMSE, primary", quoted: 135, ours: [early_life, primary, transformer, rmse]}
    - {what: "transformer RMSE, secondary", quoted: 364, ours: [early_life, secondary, transformer, rmse]}
  differs: Same cells and layers. Ours see a coarser, standardised input, and are means of five seeds. Each has a zhang_ experiment.
  command: -m model=lstm,transformer data=severson
- source: BatteryLife, Tan et al. 2025
  figures:
    - {what: CPMLP MAPE, quoted: 17.9, ours: [early_life, secondary, cycle_patch_mlp, mape]}
    - {what: CPTransformer MAPE, quoted: 18.4, ours: [early_life, secondary, cycle_patch_transformer, mape]}
  differs: Not like for like. It pools many sets and every cycle up to 100. Ours are smaller variants, which see only discharge Q(V).
  command: -m model=cycle_patch_mlp,cycle_patch_transformer data=severson
- source: The IC thesis
  figures:
    - {what: RMSE of remaining life, quoted: 171, ours: [any_cycle, primary, ic_cnn, rmse]}
    - {what: MAE of remaining life, quoted: 131, ours: [any_cycle, primary, ic_cnn, mae]}
  differs: Not like for like. It trains on whole lives of 86 cells; the extract has curves to cycle 150, and the board 41 training cells.
  command: experiment=ic_cnn_thesis
  paper:
    cells: 123 of batches 1 to 3, at every cycle of their lives.
    input: Discharge dQ/dV minus that of the first cycle, unsmoothed and unscaled.
    split: At random, 86 to train and 37 to test.
    model: One network, learning plain cycles.
  columns:
    - &whole_life
      board: whole_life
      part: primary
      cells: The 36 shortest-lived, all of batch 2, at every 20th cycle of their lives. Their lives are so alike that age tells nearly all.
      input: &ic_input The same difference, of medians of five cycles, smoothed and standardised.
      split: The published one, with 19 to train.
      model: &ic_model The same layers without the last ReLU, learning a logarithm. Five members, stopped early.
    - &any_cycle
      board: any_cycle
      part: primary
      cells: Batches 1 and 2, at every tenth cycle up to 140.
      input: *ic_input
      split: The published one, with 41 to train.
      model: *ic_model
    - &early_life
      <<: *any_cycle
      board: early_life
      tuned: true
      cells: Batches 1 and 2, at cycle 100 alone.
- source: Strange and dos Reis 2021
  figures:
    - {what: RMSE of remaining life, quoted: 100, ours: [any_cycle, primary, deep_cnn, rmse]}
    - {what: MAE of remaining life, quoted: 66, ours: [any_cycle, primary, deep_cnn, mae]}
    - {what: MAPE of remaining life, quoted: 8.6, ours: [any_cycle, primary, deep_cnn, mape], only: [any_cycle, whole_life]}
  differs: Not like for like. It sees whole measured cycles of 80% of four batches; the extract has only a rebuilt discharge.
  command: experiment=strange_remaining_life
  note: MAPE soars near the end of life, which the paper's first 100 cycles never reach.
  bends:
    quoted:
      knee_onset: 84 / 55 / 12.6
      knee_point: 83 / 55 / 9.7
      elbow_onset: 112 / 71 / 11.9
      elbow_point: 105 / 68 / 10.1
    ours: [deep_cnn, deep_cnn+from_life, flagship+from_life, mean]
    note: >-
      The paper sees whole measured cycles, and splits at random, so its test cells can have twins in
      training. Its MAPE is of the cycles still to go, and ours of the cycle's number, which is the
      kinder. An elbow needs the resistance up to the end of life, which the extract has only for most of batch 1.
  paper:
    cells: All four batches, at each of the first 100 cycles.
    input: Voltage, current and state of charge of one whole measured cycle, every 4 s, at 926 points.
    split: At random, 80% to train and 35 cells to test.
    model: One network, learning plain cycles.
  columns:
    - <<: *any_cycle
      input: &one_discharge No charge is measured. One discharge's Q(V) and dQ/dV at 128 voltages, and the protocol's charging current.
      model: &deep_model The same convolutions, learning a logarithm. Five members, stopped early.
    - <<: *early_life
      input: *one_discharge
      model: The same, but it learns all ten key points at once.
    - <<: *whole_life
      input: *one_discharge
      model: *deep_model
    - &attia_charge
      board: any_cycle
      part: attia_charge
      cells: 30 of batch 4, at every 50th cycle of their lives.
      input: No discharge. Voltage, current and time of one measured charge, at 128 points.
      split: Five folds, with 24 to train.
      model: The same, with three members.
- source: Kim et al. 2023
  figures:
    - {what: "MAPE of three knots (ours: of the last)", quoted: 11.54, ours: [first_cycle, matr, knot_cnn, mape], only: [first_cycle]}
    - {what: "MAE of three knots (ours: of the last)", quoted: 78, ours: [first_cycle, matr, knot_cnn, mae], only: [first_cycle]}
    - {what: MAPE of the curve, quoted: 1.35, ours: [first_cycle, matr, knot_cnn, curve_mape], only: [first_cycle]}
    - {what: "Tongji: MAPE of three knots (ours: of the last)", quoted: 17.73, ours: [other_chemistry, test, knot_cnn, mape], only: [other_chemistry]}
    - {what: "Tongji: MAPE of the curve", quoted: 1.24, ours: [other_chemistry, test, knot_cnn, curve_mape], only: [other_chemistry]}
  control: mape
  differs: Not like for like. It sees whole measured cycles at the start of life. We have one leg, and see 47 Tongji cells at cycle 100.
  command: experiment=kim_knots
  note: For Tongji it is `experiment=kim_tongji`. Our last knot is the end of life.
  bends:
    quoted:
      knee_point: – / 64 / 11.1
    ours: [knot_cnn+key_points, knot_cnn+from_life, flagship+from_life, mean]
    note: The paper sees the first whole measured cycle of 124 cells.
  paper:
    cells: 169 of all four MATR batches. Of Tongji, 82 NCA and NCM cells.
    input: Voltage, current and time of the first whole measured cycle, at 128 points. On Tongji, of the first three.
    split: Five folds, dealt by knee and batch. On Tongji, by chemistry.
    model: One network, trained with Ranger on that cycle alone.
  columns:
    - board: first_cycle
      part: matr
      cells: 168 of the same, without the shortest-lived, at cycle 2.
      input: *one_discharge
      split: Five folds, dealt by batch.
      model: &knot_model The same layers, trained with AdamW on nearby cycles too. Five members, stopped early.
    - board: first_cycle
      part: attia_charge
      cells: 30 of batch 4, at cycle 1.
      input: No discharge. The paper's three channels, of the measured charge.
      split: Five folds, with 24 to train.
      model: *knot_model
    - board: other_chemistry
      part: test
      cells: 47 of Tongji's NCA cells, at cycle 100, which is much later and easier.
      input: No discharge. One charge's Q(V) and dQ/dV from 3.6 to 4.15 V, and its current.
      split: Five folds.
      model: *knot_model
- source: Couture 2022
  figures:
    - {what: "RMSE of the indicators' network", quoted: 109.23, ours: [any_cycle, primary, indicator_mlp, rmse]}
    - {what: RMSE of ResNet18, quoted: 101.75, ours: [any_cycle, primary, backbone, rmse]}
    - {what: RMSE of the ResNet18 hybrid, quoted: 97.52, ours: [any_cycle, primary, hybrid, rmse]}
    - {what: RMSE of the capsule network, quoted: 45.21, ours: [any_cycle, primary, capsule_net, rmse]}
    - {what: RMSE of capsule transfer, quoted: 44.64, ours: [any_cycle, primary, capsule_transfer, rmse]}
  differs: Not like for like. It keeps only lives of 400 to 1175 and sees whole cycles of whole lives; our capsule network is far smaller.
  command: experiment=couture_indicators
  note: >-
    Each model has a `couture_` experiment. All figures are of the remaining life, from windows of
    10 cycles. From one cycle, the thesis has *108.9*, *98.55*, *95.05*, *45.05* and *41.5*, and
    *73.35* for its VGG11 hybrid, which is not built here (all quoted). Of its eight backbones,
    [six were not run](../docs/methods/images.md#the-backbones), among them the best two, VGG11 and AlexNet.
  paper:
    cells: 94 of batches 1 to 3, chosen for lives of 400 to 1175, anywhere in life.
    input: Twelve indicators, or a 256-pixel picture of current, voltage and capacity over whole measured cycles. For capsules, printed resistance and charge capacity replace the voltage.
    split: 80% of the cells to train, and 20% to test.
    model: One network each. The capsule network has 45.5 million weights.
  columns:
    - <<: *whole_life
      input: Three indicators are missing, and one has a stand-in. The picture is of discharge Q(V), dQ/dV and the Q(V) lost since the first cycles, which lie before the window. Capsules get 64 pixels, with printed resistance and discharge capacity.
      model: &couture_model Ensembles, learning a logarithm. The capsule network is far smaller.
    - <<: *any_cycle
      input: &couture_input The same pictures. All twelve indicators, two of them with stand-ins.
      model: *couture_model
    - <<: *early_life
      input: *couture_input
      model: *couture_model
    - <<: *attia_charge
      input: The thesis's curves, of the measured charge alone. There is no resistance to print, and three indicators are missing.
      model: The same, but with one member for each capsule network.
- source: Abdul Kadir and Spitler 2023
  figures:
    - {what: RMSE of XGBoost, quoted: 222, ours: [early_life, primary, xgboost, rmse]}
    - {what: MAE of XGBoost, quoted: 122, ours: [early_life, primary, xgboost, mae]}
    - {what: RMSE of the MLP, quoted: it predicted the mean, ours: [early_life, primary, feature_mlp, rmse]}
    - {what: RMSE of the CNN, quoted: it predicted the mean, ours: [early_life, primary, qv_cnn, rmse]}
  differs: Not like for like. It has its own split of 133 cells, and other features.
  command: experiment=kadir_xgboost
  note: The networks' are `kadir_mlp` and `kadir_cnn`. All figures are of the life, from 100 cycles.
  paper:
    cells: 133 of Severson et al., with lives of 326 to 2284.
    input: The variance of the change in Q(V), two charging currents, temperature and resistance. For the CNN, Q(V) at 100 cycles by 100 voltages.
    split: 79 to train, 27 to validate and 27 to test.
    model: 20 deep trees, or one network, learning plain cycles.
  columns:
    - &kadir
      <<: *early_life
      cells: Batches 1 and 2.
      input: Eleven features of Q(V), capacity and age, without current, temperature or resistance. The CNN's matrix has cycle 10 subtracted.
      model: 200 shallow trees, or a network, learning a standardised logarithm. Five members.
    - <<: *kadir
      part: secondary
      cells: Trained on batches 1 and 2, and tested on batch 3.
    - <<: *kadir
      board: new_protocols
      part: test
      tuned: false
      cells: 168 of all four batches.
      split: Five folds that share no protocol.
