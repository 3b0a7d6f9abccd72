from dustline.planning import Limits, Task, assess
from dustline.planning.schedules import conflicting
from tests.support.planning import day, make_problem


def test_later_tasks_give_way_and_few_more_than_must():
    problem = make_problem([1] * 200, 5, limits=Limits(budget_per_month=100 * 2500))
    tasks = [Task(f"P{number}", "tractor", day(number % 5)) for number in range(200)]
    gone = conflicting(problem, tasks)
    assert 90 <= min(gone) <= 100
    assert sorted(gone) == list(range(min(gone), 200))
    assert "budget" in gone[199]
    assert assess(problem, tasks[: min(gone)]).breaches == ()
