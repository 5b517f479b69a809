_target_: battbench.inputs.fade_history.FadeHistory
