"""Which pictures a run gets. That follows from what its estimator holds, never from its name."""

from qk_lab.output.report.charts import (
    convergence_panel,
    grouped,
    regression_panel,
    shots_panels,
    sweep_panels,
)
from qk_lab.output.report.confusion import confusion_panel
from qk_lab.output.report.distances import distances_panels
from qk_lab.output.report.estimates import Estimates
from qk_lab.output.report.scatter import clusters_panel, predictions_panel
from qk_lab.output.report.style import Panel
from qk_lab.output.report.summary import counted
from qk_lab.runs.clustering import Clustering
from qk_lab.runs.study import Outcome
from qk_lab.runs.supervised import Prediction


def panels_of(outcome: Outcome, estimates: Estimates) -> list[Panel]:
    if "sweep" in outcome.document:
        return _of_sweep(outcome)
    if isinstance(outcome, Prediction):
        return _of_prediction(outcome, estimates)
    assert isinstance(outcome, Clustering)
    return _of_clustering(outcome, estimates)


def _of_clustering(outcome: Clustering, estimates: Estimates) -> list[Panel]:
    iterates = hasattr(outcome.model, "history_")
    stages = _shots_by_iteration(outcome) if iterates else {"the fit": outcome.cost.shots}
    panels = [clusters_panel(outcome)]
    if iterates:
        panels.append(convergence_panel(outcome))
    panels += distances_panels(estimates)
    panels += shots_panels(outcome.cost, stages)
    data = outcome.study.data
    if data.labels is not None:
        note = f"V-measure {outcome.document['v_measure']:.3f}"
        names = data.label_column or "", "cluster"
        found = outcome.values.astype(str)
        title = "Classes and clusters"
        panels.append(confusion_panel(title, note, data.labels, found, names, square=False))
    return panels


def _shots_by_iteration(outcome: Clustering) -> dict[str, int]:
    model = outcome.model
    last = model.last_step_
    stages = grouped("iteration", [step.shots for step in model.history_])
    stages["final labels"] = 0 if last.centers is model.history_[-1].centers else last.shots
    stages["other starts"] = model.pipeline_.cost.shots - sum(stages.values())
    stages["predictions since"] = outcome.cost.shots - model.pipeline_.cost.shots
    return stages


def _of_sweep(outcome: Outcome) -> list[Panel]:
    runs = outcome.document["sweep"]
    stages = grouped("k =", [run["cost"]["shots"] for run in runs], runs[0]["k"])
    if isinstance(outcome, Clustering):
        best = [clusters_panel(outcome, f"Clusters for k = {outcome.study.k}")]
    else:
        assert isinstance(outcome, Prediction)
        best = _of_predicted_values(outcome)
    return [*sweep_panels(outcome), *best, *shots_panels(outcome.cost, stages)]


def _of_prediction(outcome: Prediction, estimates: Estimates) -> list[Panel]:
    shots = [fold.cost.shots for fold in outcome.folds]
    stages = {"new rows": shots[0]} if outcome.study.new else grouped("fold", shots)
    stages["fit on every row"] = outcome.cost.shots - sum(shots)
    return [
        *_of_predicted_values(outcome),
        *distances_panels(estimates),
        *shots_panels(outcome.cost, stages),
    ]


def _of_predicted_values(outcome: Prediction) -> list[Panel]:
    if outcome.study.classes is None:
        return [regression_panel(outcome)]
    asked, found = outcome.study.asked, outcome.values
    if asked.labels is None:
        known = outcome.classical
        side = "classical prediction"
        verdict = "as the classical run has them"
    else:
        known = asked.labels
        side = f"true {asked.label_column}"
        verdict = "right"
    note = f"{(known == found).sum():,} of {counted(len(found), 'row')} {verdict}"
    return [
        predictions_panel(outcome),
        confusion_panel("Confusion matrix", note, known, found, (side, "predicted"), square=True),
    ]
