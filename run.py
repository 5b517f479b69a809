"""Train and score: `python run.py model=ic_cnn data=severson`. The same as `battbench run`."""

import sys

from battbench.cli import entry_point

if __name__ == "__main__":
    sys.exit(entry_point("run"))
