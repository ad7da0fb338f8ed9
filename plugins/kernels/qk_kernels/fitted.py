"""An encoder that keeps one frame, so that a kernel does not move with the rows of a call."""

from attrs import frozen

from qkcore import Encoder, Floats, Frame, Operation, Qubits, Table


@frozen(eq=False)
class Fitted(Encoder):
    """`inner`, always in `frame`."""

    inner: Encoder
    frame: Frame

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.inner.name

    @property
    def metric(self) -> str:
        return self.inner.metric

    @property
    def real(self) -> bool:
        return self.inner.real

    @property
    def signed(self) -> bool:
        return self.inner.signed

    @property
    def postselected(self) -> int:
        return self.inner.postselected

    @property
    def per_reference(self) -> bool:
        return self.inner.per_reference

    def fit(self, rows: Floats) -> Frame:
        self.inner.fit(rows)  # it may refuse them
        return self.frame

    def loaded_norms(self, norms: Floats) -> Floats:
        return self.inner.loaded_norms(norms)

    def encode(self, rows: Floats) -> Floats:
        return self.inner.encode(rows)

    def encode_queries(self, rows: Floats, reference_norms: Floats) -> Floats:
        return self.inner.encode_queries(rows, reference_norms)

    def qubits(self, width: int) -> int:
        return self.inner.qubits(width)

    def prepare(self, register: Qubits, states: Table, address: Qubits) -> list[Operation]:
        return self.inner.prepare(register, states, address)

    def squared(self, overlap: Floats, query_norm: Floats, reference_norm: Floats) -> Floats:
        return self.inner.squared(overlap, query_norm, reference_norm)
