"""What keeps a start fast. The times themselves are in benchmarks/startup.py."""


def test_importing_the_package_loads_no_large_library(run_python):
    process = run_python("""
        import sys, urdme_rates
        print(*{"dolfinx", "h5py", "matplotlib", "mpi4py", "numba", "scipy"} & set(sys.modules))
    """)
    assert (process.returncode, process.stdout) == (0, "\n"), process.stderr


def test_a_second_process_compiles_no_kernel(run_python, child_environment):
    child_environment.update(URDME_RATES_CACHE="off")
    script = """
        from numba.core import event
        import urdme_rates as ur

        grid = ur.generate.grid((4, 4, 4))
        sheared = ur.Mesh(grid.points + 0.1 * grid.points[:, ::-1], grid.cells)
        with event.install_recorder("numba:compile") as compiled:
            assert ur.jump_operator(sheared).diffusion_error > 0  # so the weights needed mending
            ur.calibrate(sheared, "local").association_rates(k_a=1.0, sigma=1e-3, D=1.0)
            ur.calibrate(sheared, "fitted", samples=4, trajectories=20)
        print(*{each.data["dispatcher"].py_func.__name__ for _, each in compiled.buffer})
    """
    first, second = run_python(script), run_python(script)
    assert first.returncode == second.returncode == 0, first.stderr + second.stderr
    assert second.stdout.split() == []
