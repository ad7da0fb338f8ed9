"""The store's format, and what it does with files that it cannot trust."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from qk_compare.store import Result, Store
from qkcore import InputError

SAMPLE = Path(__file__).parent / "samples" / "compare-store-1"
(KEY,) = (path.stem for path in SAMPLE.iterdir() if path.name != "store.json")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_stored_sample_is_read_and_written_back_as_it_is(tmp_path):
    result = Store(SAMPLE).read([KEY, "absent"])[KEY]
    assert result.classical["agreement"] == 1
    assert result.cost["shots"] == 150 * 18 * 2  # one iteration, and the final assignment
    store = Store(tmp_path / "new" / "store")
    store.prepare()
    store.add(KEY, result)
    assert contents(store.folder) == contents(SAMPLE)


@pytest.mark.parametrize(
    ("name", "change", "complaint"),
    [
        ("store", lambda text: text.replace("1", "2"), "has format 2"),
        ("store", lambda text: "[]", "damaged"),
        ("store", lambda text: "", "damaged"),
        (KEY, lambda text: text.replace('"format": 1', '"format": 2'), "has format 2"),
        (KEY, lambda text: text[:100], "damaged"),
        (KEY, lambda text: text.replace("5400", "5401"), "damaged"),
    ],
)
def test_a_damaged_or_newer_store_is_refused_and_left_alone(tmp_path, name, change, complaint):
    folder = shutil.copytree(SAMPLE, tmp_path / "store")
    path = folder / f"{name}.json"
    path.write_text(change(path.read_text()))
    before = contents(folder)
    with pytest.raises(InputError, match=complaint):
        Store(folder).read([KEY])
    assert contents(folder) == before


def test_a_cell_under_another_key_is_damaged(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "store")
    (folder / f"{KEY}.json").rename(folder / "other.json")
    with pytest.raises(InputError, match="damaged"):
        Store(folder).read(["other"])


def test_runs_at_once_never_see_a_broken_store(tmp_path):
    results = {str(n): Result(scores={"sse": n}, classical={}, cost={}) for n in range(15)}

    def fill(_):
        store = Store(tmp_path / "store")
        for key, result in results.items():
            assert all(results[key] == found for key, found in store.read(results).items())
            store.prepare()
            store.add(key, result)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(fill, range(4)))
    assert Store(tmp_path / "store").read(results) == results
