"""The model file: one JSON document, with a version and a checksum."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_lab.models import legacy
from qk_lab.models.scaling import restored_scaling, scaling_state
from qk_lab.models.size import Size
from qk_lab.models.values import Recorder, Restorer, checked_array
from qk_lab.runs.new_rows import AS_PUBLISHED, AS_SAVED, preset_clips, transform_new
from qk_lab.runs.parts import Parts
from qk_lab.runs.scaling import Scale
from qk_lab.runs.study import Result
from qk_learn import Algorithm
from qk_tables import Schema, plain
from qkcore import Floats, InputError, QkError

if TYPE_CHECKING:
    from qk_learn import Answer, QuantumEstimator

FORMAT = 2
_TYPE = "qkcore model"
_BLOCK_BYTES = 2**22
_NOT_A_MODEL = "it is not a model; give the file that --save wrote, and then DATA"
_FAULTS = (
    ArithmeticError, AssertionError, AttributeError, LookupError, RecursionError, TypeError,
    ValueError,
)  # fmt: skip


def model_text(result: Result) -> str:
    """All that it takes to predict as the run's final fit would."""
    study, fitted = result.study, result.fitted
    assert fitted is not None
    recorder = Recorder()
    document = result.document
    about = {
        "data": study.data.name,
        "components": {k: part for k, part in document["components"].items() if k != "executor"},
        "scale": document["scale"],
        "pca": document["pca"],
    }
    body = {
        "about": about,
        "seed": document["seed"],
        "clip": preset_clips(fitted.model.pipeline_),
        "scikit-learn": metadata.version("scikit-learn"),
        "columns": attrs.asdict(study.data.schema),
        "classes": None if fitted.classes is None else fitted.classes.tolist(),
        "algorithm": recorder.record(study.algorithm, "the algorithm"),
        "scaling": recorder.record(scaling_state(fitted.transformer.named_steps), "the scaling"),
        "estimator": recorder.estimator(fitted.model),
    }
    head = {"type": _TYPE, "format": FORMAT, "checksum": checksum(body)}
    lines = (f"{json.dumps(key)}: {_json(value)}" for key, value in (head | body).items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    Size().plus(text.encode()).check_limits()  # A file that could not be opened is of no use.
    return text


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
    classes: NDArray[np.str_] | None
    seed: int
    about: Mapping[str, Any]
    """The name of the run's `data`, and its `components`, `scale` and `pca` as in its JSON."""
    notices: tuple[str, ...]
    _format: int
    _body: Mapping[str, Any]

    def why_clipped(self) -> str:
        """Why min-max scaling clips this model's new rows, or "" if it does not."""
        if "clip" in self._body:
            return AS_PUBLISHED if self._body["clip"] else ""
        # Version 0.2.0 clipped for every model, and did not record whose paper does.
        if self.about["components"].get("preset", {}).get("name") in legacy.PRESETS_THAT_CLIPPED:
            return AS_PUBLISHED
        # Nor did it keep the training range, without which a far row would upset others' angles.
        with self.in_use():
            return "" if self.estimator(Parts()).pipeline_.metric == "euclidean" else AS_SAVED

    def transformer(self, *, clip: bool) -> Any:
        """The fitted scaling. Only min-max scaling can `clip`."""
        with _blaming(self.path):
            state = Restorer(Parts()).restore(self._body["scaling"])
            if self._format == 1:
                state = legacy.scaling_of(state)
            return restored_scaling(state, self.about["scale"], self.about["pca"], clip)

    def rows(self, transformer: Any, features: Floats) -> Floats:
        """New features as the estimator takes them."""
        with _blaming(self.path):
            rows = transform_new(self.about["scale"], transformer, features)
            if not np.isfinite(rows).all():
                raise ValueError("its scaling gives values that are not finite")
            return rows

    def estimator(self, parts: Parts) -> "QuantumEstimator":
        """The estimator on the executor of `parts`. No circuit runs, and nothing is fitted."""
        restorer = Restorer(parts)
        with _blaming(self.path):
            model: QuantumEstimator = restorer.restore(self._body["algorithm"]).estimator()
            restore = restorer.released_estimator if self._format == 1 else restorer.estimator
            restore(model, self._body["estimator"])
            return model

    def input_files(self, parts: Parts) -> list[Path]:
        """The files that the model's own components read, such as a feature map."""
        with self.in_use():
            used = self.estimator(parts).pipeline_
            components = used.encoder, used.distance, used.min_finder, self.algorithm
            return [path for component in components for path in component.input_files()]

    def answer(self, model: "QuantumEstimator", rows: Floats) -> "Answer":
        """The estimator's answer, with the names of its classes."""
        with self.in_use():
            answer = model.answer(rows)
            for column in (answer.values, answer.confidence):
                if column is not None and column.shape != (len(rows),):
                    raise ValueError("it does not give one result for each row")
            if self.classes is not None:
                return attrs.evolve(answer, values=self.classes[answer.values])
            if not np.isfinite(answer.values).all():
                raise ValueError("it gives results that are not finite")
            return answer

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Blame the file for a fault that shows only once its estimator runs."""
        try:
            yield
        except QkError:
            raise
        except _FAULTS as error:
            raise _damaged(self.path, error) from error


def read_model(name: str) -> SavedModel:
    path = Path(name)
    with _blaming(path):
        body, version, digest = _checked_body(path)
        algorithm = Restorer(Parts()).restore(body["algorithm"])
        if not isinstance(algorithm, Algorithm):
            raise TypeError("it names no algorithm")
        about = _checked_about(body["about"])
        classes = body["classes"]
        return SavedModel(
            path=path,
            checksum=digest,
            schema=Schema.from_dict(body["columns"]),
            algorithm=algorithm,
            classes=None if classes is None else checked_array(classes, np.dtype(str)),
            seed=Parts(seed=body["seed"]).pipeline().seed,
            about=about,
            notices=_version_notices(body),
            format=version,
            body=body,
        )


def _checked_body(path: Path) -> tuple[dict[str, Any], int, str]:
    """The file's contents without its head, then its format and its checksum."""
    body: dict[str, Any] = json.loads(_text_within_limits(path))
    if body.pop("type", None) != _TYPE:
        raise InputError(_NOT_A_MODEL)
    version = body.pop("format")
    if version not in (1, FORMAT):
        raise InputError(
            f"it has format {version!r}, and this version reads up to {FORMAT}; upgrade qkcore"
        )
    digest = body.pop("checksum")
    if digest != checksum(body):
        raise InputError("it was changed or damaged after it was saved; save the model again")
    return body, version, digest


def _text_within_limits(path: Path) -> bytearray:
    text, size = bytearray(), Size()
    with path.open("rb") as file:
        if not file.peek().lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            raise InputError(_NOT_A_MODEL)
        while block := file.read(_BLOCK_BYTES):
            size = size.plus(block)
            size.check_limits()
            size.check_memory()
            text += block
    return text


def _checked_about(about: dict[str, Any]) -> dict[str, Any]:
    """A summary needs all of this, and must not fail after the circuits were paid for."""
    parts = about["components"].values()
    names = [about["data"], *(part["name"] for part in parts)]
    if not all(isinstance(name, str) for name in names):
        raise TypeError("a name in it is not text")
    if not all(isinstance(part["options"], dict) for part in parts):
        raise TypeError("a component's options are not named")
    if about["scale"] not in get_args(Scale) or not isinstance(about["pca"], int | None):
        raise ValueError("its scaling is unknown")
    return about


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
    except _FAULTS as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, error: Exception) -> InputError:
    cause = f"it lacks {error}" if isinstance(error, KeyError) else error
    problem = f"{path}: it is damaged, or from another version of a plugin ({cause})"
    return InputError(plain(f"{problem}; save the model again"))
