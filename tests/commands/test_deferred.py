import subprocess
import sys

import pytest

SCRIPT = """
import sys
from battbench.commands.deferred import transformers_deferred

with transformers_deferred():
    import lightning.pytorch
assert not [name for name in sys.modules if name.startswith("transformers")]

with transformers_deferred():
    from transformers import ResNetConfig
import transformers
from torchmetrics.functional.text import bert

assert ResNetConfig is transformers.ResNetConfig
assert bert.AutoModel.from_pretrained == transformers.AutoModel.from_pretrained
"""


@pytest.mark.slow
def test_lightning_is_imported_without_transformers_which_still_works():
    pytest.importorskip("transformers")
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
