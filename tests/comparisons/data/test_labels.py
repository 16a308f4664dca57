"""Tables of labels as spreadsheets save them, and a calibration for each recording."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from copulse.comparisons import Study, replay, run_study
from copulse.comparisons.data.recorded.labels import LabelTable
from copulse.models import InputError, Radar, Scene, load_recording, simulate

LINE = Radar(4, 1, 1, arms=1)
CUBE = Radar(4, 4, 4, arms=1)
KEYS = {"radars": [LINE], "estimators": ["bartlett"], "recordings": "labels.csv"}
GAINS = {"monday": np.exp([0, 0.5j, 1j, 1.2j]), "tuesday": np.exp([0, -0.6j, -0.9j, -1.7j])}
pytestmark = pytest.mark.usefixtures("here")


def table(*lines):
    Path("labels.csv").write_text("\n".join(lines), "utf-8")
    return LabelTable(Path("labels.csv"), [CUBE])


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save("labels.xlsx")
    return LabelTable(Path("labels.xlsx"), [CUBE])


def record(name, bearing, gains=1):
    np.save(name, simulate(LINE, Scene({"bearing": bearing}), 40, 8).samples.squeeze() * gains)


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        *((heading, "range") for heading in ("Range/m", "Range in m", "Target range (m)")),
        *(
            (heading, "bearing")
            for heading in ("Angle (deg.)", "Bearing (º)", "DOA / °", "DOA（°）")
        ),
        *((heading, "velocity") for heading in ("Speed in m/s", "Velocity/(m/s)", "velocity m/s")),
    ],
)
def test_ordinary_headings(heading, name):
    assert table(f"file;{heading}", "a.npy;12").entries[0].labels == {name: [12]}


@pytest.mark.parametrize("heading", ["Range/km", "Range in cm", "Target speed (km/h)"])
def test_another_unit_is_not_scored(codes, heading):
    labels = table(f"file;bearing;{heading}", "a.npy;5;12")
    assert labels.entries[0].labels == {"bearing": [5]}
    assert heading in codes(labels.notes)["label-column-not-read"]


def test_inches_are_refused():
    with pytest.raises(InputError, match="under the heading"):
        table("file;bearing;range (in)", "a.npy;5;12")


def test_other_columns_change_no_label():
    heading = "file;bearing;version;target range;Az/El;calibration"
    labels = table(heading, "a.npy;12,345;1.2;far;3;May 3, 2024")
    assert labels.entries[0].labels == {"bearing": [12.345]}
    assert len(labels.other_headings) == 4


@pytest.mark.parametrize("cell", ["1,0.9,1.1,1", "cal.32fc"])
def test_what_names_a_calibration(cell):
    labels = table("file;bearing;calibration", f"a.npy;5;{cell}")
    assert labels.calibration_of(labels.entries[0]).endswith(cell)


def test_a_plain_heading_comes_first():
    labels = table("file,target,target range,range", "a.npy,car,far,12")
    assert labels.entries[0].labels == {"range": [12]}


@pytest.mark.parametrize(
    ("other", "cell", "expected"),
    [
        ("10,5", "1,500", 1.5),
        ("10.5", "1.500", 1.5),
        ("10,5", "1.500,5", 1500.5),
        ("10", "1.500", "note"),
        ("10,5", "1.500", "refused"),
        ("10.5", "1,500", "refused"),
    ],
)
def test_thousands_and_decimals(codes, other, cell, expected):
    lines = "file;bearing;range", f"a.npy;{other};{cell}"
    if expected == "refused":
        with pytest.raises(InputError, match=r"line 2.*thousands"):
            table(*lines)
        return
    labels = table(*lines)
    assert ("ambiguous-number" in codes(labels.notes)) == (expected == "note")
    assert labels.entries[0].labels["range"] == [1.5 if expected == "note" else expected]


@pytest.mark.parametrize("span", ["32:00:00", "01:30:00", "2:00", "1:30:00 AM"])
def test_a_span_that_became_a_time(span):
    with pytest.raises(InputError, match=r"line 2.*spreadsheet"):
        table("file,frame,bearing", f"a.npy,{span},5")


def test_a_workbook():
    rows = [["Trial of May"], [], [None, "File", "Frame", "Range (m)"], [None, "a.npy", 3, 1.234]]
    (entry,) = workbook([["notes on the files"]], rows).entries
    assert (entry.name, entry.line, entry.labels) == ("a.npy", 4, {"range": [1.234]})
    assert entry.frames == slice(2, 3, 1)
    with pytest.raises(InputError, match="spreadsheet"):
        workbook([["file", "frame", "range"], ["a.npy", datetime.time(1, 30), 5]])
    Path("labels.xlsx").write_text("file,range")
    with pytest.raises(InputError, match="not an Excel workbook"):
        LabelTable(Path("labels.xlsx"), [CUBE])


def test_labels_within_a_small_arrays_beam_are_not_doubted(codes):
    for bearing in (-40, -10, 15, 35):
        record(f"{bearing}.npy", bearing)
    for error, is_doubted in ((3, False), (20, True)):
        table("file,bearing", *(f"{b}.npy,{b + error}" for b in (-40, -10, 15, 35)))
        notes = run_study(Study(**KEYS), jobs=1).notes
        assert ("labels-not-fitted" in codes(notes)) == is_doubted


@pytest.mark.parametrize("of_a_source", [False, True])
def test_each_recording_has_its_own_calibration(fits_made, of_a_source):
    def calibrate(day, gains):
        if of_a_source:
            record(f"{day}.npy", 10, gains)
        else:
            np.save(day, gains)

    rows = []
    for day, gains in GAINS.items():
        calibrate(day, gains)
        for bearing in (-20, 30):
            record(f"{day}{bearing}.npy", bearing, gains)
            rows.append(f"{day}{bearing}.npy,{bearing},{day}.npy")
    table("file,bearing,Calibration", *rows)
    keys = KEYS | {"reading": {"calibration": {"bearing": 10}} if of_a_source else {}}
    results = run_study(Study(**keys), "out", jobs=1)
    assert results.summary["rmse_bearing"].item() < 0.2
    assert replay("out", results.trials.iloc[-1]).samples.shape == (8, 1, 1, 4)

    calibrate("tuesday", GAINS["monday"])
    assert fits_made(keys) == 2
    assert run_study(Study(**keys), "out", jobs=1).summary["rmse_bearing"].item() > 5


def test_a_blank_calibration_is_the_studys_and_words_are_an_axis(codes):
    for day, gains in GAINS.items():
        record(f"{day}.npy", 30, gains)
    listed = ", ".join(f"{gain:.4f}" for gain in GAINS["monday"])
    table("file,bearing,calibration", f'monday.npy,30,"{listed}"', "tuesday.npy,30,")
    results = run_study(Study(**KEYS, reading={"calibration": GAINS["tuesday"]}), jobs=1)
    assert results.summary["rmse_bearing"].item() < 0.2

    labels = table("file,bearing,calibration", "a.npy,5,before", "b.npy,5,after")
    assert labels.other_headings == ["calibration"]
    assert "calibration-column-unused" in codes(labels.notes)


@pytest.mark.filterwarnings("ignore::copulse.models.CopulseWarning")
@pytest.mark.parametrize(
    "gains", [[np.nan, 2, 2, 2], [0, 2, 2, 2], "NaN+NaNi, 2, 2, 2", "gains.csv"]
)
def test_a_dead_channel_needs_no_gain(gains):
    Path("gains.csv").write_text("gain,phase_deg\nNaN,NaN\n2,0\n2,0\n2,0")
    np.save("dead", np.tile([0, 2j, 2j, 2j], (5, 1)))
    assert load_recording("dead.npy", LINE, calibration=gains).samples.ravel() == pytest.approx(1j)
    np.save("alive", np.full((5, 4), 2j))
    with pytest.raises(InputError, match="channel 1"):
        load_recording("alive.npy", LINE, calibration=gains)
