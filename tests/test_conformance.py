"""Every installed component passes the conformance kit, and so do the defaults' main options."""

import pytest

import qkcore
from qkcore.testing import conformance_test

pytestmark = pytest.mark.slow

# At its defaults `ibm` is charged for, and the kit would refuse it.
ON_A_SIMULATOR = {"ibm": "ibm:backend=ideal"}


def installed(kind):
    names = [entry.name for entry in qkcore.registry().entries(kind)]
    return [ON_A_SIMULATOR.get(name, name) for name in names]


test_encoder = conformance_test("encoder", *installed("encoder"), "stereographic:radius=3")
test_distance = conformance_test(
    "distance",
    *installed("distance"),
    "hadamard:layout=row",
    "hadamard:layout=row,padded=true",
    "hadamard:layout=row,reading=joint",
    "hadamard:layout=block",
    "hadamard:layout=block,block=3,padded=true",
    "hadamard:layout=block,reading=joint",
    "hadamard:calibrate=4096",
    "hadamard:layout=row,calibrate=4096",
    "hadamard:layout=block,calibrate=4096",
)
test_min_finder = conformance_test(
    "min_finder", *installed("min_finder"), "race:rounds=1", "race:rounds=2"
)
test_executor = conformance_test(
    "executor", *installed("executor"), "numpy:state=sparse", "numpy:state=dense,threads=2"
)
test_confidence = conformance_test("confidence", *installed("confidence"))
test_algorithm = conformance_test("algorithm", *installed("algorithm"), "k-means:k=5")
test_update = conformance_test("update", *installed("update"))
