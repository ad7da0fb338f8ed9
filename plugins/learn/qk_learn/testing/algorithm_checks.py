"""An algorithm solves a plain problem from its circuits' outcomes, and books all that it runs."""

from typing import Any, get_args

import numpy as np
from sklearn.base import clone

from qk_learn import tracing
from qk_learn.algorithm import Algorithm, Task
from qk_learn.base import QuantumEstimator
from qk_learn.testing.trials import Groups, prepare, solve
from qkcore import Shots
from qkcore.testing import (
    Fault,
    Inapplicable,
    NoiseExecutor,
    may_refuse,
    require,
    require_true_ledger,
)

_GOOD, _CHANCE = 0.8, 0.4  # scores, which are 1 if all is right and 0 by chance
_DEFAULTS = {"encoder", "distance", "min_finder", "scale"}
_NEEDED = {"executor", "shots", "random_state"}


def _score(algorithm: Algorithm, estimator: Any, each: int = 12, features: int = 2) -> float:
    data, unseen = (Groups.for_(algorithm, each, features, seed) for seed in (0, 1))
    return unseen.score(solve(estimator, data, unseen))


def _require_solved(algorithm: Algorithm, shots: Shots, each: int, features: int) -> None:
    """Options may suit other data, as a radius does, so it need only do as well as its twin."""
    estimator = prepare(algorithm, shots)
    ours = _score(algorithm, estimator, each, features)
    if ours >= _GOOD:
        return
    twin = algorithm.twin(estimator)
    classical = _score(algorithm, twin, each, features)
    problem = (
        f"on groups of {each} rows, far apart in the last 2 of {features} features, it scores "
        f"{ours:.2f} and its twin {classical:.2f}, where 1 is right and 0 is chance"
    )
    # A twin that is the same estimator shares its faults, and so excuses nothing.
    if type(twin) is not type(estimator) and classical < _GOOD and ours > classical - 0.2:
        raise Inapplicable(f"{problem}; check it with options that suit such data")
    raise Fault(f"{problem}; use every row and feature, and mind that distances come squared")


def declarations(algorithm: Algorithm) -> None:
    task = getattr(algorithm, "task", None)
    require(task in get_args(Task), f"task is {task!r}; declare cluster, classify or regress")
    unknown = algorithm.defaults.keys() - _DEFAULTS
    require(not unknown, f"defaults holds {sorted(unknown)}; it may hold {sorted(_DEFAULTS)}")
    data = Groups.for_(algorithm)
    references = algorithm.references(data.rows, data.targets)
    require(references >= 1, f"references gave {references}; give how many share a query's shots")


def new_estimators(algorithm: Algorithm) -> None:
    estimator = algorithm.estimator()
    require(
        isinstance(estimator, QuantumEstimator) and estimator is not algorithm.estimator(),
        "estimator() must return a new qk_learn.QuantumEstimator each time",
    )
    missing = _NEEDED - estimator.get_params(deep=False).keys()
    require(not missing, f"the estimator's __init__ lacks {sorted(missing)}; name each argument")
    try:
        clone(prepare(algorithm))
    except RuntimeError as error:
        raise Fault(f"{error}; __init__ must only store its arguments") from error


def exact_results(algorithm: Algorithm) -> None:
    _require_solved(algorithm, "exact", each=12, features=2)


def sampled_results(algorithm: Algorithm) -> None:
    _require_solved(algorithm, None, each=12, features=2)


def large_tables(algorithm: Algorithm) -> None:
    for each, features in [(100, 2), (12, 8)]:
        with may_refuse(f"groups of {each} rows with {features} features"):
            _require_solved(algorithm, "exact", each, features)


def result_types(algorithm: Algorithm) -> None:
    data, estimator = Groups.for_(algorithm), prepare(algorithm)
    values = solve(estimator, data)
    if algorithm.task == "cluster":
        usable = values.dtype.kind in "iu" and values.min() >= -1
        require(usable, "labels_ must be whole numbers from 0, with -1 for a row in no cluster")
        confidence = getattr(estimator, "confidence_", None)
    else:
        answer = estimator.answer(data.rows)
        same = np.array_equal(answer.values, values)
        require(same, "one question got two answers; run predictions inside `predicting`")
        confidence = answer.confidence
    if confidence is not None:
        shares = np.asarray(confidence)
        require(
            shares.shape == values.shape and ((shares >= 0) & (shares <= 1)).all(),
            "confidence must be a share from 0 to 1 for each row",
        )


def classical_twin(algorithm: Algorithm) -> None:
    data, estimator = Groups.for_(algorithm), prepare(algorithm, "exact")
    ours = data.score(solve(estimator, data))
    twin, calls = algorithm.twin(estimator), len(estimator.executor.calls)
    require(twin is not estimator, "twin() must return a new estimator")
    classical = data.score(solve(twin, data))
    ran = twin.cost_.circuits if isinstance(twin, QuantumEstimator) else 0
    require(
        not ran and len(estimator.executor.calls) == calls,
        "its twin runs circuits; return a classical estimator from twin(), or let __init__ take "
        "`encoder` and `distance`, which the default twin sets",
    )
    require(
        classical >= min(ours, _GOOD) - 0.2,
        f"its twin scores {classical:.2f} where it scores {ours:.2f}, which flatters it; give the "
        "twin the same options",
    )


def reads_the_outcomes(algorithm: Algorithm) -> None:
    for shots in ("exact", None):
        spoilt = _score(algorithm, prepare(algorithm, shots, NoiseExecutor()), each=20)
        require(
            spoilt < _CHANCE,
            f"it scores {spoilt:.2f} when the executor returns noise, where chance is 0; compare "
            "rows only through pipeline_, never by their features",
        )


def ledger(algorithm: Algorithm) -> None:
    estimator = prepare(algorithm)
    solve(estimator, Groups.for_(algorithm))
    require(
        estimator.executor.circuits,
        "it ran nothing on the executor that it was given; call start() in fit, and use pipeline_",
    )
    require_true_ledger(estimator.executor, estimator.cost_)


def shots_are_honoured(algorithm: Algorithm) -> None:
    data, spent = Groups.for_(algorithm), []
    for shots in ("exact", 20_000, 2_000_000):
        estimator = prepare(algorithm, shots)
        solve(estimator, data)
        spent.append(estimator.executor.shots)
    require(
        0 == spent[0] < spent[1] < spent[2],
        f"with shots of 'exact', 20,000 and 2,000,000 it ran {spent}; pass shots_ to the pipeline",
    )


def dry_run(algorithm: Algorithm) -> None:
    data, real = Groups.for_(algorithm), prepare(algorithm)
    solve(real, data)
    queries = None if algorithm.task == "cluster" else data.rows
    trace = tracing.dry_run(
        prepare(algorithm), data.rows, data.targets, queries, algorithm=algorithm
    )
    bound = sum(call.shots * call.repeats for call in trace)
    require(
        bound >= real.executor.shots,
        f"a dry run counts {bound:,} shots and a real run took {real.executor.shots:,}; where "
        "outcomes decide how much runs, give the estimator a worst_case()",
    )


def seeds(algorithm: Algorithm) -> None:
    """On rows with no groups, where any stray randomness changes the results."""
    plain = Groups.for_(algorithm)
    rows = np.random.default_rng(0).uniform(0, 2, plain.rows.shape)
    data, estimator = Groups(plain.task, rows, plain.groups), prepare(algorithm, 4 * len(rows))
    with may_refuse("so few shots"):
        first = solve(estimator, data), estimator.cost_
    second = solve(estimator, data), estimator.cost_
    require(
        np.array_equal(first[0], second[0]) and first[1] == second[1],
        "fitting again with one seed gave another result or cost; draw from the generator that "
        "start() returns, and keep nothing from an earlier fit",
    )


def bad_rows(algorithm: Algorithm) -> None:
    data, estimator = Groups.for_(algorithm), prepare(algorithm)
    data.rows[-1, -1] = np.nan
    try:
        estimator.fit(data.rows, data.targets)
    except ValueError:
        require(not estimator.executor.calls, "it ran circuits before it refused a NaN")
    else:
        raise Fault("fit accepted a NaN; pass the rows through validated()")


def batch_of_one(algorithm: Algorithm) -> None:
    data, estimator = Groups.for_(algorithm), prepare(algorithm, "exact")
    if not hasattr(estimator, "predict"):
        raise Inapplicable("its estimator has no predict")
    solve(estimator, data)
    alone, together = estimator.predict(data.rows[-1:]), estimator.predict(data.rows)
    require(np.shape(alone) == (1,), f"one row gave the shape {np.shape(alone)}; keep its axis")
    require(
        np.allclose(alone, together[-1], atol=1e-3),
        f"an exact prediction is {alone[0]} for a row alone and {together[-1]} among others; take "
        "statistics from the training rows only",
    )


def inputs_unchanged(algorithm: Algorithm) -> None:
    data, before = Groups.for_(algorithm), Groups.for_(algorithm)
    estimator = prepare(algorithm)
    settings = estimator.get_params(deep=False)
    solve(estimator, data)
    require(
        np.array_equal(data.rows, before.rows) and np.array_equal(data.groups, before.groups),
        "it changed the rows or the targets that it was given; work on a copy",
    )
    changed = [name for name, value in settings.items() if getattr(estimator, name) is not value]
    require(not changed, f"fit changed the arguments {changed}; end learned names in an underscore")


CHECKS = (
    declarations,
    new_estimators,
    exact_results,
    sampled_results,
    large_tables,
    result_types,
    classical_twin,
    reads_the_outcomes,
    ledger,
    shots_are_honoured,
    dry_run,
    seeds,
    bad_rows,
    batch_of_one,
    inputs_unchanged,
)
