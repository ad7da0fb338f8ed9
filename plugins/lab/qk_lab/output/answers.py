"""What `qk predict` prints and writes."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qk_lab.models.model import SavedModel
from qk_lab.output.details import TERMINAL, class_scores
from qk_lab.output.summary import Rows, Summary, confidence_lines
from qk_lab.runs.parts import Parts
from qk_lab.runs.targets import regression_scores
from qk_tables import Dataset
from qkcore import Cost

if TYPE_CHECKING:
    from qk_learn import Answer


def columns_of(saved: SavedModel, data: Dataset, answer: "Answer") -> dict[str, Any]:
    return {
        "row": data.rows,
        _result_name(saved): answer.values,
        "label": data.targets if data.numeric_label else data.labels,
        "confidence": answer.confidence,
    }


def summarise_answers(
    saved: SavedModel, data: Dataset, answer: "Answer", parts: Parts, cost: Cost
) -> Summary:
    confidence = answer.confidence
    scores, score_lines = _scores(saved, data, answer.values)
    document = parts.document(cost)
    executor = document["components"]["executor"]
    document |= {
        "components": {**saved.about["components"], "executor": executor},
        "scale": saved.about["scale"],
        "pca": saved.about["pca"],
        "columns": list(data.columns),
        "rows": data.rows.tolist(),
        "predictions": answer.values.tolist(),
        "confidence": None if confidence is None else confidence.tolist(),
        "mean_confidence": None if confidence is None else float(confidence.mean()),
        **scores,
    }
    header, rows = _table(saved, data, answer)
    remarks = [*score_lines, *confidence_lines(confidence)]
    if len(answer.values) > TERMINAL.rows:
        remarks.append("--out writes every row's result.")
    return Summary(
        method=f"Quantum {saved.algorithm.title}",
        data=data,
        settings=f"{saved.algorithm.title} fitted on {saved.about['data']}",
        header=header,
        rows=rows,
        remarks=remarks,
        cost=cost,
        document=document,
        notices=data.notices,
    )


def _result_name(saved: SavedModel) -> str:
    return "cluster" if saved.algorithm.task == "cluster" else "prediction"


def _table(saved: SavedModel, data: Dataset, answer: "Answer") -> tuple[list[str], Rows]:
    """The first rows' results, or for many rows how often each class came."""
    name = _result_name(saved).capitalize()
    numbers = saved.algorithm.task == "regress"
    if len(answer.values) > TERMINAL.rows and not numbers:
        commonest = Counter(answer.values.tolist()).most_common(TERMINAL.rows)
        return [name, "Rows"], [[value, f"{count:,}"] for value, count in commonest]
    first = slice(TERMINAL.rows)
    columns = {
        "Row": data.rows[first].tolist(),
        name: [format(value, ".6g" if numbers else "") for value in answer.values[first]],
    }
    if answer.confidence is not None:
        columns["Confidence"] = [f"{value:.2f}" for value in answer.confidence[first]]
    return list(columns), list(map(list, zip(*columns.values(), strict=True)))


def _scores(
    saved: SavedModel, data: Dataset, values: NDArray[Any]
) -> tuple[dict[str, Any], list[str]]:
    """JSON keys and lines that compare the results with the file's own labels, if it has any."""
    if data.labels is None or saved.algorithm.task == "cluster":
        return {}, []
    if data.targets is None:
        accuracy = float(np.mean(values == data.labels))
        scores = {"accuracy": accuracy, "class_scores": class_scores(data.labels, values)}
        return scores, [f"Accuracy: {accuracy:.3f} against the file's own labels"]
    errors = regression_scores(data.targets, values)
    return errors, [f"RMS error: {errors['rmse']:.4g} against the file's own"]
