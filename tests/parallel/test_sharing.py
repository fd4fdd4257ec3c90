def test_ranks_share_equal_tables_and_keep_their_own_otherwise(run_mpi, tmp_path):
    done = run_mpi("""
        from pathlib import Path
        import numpy as np
        from urdme_rates.parallel import share_on_node, sharing, world
        comm, equal = world(), np.arange(1000)
        own = equal + comm.rank

        sharing._FOLDER = Path.cwd()
        shared = share_on_node(comm, equal)
        assert isinstance(shared.base, np.memmap) and (shared == equal).all()
        assert share_on_node(comm, own) is own

        sharing._FOLDER = Path("absent")
        assert share_on_node(comm, equal) is equal
    """)
    assert done.returncode == 0, done.stderr
    assert not list(tmp_path.glob("urdme-rates-*"))
