import pytest

from dustline.services.plans import lookup, tasks
from dustline.services.worker.runner import work_all
from tests.support.parks import add_park
from tests.support.plans import approved, on, plan, plot_id

PAGES, API = "/parks/thar", "/api/v1/parks/thar"
EVERY_PAGE = ["/plan", "/plan/versions", "/plan/exclusions", "/plan/what-if", "/tasks"]
EVERY_PAGE += ["/tasks/closed", "/tasks/sheet", "/tasks/orders.csv", "/tasks/orders.ics"]


@pytest.mark.sqlite_only
def test_a_park_without_a_plan_is_told_what_to_do(db, client):
    add_park(db, cleaning_methods=[])
    manager = client("manager")
    assert {manager.get(PAGES + path).status_code for path in EVERY_PAGE} == {200}
    assert "Add a method" in manager.get(f"{PAGES}/plan").text
    assert manager.get(f"{API}/plan").status_code == 409


def test_the_page_warns_before_money_is_spent(db, park, client):
    plan(db, park, -30)
    shown = client("manager").get(f"{PAGES}/plan").text
    assert "This plan is out of date" in shown
    assert "No measurement stands behind this plan" in shown
    assert "₹50,000" in shown
    assert ">Approve<" in shown
    assert ">Approve<" not in client("operator").get(f"{PAGES}/plan").text


@pytest.mark.sqlite_only
def test_an_empty_plan_says_so(db, park, client):
    plan(db, park, depth=0)
    shown = client("manager").get(f"{PAGES}/plan").text
    assert (
        "No cleaning gains more than it costs. The dirtiest plot, A1, has lost under 0.1%" in shown
    )
    assert ">Approve<" not in shown


@pytest.mark.sqlite_only
def test_a_long_plan_is_shown_a_page_at_a_time_and_approved_whole(db, client):
    crew = {"name": "tractor", "cost_per_mw": 2500, "mw_per_day": 5000}
    park = add_park(db, plot_count=130, cleaning_methods=[crew])
    plan(db, park, depth=0.2, days=3)
    manager = client("manager")
    assert manager.get(f"{PAGES}/plan?page=2").text.count('name="leave_out"') == 30
    assert manager.get(f"{PAGES}/plan?plot=a12").text.count('name="leave_out"') == 11
    assert "130 new tasks" in manager.post(f"{PAGES}/plan/1/approve").text
    assert len(tasks.open_tasks(db, park)) == 130


def test_a_manager_changes_compares_and_rejects_on_the_pages(db, park, client):
    plan(db, park)
    manager, a1 = client("manager"), plot_id(db, park, "A1")
    assert "18.1%" in manager.get(f"{PAGES}/plan/1/task?plot={a1}&day={on(park, 1)}").text
    assert "A3" in manager.get(f"{PAGES}/plan/1/add").text
    added = {"action": "add", "plot_id": plot_id(db, park, "A3"), "day": on(park, 2)}
    assert "₹25,000 more" in manager.post(f"{PAGES}/plan/1/preview", data=added).text
    assert "1 added" in manager.post(f"{PAGES}/plan/1/edit", data=added).text

    excluded = {"plot_id": a1, "first_day": on(park, 0), "last_day": "", "reason": "Repairs"}
    assert "for good" in manager.post(f"{PAGES}/plan/exclusions", data=excluded).text
    asked = manager.post(f"{PAGES}/plan/what-if", data={"cost_percent": 50, "crew_percent": ""})
    work_all()
    assert "would save" in manager.get(asked.url).text
    assert a1 not in {task.plot_id for task in lookup.planned(db, park)}

    assert manager.post(f"{PAGES}/plan/2/approve").status_code == 409
    rejected = manager.post(f"{PAGES}/plan/3/reject", data={"reason": "<b>Too dear</b>"})
    assert "<q>&lt;b&gt;Too dear&lt;/b&gt;</q>" in rejected.text
    assert "earlier version" in manager.get(f"{PAGES}/plan/1").text
    assert {manager.get(PAGES + path).status_code for path in EVERY_PAGE} == {200}


def test_the_api_takes_a_plan_from_proposal_to_a_finished_task(db, park, client):
    plan(db, park)
    manager, tomorrow = client("manager"), str(on(park, 1))
    assert [task["plot"] for task in manager.get(f"{API}/plan").json()["tasks"]] == ["A1", "A2"]
    added = {"action": "add", "plot": "A3", "first_day": tomorrow}
    preview = manager.post(f"{API}/plans/1/edit-preview", json=added).json()
    assert preview["figures"]["extra_cost"] == pytest.approx(25_000)
    assert manager.post(f"{API}/plans/1/edits", json=added).json()["version"] == 2

    assert manager.post(f"{API}/plans/2/approval", json={"leaveout": []}).status_code == 422
    part = {"leave_out": [{"plot": "A2", "first_day": tomorrow}]}
    decided = manager.post(f"{API}/plans/2/approval", json=part).json()
    states = {task["plot"]: task["state"] for task in decided["tasks"]}
    assert states == {"A1": "approved", "A2": "left out", "A3": "approved"}
    assert (decided["decision"]["by"], decided["decision"]["cost"]) == ("manager", 50_000)
    assert manager.post(f"{API}/plans/2/rejection", json={"reason": "No"}).status_code == 409
    assert [one["state"] for one in manager.get(f"{API}/plans").json()] == ["approved", "replaced"]
    (rule,) = manager.get(f"{API}/exclusions").json()
    assert manager.delete(f"{API}/exclusions/{rule['id']}").status_code == 204

    first, second = manager.get(f"{API}/tasks").json()
    assert manager.post(f"{API}/tasks/{first['id']}/done").json()["done_on"] == str(on(park, 0))
    manager.post(f"{API}/tasks/{second['id']}/skip", json={"reason": "Rain"})
    closed = manager.get(f"{API}/tasks?closed=true").json()
    assert [task["state"] for task in closed] == ["skipped", "done"]
    assert "not measured" in manager.get(f"{PAGES}/tasks/closed").text


@pytest.mark.sqlite_only
def test_another_parks_task_is_not_found(db, park, client):
    task = approved(db, park)[0]
    add_park(db, slug="other")
    assert client("manager").post(f"/parks/other/tasks/{task.id}/done").status_code == 404
