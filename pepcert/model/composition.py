"""An unknown function h(K x), sampled through its two parts."""

from __future__ import annotations

from pepcert.exact.algebra import Vector
from pepcert.exact.function_class import FunctionClass
from pepcert.model.function import Function
from pepcert.model.members import Answer, Member
from pepcert.model.operator import Operator

IN_PARTS = "A term h(K x) is stated as its two parts, h and K."


class ComposedMember(Member):
    """A statement has h and K in its place, each with the conditions of its own class."""

    has_free_gradients = False

    def __init__(self, cls: FunctionClass, name: str, outer: Function, operator: Operator) -> None:
        super().__init__(outer._points, cls, name, cls)
        self.outer, self.operator = outer, operator
        outer._model._remarks[IN_PARTS] = None

    def record(self, x: Vector, gradient: Vector | None, *, adjoint: bool = False) -> Answer:
        answer = self._new_answer(x, adjoint)
        own = answer.triple.g
        self.outer._model.require((own if gradient is None else own - gradient) ** 2 <= 0)
        return answer

    def _new_answer(self, x: Vector, adjoint: bool) -> Answer:
        sample = self.outer._ask(self.operator(x), afresh=True)
        return self._keep(Answer(x, self.operator.adjoint(sample.g), sample.f))
