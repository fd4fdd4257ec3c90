import threading
import time

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import urdme_rates as ur
from urdme_rates.arrays import fingerprint
from urdme_rates.storage import atomic_path, cached_arrays, create_hdf5, open_hdf5


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("URDME_RATES_CACHE", str(tmp_path))
    return tmp_path


class Builder:
    calls = 0

    def __call__(self):
        self.calls += 1
        time.sleep(0.01)
        return {"a": np.arange(20.0), "b": np.array(3)}


def test_concurrent_users_build_an_entry_once(cache):
    build = Builder()
    threads = [threading.Thread(target=cached_arrays, args=("k", (1,), build)) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert build.calls == 1
    cached_arrays("k", (2,), build)
    assert build.calls == 2


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(place=st.floats(0, 0.999), truncate=st.booleans())
def test_a_damaged_entry_never_gives_wrong_arrays(cache, place, truncate):
    cached_arrays("k", (), Builder())
    (path,) = cache.glob("k/*.npz")
    content = bytearray(path.read_bytes())
    index = int(place * len(content))
    content[index] ^= 0xFF
    path.write_bytes(content[:index] if truncate else content)
    arrays = cached_arrays("k", (), Builder())
    assert {name: each.tolist() for name, each in arrays.items()} == {"a": [*range(20)], "b": 3}


def test_the_cache_drops_its_oldest_entries(cache, monkeypatch):
    monkeypatch.setattr("urdme_rates.storage.cache._MOST_BYTES", 3000)
    build = Builder()
    for key in (1, 2, 3, 4, 4):
        cached_arrays("k", (key,), build)
    assert build.calls == 4
    assert sum(path.stat().st_size for path in cache.glob("k/*.npz")) <= 3000


def test_work_goes_on_without_a_cache(cache, monkeypatch):
    (cache / "file").touch()
    monkeypatch.setenv("URDME_RATES_CACHE", str(cache / "file"))
    with pytest.warns(ur.Notice, match="URDME_RATES_CACHE"):
        assert cached_arrays("k", (), Builder())["b"] == 3


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "kept.txt"
    path.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_full_disk_leaves_the_earlier_file(tmp_path, run_python):
    (tmp_path / "kept.h5").write_text("earlier")
    done = run_python("""
        import resource
        import numpy as np
        from urdme_rates import StorageError
        from urdme_rates.storage import create_hdf5, import_h5py, write_arrays
        import_h5py()
        for room in (100, 3000, 10**5):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
            try:
                with create_hdf5("kept.h5", "result", 1) as file:
                    write_arrays(file, {"a": np.arange(10**5)})
            except StorageError as error:
                print(error)
    """)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("earlier file of that name is unchanged") == 3
    assert (tmp_path / "kept.h5").read_text() == "earlier"
    assert not list(tmp_path.glob(".partial*"))


def test_a_file_of_another_kind_or_a_later_version_is_refused(tmp_path):
    with create_hdf5(tmp_path / "new.h5", "result", 2):
        pass
    (tmp_path / "text.h5").write_text("not HDF5")
    for name, kind, message in [
        ("new.h5", "result", "Upgrade"),
        ("new.h5", "rate table", "it holds a result"),
        ("text.h5", "result", "damaged or is not a result"),
        ("absent.h5", "result", "no file"),
    ]:
        with pytest.raises(ur.StorageError, match=message), open_hdf5(tmp_path / name, kind, 1):
            pass


def test_hdf5_works_after_the_user_has_loaded_dolfinx(run_python):
    done = run_python("""
        import importlib.util
        if importlib.util.find_spec("dolfinx_solver"):
            import dolfinx_solver
        import dolfinx
        from petsc4py import PETSc
        from urdme_rates.storage import create_hdf5
        with create_hdf5("made.h5", "result", 1):
            print("written")
    """)
    assert done.stdout.strip() == "written", done.stderr


def test_fingerprints_tell_shapes_types_and_grouping_apart():
    zeros = np.zeros(4)
    cases = [
        (zeros,),
        (zeros.reshape(2, 2),),
        (zeros.astype(int),),
        (1,),
        ("1",),
        ("a", "b"),
        ("ab",),
    ]
    assert len({fingerprint(*case) for case in cases}) == len(cases)
    assert fingerprint(np.float64(2.5), np.int32(1)) == fingerprint(2.5, 1)
