"""Many members as one network, and its kernels."""
