"""The model file: one JSON document, with a version and a checksum."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from qk_lab.output.saved.state import Recorder, Restorer
from qk_lab.runs.parts import Parts
from qk_lab.runs.study import Fitted, Outcome
from qk_learn import Algorithm
from qk_tables import MissingCode, Schema, plain
from qkcore import InputError

FORMAT = 1
_TYPE = "qkcore model"
_MOST_BYTES = 2**31
# These tell how the fit went, grow with its rows, and play no part in a prediction.
_RECORDS = ("history_", "last_step_", "confidence_")


def model_text(outcome: Outcome) -> str:
    """All that it takes to predict as the run's final fit would."""
    study, fitted = outcome.study, outcome.fitted
    assert fitted is not None
    recorder = Recorder()
    state = {name: it for name, it in vars(fitted.model).items() if name not in _RECORDS}
    document = outcome.document
    about = {
        "data": study.data.name,
        "components": {k: part for k, part in document["components"].items() if k != "executor"},
        "scale": document["scale"],
        "pca": document["pca"],
    }
    body = {
        "about": about,
        "seed": document["seed"],
        "scikit-learn": metadata.version("scikit-learn"),
        "columns": attrs.asdict(study.data.schema),
        "classes": None if fitted.classes is None else fitted.classes.tolist(),
        "algorithm": recorder.record(study.algorithm, "the algorithm"),
        "scaling": recorder.record(fitted.transformer, "the scaling"),
        "estimator": recorder.attributes(state, type(fitted.model).__name__),
    }
    head = {"type": _TYPE, "format": FORMAT, "checksum": checksum(body)}
    lines = (f"{json.dumps(key)}: {_json(value)}" for key, value in (head | body).items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _json(value: object, **options: Any) -> str:
    return json.dumps(value, allow_nan=False, **options)


def checksum(body: Mapping[str, Any]) -> str:
    """Of the values, whatever their layout. One wrong digit would otherwise go unnoticed."""
    return hashlib.sha256(_json(body, sort_keys=True).encode()).hexdigest()


@attrs.frozen(eq=False)
class SavedModel:
    """A model file that has been checked. Its estimator is built once an executor is known."""

    path: Path
    checksum: str
    schema: Schema
    algorithm: Algorithm
    seed: int
    about: Mapping[str, Any]
    """The name of the run's `data`, and its `components`, `scale` and `pca` as in its JSON."""
    notices: tuple[str, ...]
    _body: Mapping[str, Any]

    def fitted(self, parts: Parts, *, worst_case: bool = False) -> Fitted:
        """The model on the executor of `parts`. No circuit runs, and nothing is fitted again."""
        restorer = Restorer(parts, worst_case=worst_case)
        with _blaming(self.path):
            model = restorer.restore(self._body["algorithm"]).estimator()
            transformer = restorer.restore(self._body["scaling"])
            restorer.fill(model, self._body["estimator"])
            classes = self._body["classes"]
            return Fitted(transformer, model, None if classes is None else np.array(classes))


def read_model(name: str) -> SavedModel:
    path = Path(name)
    with _blaming(path):
        body = _checked_body(path)
        algorithm = Restorer(Parts()).restore(body["algorithm"])
        if not isinstance(algorithm, Algorithm):
            raise TypeError("it names no algorithm")
        return SavedModel(
            path=path,
            checksum=checksum(body),
            schema=_schema(body["columns"]),
            algorithm=algorithm,
            seed=int(body["seed"]),
            about=body["about"],
            notices=_version_notices(body),
            body=body,
        )


def _checked_body(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        opening = file.read(4096)
        if not opening.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            raise InputError("it is not a model; give the file that --save wrote, and then DATA")
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"it is past the limit of {_MOST_BYTES:,} bytes")
        body: dict[str, Any] = json.loads(opening + file.read())
    if body.pop("type", None) != _TYPE:
        raise InputError("it is not a model; give the file that --save wrote, and then DATA")
    version = body.pop("format")
    if version != FORMAT:
        raise InputError(
            f"it has format {version!r}, and this version reads {FORMAT}; upgrade qkcore"
        )
    if body.pop("checksum") != checksum(body):
        raise InputError("it was changed or damaged after it was saved; save the model again")
    return body


def _schema(saved: Mapping[str, Any]) -> Schema:
    return Schema(
        inputs=tuple(saved["inputs"]),
        categories={name: tuple(values) for name, values in saved["categories"].items()},
        means=tuple(saved["means"]),
        label_column=saved["label_column"],
        classes=tuple(saved["classes"]),
        numeric_label=saved["numeric_label"],
        file_columns=tuple(saved["file_columns"]),
        missing_codes=tuple(MissingCode(**code) for code in saved["missing_codes"]),
    )


def _version_notices(body: Mapping[str, Any]) -> tuple[str, ...]:
    then, now = body["scikit-learn"], metadata.version("scikit-learn")
    if then.split(".")[:2] == now.split(".")[:2]:
        return ()
    return (plain(f"the model was saved with scikit-learn {then}, and this is {now}"),)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Make whatever is wrong with the file one line that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(plain(f"{path}: {error}")) from error
    except OSError as error:
        raise InputError(plain(f"cannot read {path}: {(error.strerror or '').lower()}")) from error
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        problem = f"{path}: it is damaged, or from another version of a plugin ({error})"
        raise InputError(plain(f"{problem}; save the model again")) from error
