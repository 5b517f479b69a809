_target_: battbench.inputs.controls.Nothing
