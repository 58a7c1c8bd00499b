import subprocess
import sys

import pytest

from qckit.api.process import one_blas_thread

VARIABLES = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "GOTO_NUM_THREADS"]


@pytest.mark.parametrize("chosen", VARIABLES)
def test_numpy_gets_one_thread_unless_the_user_has_chosen(monkeypatch, chosen):
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)
    assert one_blas_thread()["OPENBLAS_NUM_THREADS"] == "1"
    monkeypatch.setenv(chosen, "4")
    assert one_blas_thread() == {}


def test_a_command_sets_that_before_numpy_is_loaded():
    code = "import sys, qckit.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
