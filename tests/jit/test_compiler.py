"""Kernels that call each other, by either way of compiling. Each run is a process of its own."""

import os
import shutil
import subprocess
import sys

import pytest

from hingescreen.jit import compiler
from tests.data import ROOT

# `middle` and `inner` are too long to be inlined, and `tiny` and `step` are not.
LONG_BODY = "".join(
    f"    for i in range({start}, len(x)):\n"
    f"        total += step(x[i], {start}) / (1 + abs(total))\n"
    for start in range(6)
)
CALLEES = f"""
from hingescreen.jit.compiler import inline, kernel

OFFSET = 1

@inline
def step(value, power):
    return value**power + OFFSET

@kernel
def tiny(x):
    return x[0]

@kernel
def inner(x):
    total = tiny(x)
{LONG_BODY}
    return total
"""
CALLERS = f"""
from hingescreen.callees import inner, step, tiny
from hingescreen.jit.compiler import kernel

@kernel
def middle(x):
    total = inner(x)
{LONG_BODY}
    return total

@kernel
def outer(x):
    return middle(x) + inner(2 * x) + tiny(x)
"""
PROGRAM = """
import logging, sys
import numba, numpy
logging.basicConfig(level=logging.INFO)
exec(sys.argv[1])
from hingescreen import callers
from hingescreen.jit import compiler
for name in sys.argv[2:]:
    kernel = getattr(callers, name)
    value = float(kernel(numpy.linspace(0, 2, 9)))
    loaded = hasattr(kernel, "stats") and kernel.stats.cache_hits
    print(name, value.hex(), "loaded" if loaded else "compiled", bool(compiler.internals))
"""
UPGRADED = "numba.__version__ = '0.99.0'"


@pytest.fixture
def call(tmp_path):
    """Calls kernels of a small copy of the package: (values, how each was got, internals used)."""
    package, source = tmp_path / "hingescreen", ROOT / "src" / "hingescreen"
    shutil.copytree(source / "jit", package / "jit")
    for name in ("atomic", "errors", "fingerprint"):
        shutil.copy(source / f"{name}.py", package)
    for name, text in {"__init__": "", "callees": CALLEES, "callers": CALLERS}.items():
        (package / f"{name}.py").write_text(text)

    def call(*names, before="", **variables):
        places = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "HINGESCREEN_PLAIN_NUMBA": ""}
        done = subprocess.run(
            [sys.executable, "-B", "-c", PROGRAM, before, *names],
            cwd=tmp_path,
            env=os.environ | places | variables,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        _, values, ways, internals = zip(*map(str.split, done.stdout.splitlines()), strict=True)
        call.said = done.stderr
        return values, ways, internals[0] == "True"

    return call


def test_the_pinned_numba_is_one_whose_internals_are_known():
    pinned = (ROOT / "constraints.txt").read_text()
    assert any(f"\nnumba=={version}." in pinned for version in compiler.KNOWN_NUMBA_VERSIONS)


def test_kernels_that_call_each_other_load_in_any_order_and_notice_an_edited_callee(call, tmp_path):
    expected, _, _ = call("outer", "middle", "inner", NUMBA_DISABLE_JIT="1", before=UPGRADED)
    assert call("inner") == (expected[2:], ("compiled",), True)
    assert call("outer") == (expected[:1], ("compiled",), True)  # Against a callee that is loaded.
    assert call("outer", "middle", "inner") == (expected, ("loaded",) * 3, True)
    assert call("inner", "middle", "outer") == (expected[::-1], ("loaded",) * 3, True)

    (tmp_path / "hingescreen" / "callees.py").write_text(CALLEES.replace("SET = 1", "SET = 2"))
    values, ways, _ = call("outer")
    assert values != expected[:1] and ways == ("compiled",)


def test_another_numba_gives_the_same_results_by_its_public_compiler_and_cache(call, tmp_path):
    expected, _, _ = call("outer")
    assert call("outer", before=UPGRADED) == (expected, ("compiled",), False)
    assert "standard compiler of numba 0.99.0" in call.said
    assert call("outer", before=UPGRADED) == (expected, ("loaded",), False)

    (tmp_path / "hingescreen" / "callees.py").write_text(CALLEES.replace("SET = 1", "SET = 2"))
    values, ways, _ = call("outer", before=UPGRADED)
    assert values != expected and ways == ("compiled",)


@pytest.mark.parametrize(
    "change",
    ["del numba.core.registry.CPUDispatcher", "del numba.core.compiler.CompileResult._rebuild"],
)
def test_a_private_name_that_has_gone_is_done_without(call, change):
    assert call("tiny", before=change) == (((0.0).hex(),), ("compiled",), False)
