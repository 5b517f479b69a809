# A control: the model learns the life alone, and knees and curve are the typical ones, stretched.
_target_: battbench.targets.from_life.FromLife
