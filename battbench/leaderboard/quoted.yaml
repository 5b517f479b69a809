# Figures quoted from the papers. `ours` names the measured counterpart: board, part, model, metric.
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
  differs: Not like for like. It trains on whole lives of 86 cells; the extract has curves to cycle 150, and the board 41 training cells.
  command: experiment=ic_cnn_thesis
- source: Strange and dos Reis 2021
  figures:
    - {what: RMSE of remaining life, quoted: 100, ours: [any_cycle, primary, deep_cnn, rmse]}
    - {what: MAPE of remaining life, quoted: 8.6, ours: [any_cycle, primary, deep_cnn, mape]}
  differs: Not like for like. It sees whole measured cycles of 80% of four batches; the extract has only a rebuilt discharge.
  command: experiment=strange_remaining_life
- source: Kim et al. 2023, three knots
  figures:
    - {what: "MAPE of the knots (ours: of the last)", quoted: 11.54, ours: [first_cycle, matr, knot_cnn, mape]}
    - {what: MAPE of the curve, quoted: 1.35, ours: [first_cycle, matr, knot_cnn, curve_mape]}
  differs: Not like for like. It sees a whole measured cycle; the extract has only a rebuilt discharge.
  command: experiment=kim_knots
- source: Kim et al. 2023, Tongji
  figures:
    - {what: "MAPE of the knots (ours: of the last)", quoted: 17.73, ours: [other_chemistry, test, knot_cnn, mape]}
    - {what: MAPE of the curve, quoted: 1.24, ours: [other_chemistry, test, knot_cnn, curve_mape]}
  differs: Not like for like. It sees the first three cycles of 82 cells; the board sees the charge at cycle 100 of 47.
  command: experiment=kim_tongji
- source: Couture 2022
  figures:
    - {what: indicators RMSE, quoted: 108.9, ours: [any_cycle, primary, indicator_mlp, rmse]}
    - {what: ResNet18 RMSE, quoted: 98.6, ours: [any_cycle, primary, backbone, rmse]}
    - {what: hybrid RMSE, quoted: 97.5, ours: [any_cycle, primary, hybrid, rmse]}
    - {what: capsule RMSE, quoted: 45.05, ours: [any_cycle, primary, capsule_net, rmse]}
    - {what: capsule transfer RMSE, quoted: 41.5, ours: [any_cycle, primary, capsule_transfer, rmse]}
  differs: Not like for like. It keeps only lives of 400 to 1175 and sees whole lives; our capsule network is far smaller. Its VGG11 hybrid (RMSE 73.4, quoted) is not built here. Each row has a couture_ experiment.
  command: experiment=couture_indicators
- source: Abdul Kadir and Spitler 2023
  figures:
    - {what: XGBoost RMSE, quoted: 222, ours: [early_life, primary, xgboost, rmse]}
    - {what: XGBoost MAE, quoted: 122, ours: [early_life, primary, xgboost, mae]}
  differs: Not like for like. It has a random split of 133 cells, and other features. Its two networks predicted the mean; ours learn.
  command: experiment=kadir_xgboost
