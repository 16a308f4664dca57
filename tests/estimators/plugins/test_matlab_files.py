"""A MATLAB function's stored results are never stale."""

import shutil

import pytest
from scipy.io import savemat

from copulse.comparisons import Study, load_results, run_study
from copulse.estimators.plugins.matlab import snapshot, survey
from copulse.models import CopulseWarning

HOME = "fileparts(mfilename('fullpath'))"
# How the function, which is in code/, gets its number b, and the file that holds it.
WAYS = [
    (f"addpath(fullfile({HOME}, 'utils')); b = helper();", "code/utils/helper.m"),
    ("addpath(genpath('.')); b = feval(['hel' 'per']);", "code/a/b/helper.m"),
    ("addpath ../shared\nb = helper();", "shared/helper.m"),
    (f"addpath(fullfile(fileparts({HOME}), 'lib')); b = helper();", "lib/helper.m"),
    ("b = helper();", "code/private/helper.m"),
    ("b = tools.helper();", "code/+tools/helper.m"),
    ("s = load('w'); b = s.b;", "code/w.mat"),
    ("load w", "code/w.mat"),
    ("load(fullfile('..', 'data', 'w.mat'));", "data/w.mat"),
    ("name = sprintf('../data/w%d.mat', n); load(name);", "data/w1.mat"),
    ("b = dlmread(['w' '.csv']);", "code/w.csv"),
    (f"b = load(fullfile({HOME}, '..', 'data', 'w.txt'));", "data/w.txt"),
    ("b = load(fullfile(fileparts(which('mine')), '..', 'in', 'w.txt'));", "in/w.txt"),
    ("if strcmp('a', 'a'), b = load('../data/w.txt'); end", "data/w.txt"),
    ("b = load(sprintf('cal%d.out', n));", "code/cal1.out"),
    ("b = load(['cal' num2str(n) '.log']);", "code/cal1.log"),
    ("saved = '../data/w.mat';  % we save it in train.m\nload(saved);", "data/w.mat"),
    ("f = fopen(fullfile('..', 'data', 'w'), 'r'); b = fscanf(f, '%f');", "data/w"),
    (f"load(sprintf('%s/../data/w.mat', {HOME}));", "data/w.mat"),
]


def put(file, value):
    file.parent.mkdir(parents=True, exist_ok=True)
    if file.suffix == ".mat":
        savemat(file, {"b": float(value)})
    else:
        text = f"function b = {file.stem}()\nb = {value};\nend\n"
        file.write_text(text if file.suffix == ".m" else str(value))


@pytest.mark.parametrize(("way", "name"), WAYS)
def test_what_it_uses_is_in_its_key_and_goes_with_it(
    octave, m_file, here, entrant_of, fitted, way, name
):
    reference, entrants = m_file(f"{way}\nt = [b 0 0 0];", "code/mine"), []
    for value in (1, 2):
        put(here / name, value)
        entrants.append(entrant_of(reference))
    assert entrants[0].key != entrants[1].key
    for folder in here.iterdir():  # as on a cluster's worker, or after an edit during the run
        shutil.rmtree(folder)
    estimator = fitted(entrants[0])
    assert (estimator.targets_[0, 0], estimator.unwatched_) == (1, "")


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        *((name, True) for name in ("other.m", "fast.mexa64", "secret.p", "deep/er/any.bin")),
        *((name, False) for name in ("notes.md", "study.toml", "plot.png", "mine.asv", ".git/x")),
        ("results/summary.csv", False),
    ],
)
def test_the_rule_for_files_beside_it(m_file, here, entrant_of, name, counts):
    put(here / "results/copulse.json", 0)
    key = entrant_of(m_file("t = 0;")).key
    put(here / name, 1)
    assert (entrant_of(m_file("% a comment\n\n  t = 0;")).key != key) == counts


@pytest.mark.parametrize(
    "line", ["save('../logs/x.mat', 'n');", "f = fopen('../logs/x.mat', 'a');"]
)
def test_a_file_that_it_only_writes_does_not_count(m_file, here, entrant_of, line):
    reference, keys = m_file(line, "code/mine"), set()
    for value in (1, 2):
        put(here / "logs/x.mat", value)
        keys.add(entrant_of(reference).key)
    assert len(keys) == 1


def test_a_large_file_is_linked_and_known_by_its_size_and_date(
    octave, m_file, here, entrant_of, fitted, monkeypatch
):
    monkeypatch.setattr(snapshot, "MOST_HASHED", 100)
    monkeypatch.setattr(snapshot, "MOST_CARRIED", 100)
    put(here / "w.mat", 1)
    key = entrant_of(reference := m_file("load w\nt = [b 0 0 0];")).key
    put(here / "w.mat", 2)
    entrant = entrant_of(reference)
    assert (entrant.key != key, fitted(entrant).targets_[0, 0]) == (True, 2)


def test_a_study_recomputes_after_an_edit_even_one_made_during_it(
    octave, small_study, m_file, fits_made, here
):
    put(here / "elsewhere/shift.txt", 1)
    body = f"t = [30 20 1000 + load('{here}/elsewhere/shift.txt') 100];"
    keys = small_study | {"estimators": [m_file(body, "code/mine"), "ccing"]}
    assert [fits_made(keys), fits_made(keys)] == [8, 0]
    put(here / "elsewhere/shift.txt", 2)
    assert fits_made(keys) == 4
    assert load_results("out").summary["rmse_range"][0] == 2

    def edit(done, total):
        put(here / "elsewhere/shift.txt", 9)

    results = run_study(Study(**keys | {"trials": 6}), "out", jobs=1, progress=edit)
    assert any("shift.txt changed while the study ran" in note for note in results.notes)
    put(here / "elsewhere/shift.txt", 2)
    assert fits_made(keys | {"trials": 6}) == 2
    assert run_study("out/resolved_study.toml", "out").summary["rmse_range"][0] == 2


def test_what_cannot_be_watched_says_so(octave, m_file, here, entrant_of, fitted, monkeypatch):
    put(here / "far/helper.m", 1)
    hidden = list(str(here / "far").encode())
    reference = m_file(f"addpath(char({hidden})); t = [helper() 0 0 0];", "code/mine")
    assert "far to the path, where edits cannot be seen" in fitted(entrant_of(reference)).unwatched_
    above = m_file(f"addpath(char({list(b'..')})); t = [0 0 0 0];", "code/other")
    assert "adds .. to the path" in fitted(entrant_of(above)).unwatched_
    monkeypatch.setattr(survey, "MAX_FILES", 1)
    assert "too many to watch" in fitted(entrant_of(reference)).unwatched_


@pytest.mark.parametrize("name", ["new.txt", "old.txt", "logs/new.txt", "../new.txt"])
def test_a_file_written_into_the_copy_is_not_lost_in_silence(
    octave, m_file, here, entrant_of, fitted, name
):
    put(here / "code/old.txt", 1), put(here / "code/logs/old.txt", 1)
    with pytest.warns(CopulseWarning, match=f"wrote {name} into the copy"):
        fitted(entrant_of(m_file(f"t = [0 0 0 0]; save {name} t", "code/mine")))


@pytest.mark.parametrize("given", ["../data/w.txt", "{here}/data/w.txt"])
def test_a_file_that_a_parameter_names_is_in_its_key(
    octave, m_file, here, entrant_of, fitted, given
):
    item = {"name": m_file("t = [load(file) 0 0 0];", "code/mine", ", file")}
    item["file"], entrants = given.format(here=here), []
    for value in (1, 2):
        put(here / "data/w.txt", value)
        entrants.append(entrant_of(item))
    assert (entrants[0].key != entrants[1].key, fitted(entrants[1]).targets_[0, 0]) == (True, 2)


def test_a_path_that_no_string_leads_to_is_still_found(octave, m_file, here, entrant_of, fitted):
    put(here / "data/w.txt", 7)
    body = f"t = [load(char({list(b'../../data/w.txt')})) 0 0 0];"
    assert fitted(entrant_of(m_file(body, "authors/code/mine"))).targets_[0, 0] == 7


def test_a_study_that_is_run_again_sees_an_edit(octave, small_study, m_file):
    study = Study(**small_study | {"estimators": [m_file("t = [30 20 1001 100];")]})
    assert study.up_to_date() is study
    m_file("t = [30 20 1002 100];")
    assert run_study(study, jobs=1).summary["rmse_range"][0] == 2
