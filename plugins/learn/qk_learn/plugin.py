import qkcore
from qk_learn import Mean
from qk_learn.algorithms import KMeans, KNeighbors, KNeighborsRegression, NearestCentroid


@qkcore.hookimpl
def qkcore_components() -> list[type[qkcore.Component]]:
    return [Mean, KMeans, KNeighbors, KNeighborsRegression, NearestCentroid]


@qkcore.hookimpl
def qkcore_checks() -> dict[str, str]:
    return {
        "algorithm": "qk_learn.testing.algorithm_checks",
        "update": "qk_learn.testing.update_checks",
    }
