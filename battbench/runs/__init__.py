"""One run: its config, its checks, the experiment and its folder."""
