"""Decides what becomes of a task whose attempt failed, so that only the guilty cell is lost."""

from collections import Counter
from dataclasses import dataclass, field
from enum import Enum, auto

from ntnrobust.study.pool.interface import Lost, Task


class Fault(Enum):
    RAISED = auto()
    OVERDUE = auto()
    WORKER_DIED = auto()
    NODE_LOST = auto()


# A node rarely goes because of a cell, and spot nodes go often. That count is bounded at all only
# because a cell can exhaust a node's memory.
TRIES = {Fault.RAISED: 1, Fault.OVERDUE: 1, Fault.WORKER_DIED: 3, Fault.NODE_LOST: 10}


@dataclass(frozen=True)
class Attempt:
    task: Task
    faults: Counter[Fault] = field(default_factory=Counter)

    def after(self, fault: Fault, detail: str = "") -> "list[Attempt] | Lost":
        """What to try next. The parts of a split task start with a clean record."""
        faults = self.faults + Counter([fault])
        first_node_loss = fault is Fault.NODE_LOST and faults[fault] == 1
        parts = [] if first_node_loss else list(self.task.split())
        if len(parts) > 1:
            return [Attempt(part) for part in parts]
        if faults[fault] < TRIES[fault]:
            return [Attempt(self.task, faults)]
        return Lost(self.task, self._reason(fault, detail))

    def _reason(self, fault: Fault, detail: str) -> str:
        match fault:
            case Fault.RAISED:
                return detail
            case Fault.OVERDUE:
                return f"stopped at its deadline of {self.task.deadline_seconds:,g} s"
            case Fault.WORKER_DIED:
                cause = detail or "it crashed, was killed or ran out of memory"
                return f"its worker process died on each of {TRIES[fault]} tries: {cause}"
            case Fault.NODE_LOST:
                return f"its node was lost on each of {TRIES[fault]} tries"
