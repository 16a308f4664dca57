"""A MATLAB function's stored results follow its files, which also go with it to a cluster."""

import shutil

import pytest
from scipy.io import savemat

from copulse.comparisons import Study, load_results, run_study
from copulse.comparisons.usercode import matlab_copy
from copulse.comparisons.usercode.per_run import start_new_run

HOME = "fileparts(mfilename('fullpath'))"
# How the function, which is in code/, gets its number b, and the file that holds it.
WAYS = [
    (f"addpath(fullfile({HOME}, 'utils')); b = helper();", "code/utils/helper.m"),
    ("addpath(genpath('.')); b = feval(['hel' 'per']);", "code/a/b/helper.m"),
    ("addpath ../shared\nb = helper();", "shared/helper.m"),
    (f"addpath(fullfile(fileparts({HOME}), 'lib')); b = tools.helper();", "lib/+tools/helper.m"),
    ("b = helper();", "code/private/helper.m"),
    ("load w", "code/w.mat"),
    ("b = load(file);", "data/w.txt"),
    ("b = load(sprintf('../données/w%d.txt', n));", "données/w1.txt"),
    (f"load(fullfile(fileparts({HOME}), 'w'));", "w.mat"),
    ("b = load('.cache/w.txt');", "code/.cache/w.txt"),
]


def put(file, value):
    file.parent.mkdir(parents=True, exist_ok=True)
    if file.suffix == ".mat":
        savemat(file, {"b": float(value)})
    else:
        text = f"function b = {file.stem}(varargin)\nb = {value};\nend\n"
        file.write_text(text if file.suffix == ".m" else str(value))


@pytest.mark.parametrize(("way", "name"), WAYS)
def test_what_it_uses_goes_with_it(octave, m_file, here, entrant_of, fitted, way, name):
    put(here / name, 1)
    reference = m_file(f"{way}\nt = [b 0 0 0];", "code/mine", ", file")
    entrant = entrant_of({"name": reference, "file": "../data/w.txt"})
    for place in here.iterdir():  # as on a cluster's worker, or after an edit during the run
        shutil.rmtree(place) if place.is_dir() else place.unlink()
    assert fitted(entrant).targets_[0, 0] == 1


def test_so_does_a_folder_that_only_a_fit_shows(octave, m_file, here, entrant_of, fitted):
    put(here / "far/helper.m", 1)
    body = f"addpath(char({list(b'../far')})); t = [helper() 0 0 0];"
    entrant = entrant_of(m_file(body, "code/mine"))
    fitted(entrant)
    entrant.code.add_late_imports(entrant.code.late_imports())
    shutil.rmtree(here / "far")
    start_new_run()
    assert fitted(entrant).targets_[0, 0] == 1


def test_a_folder_above_that_it_only_writes_to_is_the_real_one(
    octave, m_file, here, entrant_of, fitted
):
    (here / "logs").mkdir()
    fitted(entrant_of(m_file("t = [0 0 0 0];\nsave('../logs/t.txt', 't');", "code/mine")))
    assert (here / "logs/t.txt").exists()


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        *((name, True) for name in ("other.m", "fast.mexa64", "secret.p", "deep/er/any.m")),
        ("named.txt", True),
        *((name, False) for name in ("notes.md", "log.txt", ".git/x.m", "results/x.m")),
    ],
)
def test_which_files_beside_it_are_in_its_key(m_file, here, entrant_of, name, counts):
    put(here / "results/copulse.json", 0)
    entry = {"name": m_file("t = 0;", more=", file"), "file": "named.txt"}
    key = entrant_of(entry).key
    put(here / name, 1)
    m_file("% a comment\n\n  t = 0;", more=", file")
    assert (entrant_of(entry).key != key) == counts


@pytest.mark.workers
def test_a_study_notices_a_helper_on_the_path_and_data_in_a_persistent_variable(
    warns, octave, small_study, m_file, fits_made, here
):
    put(here / "données/w.txt", 1)
    put(here / "tools/helper.m", 0)
    body = "persistent w; if isempty(w), w = load('../données/w.txt'); end\n"
    body += "addpath('../tools'); t = [30 20 1000 + w + helper() 100];"
    keys = small_study | {"estimators": [m_file(body, "code/mine"), "ccing"]}
    assert [fits_made(keys), fits_made(keys)] == [8, 0]
    put(here / "données/w.txt", 2)
    with warns("estimates-changed"):
        assert fits_made(keys) == 4
    assert load_results("out").summary["rmse_range"][0] == 2
    put(here / "tools/helper.m", "0 * 1")
    with warns("import-changed", match="tools"):
        assert fits_made(keys) == 4


def test_an_edit_in_the_middle_of_a_run_waits_for_the_next(octave, small_study, m_file, here):
    put(here / "w.txt", 1)
    study = Study(**small_study | {"estimators": [m_file("t = [30 20 1000 + load('w.txt') 100];")]})
    results = run_study(study, jobs=1, progress=lambda *_: put(here / "w.txt", 9))
    assert results.summary["rmse_range"].item() == 1
    assert study.up_to_date() is not study


def test_a_helper_in_an_added_folder_gets_the_fields_that_it_reads(
    octave, m_file, here, entrant_of, fitted
):
    put(here / "tools/helper.m", "size(varargin{1}.covariance, 1)")
    reference = m_file("addpath('../tools'); t = [helper(obs) 0 0 0];", "code/mine")
    assert fitted(entrant_of(reference)).targets_[0, 0] == 5 * 3 * 3


@pytest.mark.parametrize("name", ["new.txt", "old.txt", "empty/new.txt", "../new.txt"])
@pytest.mark.workers
def test_each_worker_writes_into_its_own_copy_and_says_so(
    warns, octave, m_file, here, entrant_of, fitted, name
):
    put(here / "code/old.txt", 1)
    (here / "code/empty").mkdir()
    with warns("wrote-into-copy", match=f"wrote {name} into the copy"):
        fitted(entrant_of(m_file(f"t = [0 0 0 0]; save {name} t", "code/mine")))
    assert [file.read_text() for file in here.rglob("*.txt")] == ["1"]


def test_files_that_are_not_copied_are_found(octave, m_file, here, entrant_of, fitted, monkeypatch):
    monkeypatch.setattr(matlab_copy, "MOST_COPIED_BYTES", 200)
    put(here / "data/w.txt", 7)
    put(here / "a/b/c/d/large.mat", 2)
    body = "load large; t = [b + load(['../../../../da' 'ta/w.txt']) 0 0 0];"
    assert fitted(entrant_of(m_file(body, "a/b/c/d/mine"))).targets_[0, 0] == 9
