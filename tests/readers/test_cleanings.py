import datetime as dt
import io

import pytest
import xlsxwriter

from dustline.errors import InputError
from dustline.readers.attributes import read_attribute_sheet
from dustline.readers.cleanings import LoggedCleaning, read_cleanings


def test_a_log_gives_local_days_and_counts_repeats():
    data = b"Plot;Date;Method\n007;2025-03-14;tractor\nB;2025-03-14T20:00Z;\n007;14.03.2025;\n"
    log = read_cleanings(data, "Asia/Kolkata")
    assert log.cleanings == [
        LoggedCleaning("007", dt.date(2025, 3, 14), "tractor"),
        LoggedCleaning("B", dt.date(2025, 3, 15), None),
    ]
    assert log.left_out[0].rows == (4,)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"date\n2025-03-14\n", "no 'plot' column"),
        (b"plot,date\nA,2025-03-14\n,2025-03-15\n", "Row 3 names no plot"),
        (b"plot,date\nA,2025-03-14\nB,2025-02-30\n", "Row 3 .* no date"),
        (b"plot,date\nA,soon\nB,2025-03-14\nC,2025-03-14\n", "Row 2 .* no date"),
        (b"plot,date\nA,03/04/2025\n", "ambiguous"),
    ],
)
def test_a_log_with_a_doubtful_row_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        read_cleanings(data)


def test_an_attribute_sheet_is_read_in_kilowatts():
    data = b"Plot;DC (MWp);Tilt;Mount\nA;1,5;22,5;Fixed\nB;2;;HSAT\nTotal;3,5;;\n"
    assert read_attribute_sheet(data) == {
        "A": {"dc_kw": 1500, "tilt": 22.5, "mount": "fixed"},
        "B": {"dc_kw": 2000, "mount": "tracker"},
    }


def test_an_attribute_sheet_gives_dates_and_shares():
    data = b"Plot,COD,Bifacial gain (%),dc_losses,dc_kw\nA,14/03/2021,8,0.1,n/a\nB,01/04/2021,,,9\n"
    assert read_attribute_sheet(data) == {
        "A": {"commissioned": "2021-03-14", "bifacial_gain": 0.08, "dc_losses": 0.1},
        "B": {"commissioned": "2021-04-01", "dc_kw": 9},
    }


def washes(text, **options):
    """Each as "plot day", or "plot first-last", in March 2025."""
    plots = ["Block 1", "Block 2", "Block 3", "North"]
    log = read_cleanings(text.replace("|", "\n").encode(), known_plots=plots, **options)
    assert {(one.date.year, one.date.month) for one in log.cleanings} == {(2025, 3)}
    return [
        f"{one.plot.removeprefix('Block ')} {one.date.day}"
        + (f"-{one.end_date.day}" if one.end_date else "")
        for one in log.cleanings
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Block,Date,Status|1,13.3.25,Completed|2,14.3.25,Cancelled|3,,Pending", ["1 13"]),
        ("Block,Date,Done?|1,13.3.25,Y|2,14.3.25,N|3,15.3.25,Not completed", ["1 13"]),
        ("Block,Date,Outcome|1,13.3.25,Done|2,14.3.25,Postponed (wind)", ["1 13"]),
        ("Block,Date,Remarks|1,13.3.25,postponed from 12th|2,14.3.25,No cleaning: rain", ["1 13"]),
        ("Block,Planned date,Actual date|1,13/03/2025,05/03/2025|2,14/03/2025,", ["1 5"]),
        ("Block,Date,Date cleaned|1,13.3.25,15.3.25|2,14.3.25,-", ["1 15"]),
        ("Block,Scheduled,Status|1,13.3.25,Done|2,14.3.25,Planned", ["1 13"]),
        ("Block,Last cleaned,Next due|1,13.3.25,27.3.25", ["1 13"]),
        ("Block,From,To|1,13.3.25,16.3.25|2,17.3.25,17.3.25", ["1 13-16", "2 17"]),
        ("Block,Started,Completed|1,13.3.25,16.3.25", ["1 13-16"]),
        (
            "Block,Plan start,Plan end,Actual start,Actual end|1,1.3.25,2.3.25,3.3.25,4.3.25",
            ["1 3-4"],
        ),
        ("Block,Date|1,12.03.2025|2,13.03.2025 to 15.03.2025", ["1 12", "2 13-15"]),
        (
            "Block,1st wash,2nd wash|1,01/03/2025,16/03/2025|2,02/03/2025,pending",
            ["1 1", "1 16", "2 2"],
        ),
        (
            "Block,C1 start,C1 end,C2 start,C2 end|1,1.3.25,2.3.25,16.3.25,18.3.25",
            ["1 1-2", "1 16-18"],
        ),
        ("Date;Blocks|13.3.25;Block 1, 3 & north", ["1 13", "3 13", "North 13"]),
        (
            "Date,Zone|13.3.25,Blk 2 to 3|14.3.25,Entire plant",
            ["2 13", "3 13", "1 14", "2 14", "3 14", "North 14"],
        ),
        (
            "Date,Block,No. of modules cleaned|13.3.25,1,900|14.3.25,1,0|15.3.25,2,Nil|16.3.25,,0",
            ["1 13"],
        ),
        ("Block,13.03.2025,14.03.2025,15.03.2025|1,x,,|2,,,X", ["1 13", "2 15"]),
        ("Date,Block 1,Block 2|13.3.25,900,0|14.3.25,,800", ["1 13", "2 14"]),
        ("Year,Month,Day,Plot|2025,3,13,North", ["North 13"]),
        ("Block,Planned date,Actual start,Actual end|1,45728,45729,45731", ["1 13-15"]),
        ("Block,Date,Status,Approval status,QC|1,13.3.25,Done as planned,Pending,Open", ["1 13"]),
        ("Block,Date,Rows skipped,Notes|1,13.3.25,R4,scheduled wash", ["1 13"]),
        (
            "No,Date,Block,Work,Status|1,13.3.25,1,Wash,Done|2,14.3.25,2,Mowing,Done|,Total,,,",
            ["1 13"],
        ),
        ("Block,Date,Skipped|1,13.3.25,FALSE|2,14.3.25,TRUE", ["1 13"]),
        ("Block,Date,Reason not done|1,13.3.25,|2,14.3.25,tanker", ["1 13"]),
        ("Block,Date,Erledigt|1,13.3.25,ja|2,14.3.25,nein", ["1 13"]),
        ("Block,Date,Phase|1,13.3.25,Finished|2,14.3.25,Awaiting water", ["1 13"]),
        ("Block,Date,Payment status,Work status|1,13.3.25,Open,Done|2,14.3.25,Done,No", ["1 13"]),
        ("Block,Date,Task|1,13.3.25,Panel wash|2,14.3.25,Grass cutting", ["1 13"]),
        (
            "Block,Date,Notes|1,13.3.25,No issues|2,14.3.25,Couldn't clean|3,15.3.25,Pending",
            ["1 13"],
        ),
        ("Block,Date,Crew|1,13.3.25,No|2,14.3.25,cancelled the visit", ["1 13"]),
        ("Block,Date,Tables cleaned|1,13.3.25,40|2,14.3.25,0", ["1 13"]),
        ("Block,Type,13.03.2025,14.03.2025|1,Plan,900,|1,Actual,,800", ["1 14"]),
        ("Bloque,Fecha programada,Fecha real|1,13.3.25,15.3.25|2,14.3.25,", ["1 15"]),
        ("Bloque,Fecha inicio,Fecha término|1,13.3.25,15.3.25", ["1 13-15"]),
        ("Block,Date|1,13-15 March 2025|2,16 March 2025", ["1 13-15", "2 16"]),
        ("Block,1st wash,2nd wash|1,13.3.25,27.3.25 (planned)", ["1 13"]),
        (
            "Block,Cycle 1 date,Cycle 1 status,Cycle 2 date,Cycle 2 status"
            "|1,1.3.25,Done,16.3.25,Cancelled|2,2.3.25,Cancelled,17.3.25,Done",
            ["1 1", "2 17"],
        ),
        ("Date,From block,To block|13.3.25,1,2", ["1 13", "2 13"]),
        ("Date,Blocks|13.3.25,All except Block 1-3", ["North 13"]),
        ("Date,Name,Parcela|13.3.25,Asha,North|Prepared by: Asha,,", ["North 13"]),
    ],
)
def test_only_washes_that_happened_are_read(text, expected):
    assert washes(text) == expected


@pytest.mark.parametrize(
    ("text", "question", "answer", "expected"),
    [
        ("Block,Date,Status|1,13.3.25,Rework", "'Rework'", {"assign": {"Rework": "done"}}, "1 13"),
        (
            "Block,Date,Status|1,13.3.25,Done|2,14.3.25,",
            "empty",
            {"assign": {"(empty)": "ignore"}},
            "1 13",
        ),
        (
            "Block,Date,Modules|1,13.3.25,900|2,14.3.25,",
            "how much",
            {"assign": {"(no count)": "ignore"}},
            "1 13",
        ),
        (
            "Block,Date,Status,Remarks|1,13.3.25,Closed,|2,14.3.25,Closed,Rained off",
            "'Rained off'",
            {"assign": {"Rained off": "ignore"}},
            "1 13",
        ),
        (
            "Block,Date,Remarks|1,13.3.25,No water until noon",
            "'No water until noon'",
            {"assign": {"No water until noon": "done"}},
            "1 13",
        ),
        ("Wash schedule||Block,Date|1,13.3.25", "planned", {"mapping": {"Date": "date"}}, "1 13"),
        ("Block,Due|1,13.3.25", "planned dates", {"mapping": {"Due": "date"}}, "1 13"),
        ("Block,Date,Until when|1,13.3.25,14.3.25|2,x,x", "no date", None, None),
        (
            "Block,Date,Audit|1,13.3.25,14.3.25",
            "as 'Date'",
            {"mapping": {"Audit": "ignore"}},
            "1 13",
        ),
    ],
)
def test_a_log_in_doubt_is_asked_about_and_the_answer_works(text, question, answer, expected):
    with pytest.raises(InputError, match=question):
        washes(text)
    assert answer is None or washes(text, **answer) == [expected]


@pytest.mark.parametrize(
    "text",
    [
        "Plot,Date,Progress|A,2025-03-13,25%|A,2025-03-14,100%",
        "Plot,Date,Tables cleaned,Total tables|A,2025-03-13,20,80|A,2025-03-14,60,80",
        "Plot,Date,No. of modules,No. cleaned|A,2025-03-13,800,200|A,2025-03-14,800,600",
    ],
)
def test_a_wash_over_two_days_cleans_the_plot_once(text):
    log = read_cleanings(text.replace("|", "\n").encode())
    assert [one.share for one in log.cleanings] == [0.25, 0.75]


@pytest.mark.parametrize("cost", ["2.500,25", "€ 2500,25", "2500.25 INR"])
def test_a_cost_may_have_thousands_marks_or_a_currency(cost):
    log = read_cleanings(f"plot;date;cost\nA;2025-03-13;{cost}\n".encode())
    assert log.cleanings[0].cost == 2500.25


def test_a_workbook_gives_each_crews_sheet_and_merged_dates_but_not_the_schedule():
    book = xlsxwriter.Workbook(saved := io.BytesIO())
    for name, plots in {"Schedule": "EF", "Crew 1": "AB", "Crew 2": "CD"}.items():
        sheet = book.add_worksheet(name)
        sheet.write_row(0, 0, ["Date", "Plot"])
        sheet.merge_range(1, 0, 2, 0, "2025-03-13", book.add_format())
        sheet.write_column(1, 1, list(plots))
    book.close()
    found = read_cleanings(saved.getvalue()).cleanings
    assert [(one.plot, one.date.day) for one in found] == [(plot, 13) for plot in "ABCD"]


def test_parts_of_a_plot_add_up_within_a_day_and_unused_columns_are_named():
    rows = "A,2025-03-13,200,1000,x,2\nA,2025-03-13,300,1000,y,3\nA,2025-03-14,500,1000,x,5\n"
    log = read_cleanings(f"Plot,Date,Modules washed,Total modules,Crew,Water (kL)\n{rows}".encode())
    assert [(one.share, one.water_litres) for one in log.cleanings] == [(0.5, 5000)] * 2
    assert log.warnings == ["Not used: 'Crew'."]


@pytest.mark.parametrize("column", ["share\nA,2025-03-13,0.4", "% complete\nA,2025-03-13,40"])
def test_a_share_may_be_a_fraction_or_a_percentage(column):
    assert read_cleanings(f"plot,date,{column}".encode()).cleanings[0].share == 0.4


@pytest.mark.parametrize(
    "work", ["Inverter filter cleaning", "Pyranometer cleaning", "Rain", "Natural cleaning"]
)
def test_cleaning_something_else_and_rain_are_no_washes(work):
    data = f"Plot,Date,Type\nA,2025-03-14,{work}\nB,2025-03-15,Module and sensor cleaning\n"
    assert [one.plot for one in read_cleanings(data.encode()).cleanings] == ["B"]


@pytest.mark.parametrize(
    "remark", ["Holiday", "Shifted to 20/03", "Heavy rain", "Crew absent", "Pump failure"]
)
def test_a_remark_that_gives_only_a_reason_is_asked_about(remark):
    data = f"Plot,Date,Remarks\nA,2025-03-14,{remark}\nB,2025-03-15,Mud after rain\n".encode()
    with pytest.raises(InputError, match=remark):
        read_cleanings(data)
    assert [one.plot for one in read_cleanings(data, assign={remark: "ignore"}).cleanings] == ["B"]


def test_a_row_of_units_under_the_header_counts():
    (wash,) = read_cleanings(b"Plot,Date,Cost,Water\n,,$,kL\nA,2025-03-14,1250,3.5\n").cleanings
    assert (wash.cost, wash.water_litres) == (1250, 3500)


@pytest.mark.parametrize(
    ("column", "odd", "usual"), [("Activity", "Bolt tightening", "Washing"), ("Manpower", "0", "6")]
)
def test_a_row_of_unknown_work_or_without_workers_is_asked_about(column, odd, usual):
    data = f"Plot,Date,{column}\nA,2025-03-14,{odd}\nB,2025-03-15,{usual}\n".encode()
    with pytest.raises(InputError, match=f"'{column}' is '{odd}'"):
        read_cleanings(data)
    for answer, plots in (("ignore", ["B"]), ("done", ["A", "B"])):
        assert [one.plot for one in read_cleanings(data, assign={odd: answer}).cleanings] == plots


def test_a_ditto_mark_stands_for_the_cell_above():
    log = read_cleanings(b"Date,Plot\n2025-03-14,A\n-do-,B\n2025-03-20,-do-\n")
    assert [(one.plot, one.date.day) for one in log.cleanings] == [("A", 14), ("B", 14), ("B", 20)]
