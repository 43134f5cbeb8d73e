import os
import platform
import re
import sys

import pytest

from tests.running import command

SHOW_MACHINE_CODE = """
import numba
from hingescreen.geometry.rmsdh.segments import segment_cost
compiled = numba.njit("f8(f8[:, ::1], i8, i8)")(segment_cost.py_func)
print(compiled.inspect_asm(compiled.signatures[0]))
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="The instructions are those of x86-64")
def test_segment_costs_are_vector_code_without_avx_512():
    haswell = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    code = command(sys.executable, "-c", SHOW_MACHINE_CODE, env=haswell).stdout
    assert "zmm" not in code
    assert len(re.findall(r"vfn?m(?:add|sub)\d+pd.*ymm", code)) > 80
