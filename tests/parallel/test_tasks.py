import time

import pytest

from urdme_rates.parallel import Stopped, map_tasks


@pytest.mark.parametrize("count", [0, 1, 50])
def test_values_come_in_order(count):
    assert map_tasks(lambda index, stop: -index, count, threads=3) == [-i for i in range(count)]


def test_an_error_stops_the_other_threads():
    def task(index, stop):
        if index == 1:
            raise KeyError("the cause")
        while not stop.is_set():
            time.sleep(0.001)
        raise Stopped

    with pytest.raises(KeyError, match="the cause"):
        map_tasks(task, 100, threads=2)


def test_an_error_on_one_rank_ends_all_with_that_error(run_mpi):
    done = run_mpi("""
        import time
        from urdme_rates.parallel import collective, gather, map_tasks, on_root, world
        comm = world()

        def fail(where):
            raise KeyError(where)

        def task(index, stop):
            if index == 1:
                fail("task")
            while not stop.is_set():
                time.sleep(0.01)

        def before_an_exchange():
            with collective(comm):
                if comm.rank == 1:
                    fail("before")
                map_tasks(task, 4)

        seen = []
        for case in (
            lambda: map_tasks(task, 4),
            before_an_exchange,
            lambda: on_root(comm, lambda: fail("root")),
        ):
            try:
                case()
            except KeyError as error:
                seen.append(error.args[0])
        everywhere = gather(comm, seen), map_tasks(lambda index, stop: comm.rank, 3)
        if comm.rank == 0:
            print(everywhere)
    """)
    expected = [["task", "before", "root"]] * 2, [0, 1, 0]
    assert done.stdout.strip() == str(expected), done.stderr


def test_an_uncaught_error_in_the_users_code_ends_all_ranks(run_mpi):
    done = run_mpi("""
        from urdme_rates.parallel import gather, world
        if world().rank == 1:
            raise KeyError("the cause")
        gather(world(), 0)
    """)
    assert done.returncode != 0
    assert "the cause" in done.stderr


def test_the_launcher_of_another_mpi_is_named(run_python):
    done = run_python("""
        import os
        from mpi4py import MPI
        from urdme_rates.parallel import world
        os.environ["PMI_SIZE"] = "4"
        world()
    """)
    assert "started 4 ranks but mpi4py sees one" in done.stderr
