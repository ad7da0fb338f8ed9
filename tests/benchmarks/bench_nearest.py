"""`Pipeline.nearest` beside its floor, and the automatic choice of state beside the forced ones."""

import warnings

import numpy as np
from timing import best_times, conclude

import qkcore

K = 5
SHOTS = 1024
WIDTHS = (3, 16, 64, 384, 1023, 1536, 2048)
RNG = np.random.default_rng(0)


def beside_the_floor(queries, references, features, limit):
    """The floor has its states already: one matrix product, one binomial draw and a partition."""
    rows, others = RNG.normal(size=(queries, features)), RNG.normal(size=(references, features))
    encoder = qkcore.create("encoder", "stereographic")
    x, y = (encoder.encode(part / np.sqrt(features)) for part in (rows, others))
    ours, floor = best_times(
        5,
        lambda: qkcore.Pipeline(seed=0).nearest(rows, others, K),
        lambda: np.argpartition(RNG.binomial(SHOTS, (1 - x @ y.T) / 2), K, axis=1),
    )
    work = f"{queries} × {references:,}, {features} features ({ours * 1000:,.0f} ms)"
    return f"{work}: ours / floor", ours / floor, "<=", limit


def beside_forced_states(features, distance, queries, references):
    rows, others = RNG.normal(size=(queries, features)), RNG.normal(size=(references, features))

    def job(state):
        parts = {"distance": distance, "executor": f"numpy:state={state}", "seed": 0}
        return lambda: qkcore.Pipeline(**parts).nearest(rows, others, K)

    auto, dense = best_times(7, job("auto"), job("dense"))
    (sparse,) = best_times(1, job("sparse"))  # many times slower on these rows, so once will do
    work = f"{distance}, {queries} × {references}, {features:,} features ({auto * 1000:.0f} ms)"
    return f"{work}: auto / best forced", auto / min(dense, sparse), "<=", 1.3


def main():
    warnings.simplefilter("ignore", qkcore.GuessWarning)
    conclude(
        [
            beside_the_floor(200, 20_000, 16, 4),
            beside_the_floor(200, 2000, 384, 10),
            *(beside_forced_states(features, "hadamard", 5, 100) for features in WIDTHS),
            # No rule of shared work covers this layout, so it times the choice of state alone.
            beside_forced_states(1536, "hadamard:layout=row", 2, 30),
        ]
    )


if __name__ == "__main__":
    main()
