import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from dustline.services import plots
from dustline.services.memo import Memo
from dustline.store import database


def test_a_result_is_kept_until_what_it_was_made_from_changes():
    memo = Memo(size=2)
    assert memo.get("park", 1, lambda: "first") == "first"
    assert memo.get("other park", 1, lambda: "other") == "other"
    assert memo.get("park", 1, lambda: "needless") == "first"
    assert memo.get("park", 2, lambda: "second") == "second"


def test_the_key_that_was_used_longest_ago_is_forgotten():
    memo = Memo(size=2)
    for key in "abac":
        memo.get(key, 1, lambda: "old")
    assert [memo.get(key, 1, lambda: "new") for key in "acb"] == ["old", "old", "new"]


def test_a_failure_is_not_kept():
    memo = Memo(size=1)
    with pytest.raises(ZeroDivisionError):
        memo.get("park", 1, lambda: 1 / 0)
    assert memo.get("park", 1, lambda: 3) == 3


def test_threads_that_ask_together_share_one_result():
    memo, together = Memo(size=1), threading.Barrier(4)

    def slowly():
        threading.Event().wait(0.05)
        return object()

    def ask(_):
        together.wait()
        return memo.get("park", 1, slowly)

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(ask, range(4)))) == 1


@pytest.mark.sqlite_only
def test_what_one_session_does_to_its_kept_plots_never_reaches_another(db, park):
    mine = plots.of_park(db, park)[0]
    mine.name, mine.attributes["dc_kw"] = "Altered", 1
    with database.session() as other:
        theirs = plots.of_park(other, park)[0]
    assert (theirs.name, theirs.attributes["dc_kw"]) == ("A1", 10_000)
