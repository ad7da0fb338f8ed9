"""Which pictures a run gets. That follows from what its estimator holds, never from its name."""

from qk_lab.output.summary import counted
from qk_lab.report.charts import (
    convergence_panel,
    grouped,
    regression_panel,
    shots_panels,
    sweep_panels,
)
from qk_lab.report.confusion import confusion_panel
from qk_lab.report.distances import distances_panels
from qk_lab.report.estimates import Estimates
from qk_lab.report.scatter import clusters_panel, predictions_panel
from qk_lab.report.style import Panel
from qk_lab.runs.clustering import Clustering
from qk_lab.runs.study import Result
from qk_lab.runs.supervised import Prediction


def panels_of(result: Result, estimates: Estimates) -> list[Panel]:
    if "sweep" in result.document:
        return _of_sweep(result)
    if isinstance(result, Prediction):
        return _of_prediction(result, estimates)
    assert isinstance(result, Clustering)
    return _of_clustering(result, estimates)


def _of_clustering(result: Clustering, estimates: Estimates) -> list[Panel]:
    stages = _shots_by_iteration(result) if result.iterates else {"the fit": result.cost.shots}
    panels = [clusters_panel(result)]
    if result.iterates:
        panels.append(convergence_panel(result))
    panels += distances_panels(estimates)
    panels += shots_panels(result.cost, stages)
    data = result.study.data
    if data.labels is not None:
        note = f"V-measure {result.document['v_measure']:.3f}"
        names = data.label_column or "", "cluster"
        found = result.values.astype(str)
        title = "Classes and clusters"
        panels.append(confusion_panel(title, note, data.labels, found, names, square=False))
    return panels


def _shots_by_iteration(result: Clustering) -> dict[str, int]:
    model = result.model
    last = model.last_step_
    stages = grouped("iteration", [step.shots for step in model.history_])
    stages["final labels"] = 0 if last.centers is model.history_[-1].centers else last.shots
    stages["other starts"] = model.pipeline_.cost.shots - sum(stages.values())
    stages["predictions since"] = result.cost.shots - model.pipeline_.cost.shots
    return stages


def _of_sweep(result: Result) -> list[Panel]:
    runs = result.document["sweep"]
    stages = grouped("k =", [run["cost"]["shots"] for run in runs], runs[0]["k"])
    if isinstance(result, Clustering):
        best = [clusters_panel(result, f"Clusters for k = {result.study.k}")]
    else:
        assert isinstance(result, Prediction)
        best = _of_predicted_values(result)
    return [*sweep_panels(result), *best, *shots_panels(result.cost, stages)]


def _of_prediction(result: Prediction, estimates: Estimates) -> list[Panel]:
    shots = [fold.cost.shots for fold in result.folds]
    stages = {"new rows": shots[0]} if result.study.new else grouped("fold", shots)
    stages["fit on every row"] = result.cost.shots - sum(shots)
    return [
        *_of_predicted_values(result),
        *distances_panels(estimates),
        *shots_panels(result.cost, stages),
    ]


def _of_predicted_values(result: Prediction) -> list[Panel]:
    if result.study.classes is None:
        return [regression_panel(result)]
    asked, found = result.study.asked, result.values
    if asked.labels is None:
        known = result.classical
        side = "classical prediction"
        verdict = "as the classical run has them"
    else:
        known = asked.labels
        side = f"true {asked.label_column}"
        verdict = "right"
    note = f"{(known == found).sum():,} of {counted(len(found), 'row')} {verdict}"
    return [
        predictions_panel(result),
        confusion_panel("Confusion matrix", note, known, found, (side, "predicted"), square=True),
    ]
