"""Builds the C engine in solvers/ into the package. All else is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup


def solver_files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path("solvers").glob(pattern))


# The library is loaded with ctypes and never calls Python, so one build serves every version.
engine = Extension(
    "urdme_rates.simulation.engine._rdme",
    sources=solver_files("*.c"),
    depends=solver_files("*.h"),
    libraries=["m"],
    py_limited_api=True,
    extra_compile_args=[
        "-std=c11",
        "-O3",
        "-Wall",
        "-Wextra",
        "-fvisibility=hidden",
        "-fno-math-errno",
        "-ffp-contract=off",  # the same bits with and without fused multiply-add
    ],
)

setup(ext_modules=[engine], options={"bdist_wheel": {"py_limited_api": "cp310"}})
