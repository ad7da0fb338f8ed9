import qkcore
from qk_learn import Mean, algorithms


@qkcore.hookimpl
def qkcore_components() -> list[type[qkcore.Component]]:
    return [
        Mean,
        algorithms.KMeans,
        algorithms.KMedoids,
        algorithms.DBSCAN,
        algorithms.KNeighbors,
        algorithms.KNeighborsRegression,
        algorithms.NearestCentroid,
    ]


@qkcore.hookimpl
def qkcore_checks() -> dict[str, str]:
    return {
        "algorithm": "qk_learn.testing.algorithm_checks",
        "update": "qk_learn.testing.update_checks",
    }
