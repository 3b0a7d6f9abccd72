"""Whether a new plan deserves a version of its own, and so a manager's time."""

from datetime import timedelta

from dustline import formats, planning
from dustline.planning import schedules
from dustline.services.plans import drafts, records
from dustline.services.plans.drafts import Draft
from dustline.services.plans.records import Schedule
from dustline.services.plans.situation import Situation
from dustline.store.plans import Plan, PlanState

# A new version must save this share of the total cost; the planner's own tolerance is half of it.
MATERIAL_SAVING = 0.01
# One dirty plot in a large park saves less than that. It counts if it is this near and this sure.
URGENT_WITHIN = timedelta(days=3)
URGENT_CHANCE = 0.9
CONTRACT_NOTICE = timedelta(days=7)
# A waiting proposal is renewed when the gain that it promises is off by this share.
STALE_GAIN = 0.1
FIRST = "The first plan."


def cause(situation: Situation, draft: Draft) -> str | None:
    """Why `draft` should become a new version; None if the newest one stands."""
    latest = situation.latest
    if latest is None:
        return FIRST
    same_day = situation.first_day == latest.first_day
    changed = latest.fingerprint != situation.fingerprint
    follows_approval = (
        situation.proposal is None
        and latest.first_day <= situation.first_day <= latest.last_day
        and (situation.approved or (same_day and latest.state != PlanState.SETTLED))
    )
    if follows_approval:
        declined = _declined(latest) if same_day and not changed else None
        return _cause_after_decision(situation, draft, declined)
    if not same_day:
        return f"Planned on the estimate for {formats.day(situation.as_of)}."
    if changed:
        return "The park's settings, plots or findings changed."
    return _cause_while_undecided(situation, draft, records.schedule_of(latest))


def _declined(plan: Plan) -> Schedule | None:
    """The version's schedule, if all or part of it was turned down."""
    decision = records.decision_on(plan)
    declined = plan.state == PlanState.REJECTED or (decision and decision.left_out)
    return records.schedule_of(plan) if declined else None


def _cause_after_decision(
    situation: Situation, draft: Draft, declined: Schedule | None
) -> str | None:
    """What was `declined` for the same days is not offered again unless it is much improved."""
    if not draft.needs_decision:
        return None
    entries = draft.schedule.entries
    continued = {entry.replaces for entry in entries}
    changed = set(draft.schedule.cancels) - set(declined.cancels if declined else ())
    if changed & situation.resized:
        return "The capacity of a plot with an approved task has changed."
    if changed - (continued - draft.conflicts.keys()):
        return "Approved tasks no longer fit the park's limits or the forecast rain."
    total = (draft.figures.before or draft.figures.nothing).total_cost
    if declined:
        offered = drafts.possible(situation, declined.entries)
        tasks = [drafts.as_task(situation, entry) for entry in offered]
        rival = schedules.totals_of(situation.problem, tasks)[-1].total_cost
        return _if_material(draft, min(total, rival))
    # Each day's horizon gives an unfinished task one more day. That can wait until it is needed.
    only_continues = not draft.schedule.drops and all(e.task_id or e.replaces for e in entries)
    if not only_continues and (better := _if_material(draft, total)):
        return better
    soon = situation.as_of + URGENT_WITHIN
    if any(task.task_id in continued and task.last_day <= soon for task in situation.approved):
        return "A task that ran past the end of its plan needs the rest of its days."
    if any(
        entry.required
        and not entry.task_id
        and entry.first_day <= situation.as_of + CONTRACT_NOTICE
        for entry in entries
    ):
        return "The contract requires a cleaning within a week that is not yet approved."
    urgent = any(
        not (entry.task_id or entry.replaces)
        and entry.first_day <= soon
        and entry.chance_pays >= URGENT_CHANCE
        for entry in entries
    )
    if urgent and draft.figures.plan.total_cost < total:
        return "A plot needs a cleaning within three days that is not yet approved."
    return None


def _cause_while_undecided(situation: Situation, draft: Draft, schedule: Schedule) -> str | None:
    offered = drafts.possible(situation, schedule.entries)
    cancelled = set(schedule.cancels) - {entry.replaces for entry in offered}
    standing = [e for e in drafts.standing_schedule(situation) if e.task_id not in cancelled]
    if {entry.key for entry in standing} != {entry.key for entry in offered}:
        return "Tasks were finished or skipped."
    if not standing:
        if draft.schedule.entries:
            return "Cleaning now pays."
        said = records.figures_of(situation.latest).why_empty if situation.latest else ()
        same = draft.figures.why_empty == said or bool(schedule.drops)
        return None if same else "Newer data changed the figures."
    now = planning.assess(situation.problem, [drafts.as_task(situation, e) for e in offered])
    if now.breaches:
        return "The earlier proposal no longer fits the park's limits."
    if better := _if_material(draft, now.totals.total_cost):
        return better
    promised = {entry.key: entry for entry in offered if not (entry.task_id or entry.replaces)}
    pairs = [(promised[key], t) for t in now.tasks if (key := situation.key_of(t.task)) in promised]
    if any(
        task.gain < task.cost < entry.gain and not (entry.pinned_by or task.required)
        for entry, task in pairs
    ):
        return "With newer data, a task in the earlier proposal no longer pays."
    was, is_now = sum(entry.gain for entry, _ in pairs), sum(task.gain for _, task in pairs)
    return "Newer data changed the gains." if abs(is_now - was) > STALE_GAIN * was else None


def _if_material(draft: Draft, rival_total: float) -> str | None:
    saving = rival_total - draft.figures.plan.total_cost
    if saving <= MATERIAL_SAVING * rival_total:
        return None
    return "A new plan does better than the earlier one."
