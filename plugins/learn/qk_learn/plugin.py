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
