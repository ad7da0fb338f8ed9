"""Which pictures each kind of run gets."""

import warnings

from qk_lab.output.report.charts import convergence_panel, grouped, shots_panels, sweep_panels
from qk_lab.output.report.confusion import confusion_panel
from qk_lab.output.report.distances import Measured, distances_panel
from qk_lab.output.report.scatter import clusters_panel, predictions_panel
from qk_lab.output.report.style import Panel
from qk_lab.output.report.summary import counted
from qk_lab.runs.classification import Classification
from qk_lab.runs.clustering import Clustering, Sweep
from qk_lab.runs.parts import Parts


def of_clustering(result: Clustering) -> list[Panel]:
    model, data = result.model, result.task.data
    last = model.last_step_
    assert last.nearest is not None
    call = Measured(result.rows, last.centers, last.nearest)
    pairs = "from each row to its centroid in the last assignment"
    stages = grouped("iteration", [step.shots for step in model.history_])
    stages["final labels"] = 0 if last.centers is model.history_[-1].centers else last.shots
    stages["other starts"] = model.cost_.shots - sum(stages.values())
    panels = [
        clusters_panel(result),
        convergence_panel(result),
        distances_panel(model.pipeline_.encoder, [call], len(result.rows), pairs),
        *shots_panels(model.cost_, stages),
    ]
    if data.labels is not None:
        title, note = "Classes and clusters", f"V-measure {result.document['v_measure']:.3f}"
        found, names = model.labels_.astype(str), (data.label_column or "", "cluster")
        panels.append(confusion_panel(title, note, data.labels, found, names, square=False))
    return panels


def of_sweep(result: Sweep) -> list[Panel]:
    runs = result.document["sweep"]
    stages = grouped("k =", [run["cost"]["shots"] for run in runs], runs[0]["k"])
    return [
        *sweep_panels(result.document),
        clusters_panel(result.best, f"Clusters for k = {result.best.task.k}"),
        *shots_panels(result.cost, stages),
    ]


def of_classification(result: Classification, parts: Parts) -> list[Panel]:
    task, found = result.task, result.predictions
    asked = task.new or task.data
    known = result.classical if asked.labels is None else asked.labels
    side = "classical prediction" if asked.labels is None else f"true {asked.label_column}"
    verdict = "as classical k-NN has them" if asked.labels is None else "right"
    note = f"{(known == found).sum():,} of {counted(len(found), 'row')} {verdict}"
    calls = (
        Measured(split.queries, split.training, nearest)
        for split, nearest in zip(task.splits(parts), result.neighbors, strict=True)
    )
    pairs = "from each row to the neighbours that it found"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")  # the run has said so
        distances = distances_panel(parts.pipeline().encoder, calls, len(found) * task.k, pairs)
    shots = [cost.shots for cost in result.costs]
    return [
        predictions_panel(result),
        confusion_panel("Confusion matrix", note, known, found, (side, "predicted"), square=True),
        distances,
        *shots_panels(result.cost, {"new rows": shots[0]} if task.new else grouped("fold", shots)),
    ]
