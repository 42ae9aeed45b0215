import pytest

from ntnrobust.study.pool import Lost
from ntnrobust.study.pool.interface import Attempt, Fault
from tests.study.pool.toys import Cell, Toy

ONE = Toy((Cell(0),), deadline_seconds=90)
PAIR = Toy((Cell(0), Cell(1)))


@pytest.mark.parametrize(
    ("fault", "tries", "reason"),
    [
        (Fault.RAISED, 1, "the cause"),
        (Fault.OVERDUE, 1, "stopped at its deadline of 90 s"),
        (Fault.WORKER_DIED, 3, "its worker process died on each of 3 tries: the cause"),
        (Fault.NODE_LOST, 10, "its node was lost on each of 10 tries"),
    ],
)
def test_a_cell_is_tried_a_bounded_number_of_times(fault, tries, reason):
    attempt = Attempt(ONE)
    for _ in range(tries - 1):
        (attempt,) = attempt.after(fault, "the cause")
    assert attempt.after(fault, "the cause") == Lost(ONE, reason)


@pytest.mark.parametrize("fault", [Fault.RAISED, Fault.OVERDUE, Fault.WORKER_DIED])
def test_the_cells_of_a_failed_task_start_with_a_clean_record(fault):
    assert Attempt(PAIR).after(fault) == [Attempt(part) for part in PAIR.split()]


def test_a_task_survives_one_lost_node_whole_and_is_split_at_the_second():
    (again,) = Attempt(PAIR).after(Fault.NODE_LOST)
    assert again.task == PAIR
    assert [part.task for part in again.after(Fault.NODE_LOST)] == PAIR.split()


def test_lost_nodes_do_not_use_up_the_tries_for_crashes():
    attempt = Attempt(ONE)
    for fault in [Fault.NODE_LOST] * 9 + [Fault.WORKER_DIED] * 2:
        (attempt,) = attempt.after(fault)
    assert attempt.task == ONE
