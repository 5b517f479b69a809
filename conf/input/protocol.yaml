_target_: battbench.inputs.controls.ProtocolKey
