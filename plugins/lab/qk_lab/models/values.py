"""An estimator's state as JSON values, and back.

Unlike a pickle, the result can name no function to call. An object, as the attributes of an
estimator that states nothing may hold, is only a class that `classes` allows, with attributes.
The executor is left out, and supplied again when the state is restored.
"""

import inspect
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import qkcore
from qk_lab.models import legacy
from qk_lab.models.classes import check_restored, class_name, named_class
from qk_lab.runs.parts import Parts
from qk_learn import QuantumEstimator, State
from qkcore import Component, Cost, Executor, InputError, Pipeline, QkError

_PARTS = ("encoder", "distance", "min_finder")
_NUMBER_KINDS = "biufc"


class Recorder:
    """Gives plain values. One that JSON lacks becomes an object whose "type" says what it was."""

    def __init__(self) -> None:
        self._numbers: dict[int, int] = {}
        self._alive: list[object] = []  # or a later object could get the same id

    def attributes(self, values: Mapping[str, Any], path: str) -> dict[str, Any]:
        return {name: self.record(value, f"{path}.{name}") for name, value in values.items()}

    def estimator(self, estimator: QuantumEstimator, *, whole: bool = False) -> dict[str, Any]:
        """The fields of its `State`."""
        state, path = State.of(estimator, whole=whole), type(estimator).__name__
        return {
            "arguments": self.attributes(state.arguments, path),
            "common": state.common and self.attributes(state.common, path),
            "version": state.version,
            "state": self.attributes(state.stated, path),
            "attributes": self.attributes(state.attributes, path),
        }

    def record(self, value: Any, path: str) -> Any:
        """`path` names the value, should it be of a kind that cannot be saved."""
        if isinstance(value, np.generic):
            return self._array(np.asarray(value), path) | {"type": "scalar"}
        if value is None or type(value) in (bool, int, str):
            return value
        if type(value) is float:
            return value if math.isfinite(value) else {"type": "float", "value": str(value)}
        if type(value) is np.ndarray:
            return self._array(value, path)
        if type(value) in (list, tuple, set):
            items = [self.record(item, f"{path}[]") for item in value]
            return items if type(value) is list else {"type": type(value).__name__, "items": items}
        if type(value) is dict and all(type(key) is str for key in value):
            return {"type": "dict", "items": self.attributes(value, path)}
        if type(value) is dict:
            return {"type": "dict", "items": self.record(list(map(list, value.items())), path)}
        if isinstance(value, np.random.RandomState):
            return {"type": "random", "state": self.record(value.get_state(legacy=False), path)}
        if isinstance(value, Executor):
            return {"type": "executor"}
        if isinstance(value, Cost):
            return {"type": "cost"}  # a restored model has spent nothing yet
        return self._shared(value, path)

    def _array(self, array: NDArray[Any], path: str) -> dict[str, Any]:
        kind = array.dtype.kind
        if kind not in f"{_NUMBER_KINDS}UO":
            raise QkError(f"{path} is an array of {array.dtype}, which is not plain data")
        flat = array.ravel()
        if kind == "c" or (kind == "f" and not np.isfinite(flat).all()):
            values = list(map(str, flat.tolist()))
        else:
            values = self.record(flat.tolist(), path) if kind == "O" else flat.tolist()
        return {
            "type": "array",
            "dtype": "str" if kind == "U" else array.dtype.name,
            "shape": list(array.shape),
            # The layout in memory decides how a product of matrices is rounded.
            "order": "F" if np.isfortran(array) else "C",
            "values": values,
        }

    def _shared(self, value: object, path: str) -> dict[str, Any]:
        """An object is written once, so that two estimators can go on sharing one pipeline."""
        if id(value) in self._numbers:
            return {"type": "same", "number": self._numbers[id(value)]}
        number = self._numbers[id(value)] = len(self._alive)
        self._alive.append(value)
        return {"number": number, **self._object(value, path)}

    def _object(self, value: object, path: str) -> dict[str, Any]:
        if type(value) is Pipeline:
            kept = {name: getattr(value, name) for name in (*_PARTS, "confidence", "seed")}
            kept["settings"] = {k: it for k, it in value.settings.items() if k != "executor"}
            return {"type": "pipeline", "attributes": self.attributes(kept, path)}
        if isinstance(value, Component) and (options := _options(value)) is not None:
            named = {"type": "component", "kind": value.kind, "name": value.name}
            return named | {"options": self.attributes(options, path)}
        name = class_name(type(value))
        if name is None or not (attrs.has(type(value)) or hasattr(value, "__dict__")):
            raise QkError(f"{path} is a {type(value).__name__}, which is not plain data")
        if isinstance(value, QuantumEstimator):  # Its holder may read any of its attributes.
            return {"type": "estimator", "class": name, **self.estimator(value, whole=True)}
        held = {field: getattr(value, field) for field in _fields(type(value))}
        held |= getattr(value, "__dict__", {})
        return {"type": "object", "class": name, "attributes": self.attributes(held, path)}


def _fields(cls: type) -> list[str]:
    return list(attrs.fields_dict(cls)) if attrs.has(cls) else []


def _options(component: Component) -> dict[str, Any] | None:
    """The options that make the component again from its name, if they can."""
    cls = type(component)
    if not any(entry.value is cls for entry in qkcore.registry().entries(component.kind)):
        return None
    if not attrs.has(cls):
        return None if getattr(component, "__dict__", None) else {}
    held = ((field, getattr(component, field.name)) for field in attrs.fields(cls) if field.init)
    return {f.alias: it for f, it in held if not (f.name.startswith("_") and it is f.default)}


def checked_array(values: list[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """A flat array. NumPy pads all texts to the longest, so their memory is checked first."""
    if dtype.kind == "U":
        if not set(map(type, values)) <= {str}:
            raise TypeError("an array of text holds something else")
        needed = np.dtype("U1").itemsize * len(values) * max(map(len, values), default=0)
        qkcore.require_memory(needed, "an array of text in it", "save the model again")
    return np.array(values, dtype)


class Restorer:
    """Undoes a `Recorder`, with the executor and listeners of `parts`, and any seed and shots."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._executor = qkcore.create("executor", parts.executor or "numpy")
        self._objects: dict[int, Any] = {}

    def estimator(self, estimator: QuantumEstimator, plain: Mapping[str, Any]) -> None:
        """Give a new estimator the state that `Recorder.estimator` wrote."""
        state = State(
            arguments=self.each(plain["arguments"]),
            common=plain["common"] and self.each(plain["common"]),
            version=plain["version"],
            stated=self.each(plain["state"]),
            attributes=self.each(plain["attributes"]),
        )
        self._take_state(estimator, state)

    def released_estimator(self, estimator: QuantumEstimator, plain: Mapping[str, Any]) -> None:
        """As `estimator`, from the attributes that format 1 has."""
        self._take_state(estimator, legacy.state_of(self.each(plain)))

    def _take_state(self, estimator: QuantumEstimator, state: State) -> None:
        given: dict[str, Any] = {"executor": self._executor}  # The file chooses none.
        if self._parts.shots is not None:
            given["shots"] = self._parts.shots
            common = state.common and {**state.common, "shots": self._parts.shots}
            state = attrs.evolve(state, common=common)
        attributes = {**state.attributes, **given, "listeners": self._parts.listeners}
        attrs.evolve(state, attributes=attributes).restore(estimator)
        if not state.version:
            legacy.state_the_attributes(estimator)

    def restore(self, plain: Any) -> Any:
        if isinstance(plain, list):
            return [self.restore(item) for item in plain]
        if not isinstance(plain, dict):
            return plain
        match plain["type"]:
            case "float":
                return float(plain["value"])
            case "array":
                return self._array(plain)
            case "scalar":
                return self._array(plain)[()]
            case "dict" if isinstance(plain["items"], dict):
                return self.each(plain["items"])
            case "tuple" | "set" | "dict" as name:
                container: Any = {"tuple": tuple, "set": set, "dict": dict}[name]
                return container(self.restore(plain["items"]))
            case "random":
                random = np.random.RandomState()
                random.set_state(self.restore(plain["state"]))
                return random
            case "executor":
                return self._executor
            case "cost":
                return Cost()
            case "same":
                return self._objects[plain["number"]]
            case "pipeline":
                return self._objects.setdefault(plain["number"], self._pipeline(plain))
            case "component":
                return self._objects.setdefault(plain["number"], self._component(plain))
            case "object" | "estimator":
                return self._object(plain)
        raise InputError(f"it holds a value of the unknown type {plain['type']!r}")

    def each(self, attributes: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.restore(plain) for name, plain in attributes.items()}

    def _array(self, plain: Mapping[str, Any]) -> NDArray[Any]:
        dtype = np.dtype(plain["dtype"])
        if dtype.kind == "O":
            flat = np.fromiter(self.restore(plain["values"]), object)
        elif dtype.kind in _NUMBER_KINDS or plain["dtype"] == "str":
            flat = checked_array(plain["values"], dtype)
        else:
            raise InputError(f"it holds an array of {dtype}")
        return np.asarray(flat.reshape(plain["shape"]), order=plain["order"])

    def _pipeline(self, plain: Mapping[str, Any]) -> Pipeline:
        saved = self.each(plain["attributes"])
        pipeline = Pipeline(
            saved["encoder"],
            saved["distance"],
            saved["min_finder"],
            self._executor,
            saved["seed"] if self._parts.seed is None else self._parts.seed,
            confidence=saved.get("confidence"),
            listeners=self._parts.listeners,
        )
        return pipeline.replace(settings=saved["settings"])

    def _component(self, plain: Mapping[str, Any]) -> Any:
        if plain["kind"] in (None, "executor", "command"):
            raise InputError("it names an executor or a command, which no model may")
        cls = qkcore.registry().find(plain["kind"], plain["name"]).value
        return qkcore.create(plain["kind"], cls(**self.each(plain["options"])))

    def _object(self, plain: Mapping[str, Any]) -> object:
        """Attributes are set directly, so that no property or `__setattr__` runs."""
        cls = legacy.stand_in_for(plain["class"]) or named_class(plain["class"])
        instance: object = object.__new__(cls)
        self._objects[plain["number"]] = instance
        if hasattr(cls, "get_params"):
            vars(instance).update(_default_arguments(cls))
        if isinstance(instance, QuantumEstimator) and plain["type"] == "estimator":
            self.estimator(instance, plain)
        elif isinstance(instance, QuantumEstimator):
            self.released_estimator(instance, plain["attributes"])
        else:
            for name, value in self.each(plain["attributes"]).items():
                value = self._executor if name == "executor" else value
                if name in _fields(cls):
                    object.__setattr__(instance, name, value)
                else:
                    vars(instance)[name] = value
            check_restored(instance)
        return instance


def _default_arguments(cls: type) -> dict[str, Any]:
    """A later version of an estimator may have gained arguments, which it reads as attributes."""
    arguments = inspect.signature(cls).parameters.values()
    return {each.name: each.default for each in arguments if each.default is not each.empty}
