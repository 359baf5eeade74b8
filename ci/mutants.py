"""Plants a random sample of Cosmic Ray's small faults in one package, and lists those that the tests let through.

It works on a copy of the checkout, in build/mutants. There it first runs the whole suite once, to learn which tests
reach each line. A fault then meets only those tests, the quickest first.
"""

import argparse
import contextlib
import hashlib
import os
import random
import re
import shutil
import signal
import site
import subprocess
import sys
import sysconfig
import venv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import coverage
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

from gpuwise.core.files import installed_file

CHECKOUT = Path(__file__).parents[1]
COPY = CHECKOUT / "build" / "mutants"
COPIED = ("gpuwise", "tests", "meshes", "docs", "README.md", "LICENSE", "pyproject.toml")
# Slips that a person could make. Most of the other operators, such as + to >>, fail at once and flatter the tests.
OPERATORS = (
    *(f"ReplaceBinaryOperator_{swap}" for swap in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "BitAnd_BitOr")),
    *(f"ReplaceComparisonOperator_{swap}" for swap in ("Eq_NotEq", "NotEq_Eq", "Lt_Gt", "Gt_Lt", "LtE_Gt", "GtE_Lt")),
    *(f"ReplaceUnaryOperator_Delete_{operator}" for operator in ("USub", "Not", "Invert")),
    *("ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue"),
    *("AddNot", "NumberReplacer", "ZeroIterationForLoop"),
)
# A fault has made the tests hang if they take this many times as long as usual, and these seconds more.
HANG_FACTOR = 3
HANG_SECONDS = 60
# pytest's exit status when a test fails, and when the fault stops it from collecting them.
FAILED = (1, 2, 4)
# The record of lines takes memory of its own, which these tests would count.
NOT_UNDER_COVERAGE = "not memory_is_flat"


class Mutant(NamedTuple):
    """The so-manyth place in a file to which an operator applies."""

    file: Path
    line: int
    operator: str
    occurrence: int


def mutants_in(file: Path) -> Iterator[Mutant]:
    nodes = list(ast_nodes(get_ast(file.read_text())))
    for name in OPERATORS:
        operator = get_operator(f"core/{name}")()
        starts = [start for node in nodes for start, _ in operator.mutation_positions(node)]
        for occurrence, start in enumerate(starts):
            if start not in starts[occurrence - 1 : occurrence]:  # A number could go up or down. One way will do.
                yield Mutant(file, start[0], name, occurrence)


def pytest_command(*arguments: str) -> list[str]:
    return [str(COPY / ".venv/bin/python"), "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]


def prepare_copy() -> None:
    """Copy the checkout and record which tests reach each line, unless that was done for these very sources."""
    sources = sorted(
        [*CHECKOUT.glob("gpuwise/**/*.py"), *CHECKOUT.glob("gpuwise/**/*.h"), *CHECKOUT.glob("tests/**/*.py")]
    )
    stamp = COPY / hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()
    if stamp.exists():
        shutil.copytree(
            CHECKOUT / "gpuwise", COPY / "gpuwise", dirs_exist_ok=True
        )  # A killed run may have left a fault.
        return
    shutil.rmtree(COPY, ignore_errors=True)
    make_environment()
    for name in COPIED:
        (shutil.copytree if (CHECKOUT / name).is_dir() else shutil.copy)(CHECKOUT / name, COPY / name)
    shutil.copy(installed_file("trace/libkernels.so"), COPY / "gpuwise/trace")
    shutil.copytree(installed_file("meshes"), COPY / "gpuwise/meshes", dirs_exist_ok=True)
    print("Running the whole suite, to learn which tests reach each line.", flush=True)
    record = ("--cov=gpuwise", "--cov-context=test", "--cov-report=", "--durations=0", "--durations-min=0")
    with (COPY / "tests.log").open("w") as log:
        if subprocess.run(
            pytest_command("-n", "auto", "-k", NOT_UNDER_COVERAGE, *record), cwd=COPY, stdout=log
        ).returncode:
            sys.exit(f"The tests fail with no fault planted. See {log.name}.")
    stamp.touch()


def make_environment() -> None:
    """Make an environment with our libraries, in which `gpuwise` is the copy and not the editable install."""
    home = COPY / ".venv"
    venv.create(home, symlinks=True)
    own = Path(sysconfig.get_path("purelib", vars={"base": str(home)}))
    libraries = [Path(each) for each in sys.path if each.endswith("site-packages")]
    (own / "copy.pth").write_text("\n".join(map(str, [COPY, *libraries])))
    for nvidia in Path(site.getsitepackages()[0]).glob("nvidia"):  # CuPy looks for NVRTC only in its own environment.
        (own / nvidia.name).symlink_to(nvidia)


def seconds_of_tests() -> Counter[str]:
    seconds: Counter[str] = Counter()
    for taken, test in re.findall(r"^([\d.]+)s (?:setup|call) +(.+)$", (COPY / "tests.log").read_text(), re.MULTILINE):
        seconds[test] += float(taken)
    return seconds


def tests_reaching(mutant: Mutant, data: coverage.CoverageData) -> set[str]:
    """The tests that run a fault's line. For a constant, or a line that none is seen to run, all that use its file."""
    by_line = data.contexts_by_lineno(str(mutant.file))
    contexts = set(by_line.get(mutant.line, ()))
    is_top_level = not mutant.file.read_text().split("\n")[mutant.line - 1].startswith(" ")
    if is_top_level or contexts <= {""}:
        contexts = {context for each in by_line.values() for context in each}
    return {context.rpartition("|")[0] for context in contexts} - {""}


def quickest(tests: set[str], seconds: Counter[str], most_seconds: float) -> list[str]:
    """As many of the tests as fit in the time, and at least one."""
    chosen: list[str] = []
    for test in sorted(tests, key=lambda test: (seconds[test], test)):
        most_seconds -= seconds[test]
        if chosen and most_seconds < 0:
            break
        chosen.append(test)
    return chosen


@contextlib.contextmanager
def planted(mutant: Mutant) -> Iterator[str]:
    """Put the fault into its file for a while. Yields the line as it then stands."""
    original = mutant.file.read_text()
    faulty = mutate_code(original, get_operator(f"core/{mutant.operator}")(), mutant.occurrence)
    mutant.file.write_text(faulty)
    try:
        yield faulty.split("\n")[mutant.line - 1].strip()
    finally:
        mutant.file.write_text(original)


def any_fails(tests: list[str], usual_seconds: float) -> bool:
    """Whether one of the tests fails or hangs."""
    (COPY / "chosen.txt").write_text("\n".join(tests))
    with (COPY / "last.log").open("w") as log:
        command = pytest_command("-x", "@chosen.txt")
        run = subprocess.Popen(command, cwd=COPY, stdout=log, stderr=log, start_new_session=True)
    try:
        return run.wait(HANG_FACTOR * usual_seconds + HANG_SECONDS) in FAILED
    except subprocess.TimeoutExpired:
        return True
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", help="a folder of gpuwise, such as service or scene/floors")
    parser.add_argument("--sample", type=int, default=40, help="how many faults to plant")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=60, help="the most that one fault's tests may take")
    options = parser.parse_args()
    if not (CHECKOUT / "gpuwise" / options.package).is_dir():
        parser.error(f"gpuwise has no folder '{options.package}'")

    prepare_copy()
    data = coverage.CoverageData(str(COPY / ".coverage"))
    data.read()
    seconds = seconds_of_tests()
    files = sorted((COPY / "gpuwise" / options.package).resolve().rglob("*.py"))
    every = [mutant for file in files for mutant in mutants_in(file)]
    sample = sorted(random.Random(options.seed).sample(every, min(options.sample, len(every))))
    caught = 0
    for mutant in sample:
        tests = quickest(tests_reaching(mutant, data), seconds, options.seconds)
        with planted(mutant) as line:
            is_caught = bool(tests) and any_fails(tests, sum(seconds[test] for test in tests))
        caught += is_caught
        place = f"{mutant.file.relative_to(COPY)}:{mutant.line}"
        print(f"caught    {place}" if is_caught else f"SURVIVED  {place}  {mutant.operator}: {line}", flush=True)
    print(f"The tests caught {caught} of {len(sample)} faults, drawn from {len(every):,}.")


if __name__ == "__main__":
    main()
