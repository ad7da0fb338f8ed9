import qkcore
from qk_learn import Mean
from qk_learn.algorithms import KMeans, KNeighbors, KNeighborsRegression, NearestCentroid


@qkcore.hookimpl
def qkcore_components() -> list[type[qkcore.Component]]:
    return [Mean, KMeans, KNeighbors, KNeighborsRegression, NearestCentroid]
