"""One file per method: a plain `nn.Module(input_shape, outputs, ...)` or an `Estimator`."""
