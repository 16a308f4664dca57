import pytest

from copulse.comparisons import Study, combine_results, run_study
from copulse.comparisons.storage.manifest import manifest_of
from copulse.comparisons.storage.upgrading import upgraded_manifest
from copulse.comparisons.study import built_in_studies
from copulse.estimators import CCing
from copulse.models import InputError
from copulse.reports.sections.answer import answer_section
from copulse.reports.sections.numbers import overview_table


def omp(observation, n_targets):
    return {"bearing": 0}


NAMES = [
    ("omp", "omp (Newtonised)", "OMP (Newtonised)"),
    ({"name": "omp", "newtonised": False}, "omp (newtonised=False)", "OMP"),
    ({"name": "capon", "loading": 0.0}, "capon (loading=0.0)", "Capon"),
    ({"name": "capon", "loading": 10.0}, "capon (loading=10.0)", "Capon (loading=10.0)"),
    ({"name": "omp", "newtonised": False, "label": "omp (plain)"}, "omp (plain)", "OMP (plain)"),
    ({"name": "omp", "label": "omp of mine"}, "omp of mine", "omp of mine"),
    ("ccing", "ccing (modified)", "CCing (modified)"),
    ({"name": "ccing", "published": False}, "ccing (modified)", "CCing (modified)"),
    ({"name": "ccing", "published": True}, "ccing (published=True)", "CCing (published)"),
    ({"name": "ccing", "lags": "paper"}, "ccing (lags=paper)", "CCing (lags=paper)"),
    ("ml", "ml", "ML"),
    (omp, "omp", "omp"),  # a user's method is no form of ours, whatever it is called
    ({"name": "esprit", "label": "capon"}, "capon", "capon"),
]


@pytest.mark.parametrize(("entry", "in_tables", "title"), NAMES)
def test_an_estimator_is_shown_with_its_variant(ula_study, here, entry, in_tables, title):
    study = Study(**ula_study, estimators=[entry])
    (spec,) = study.specs
    assert spec.naming.in_tables == in_tables
    assert spec.naming.title == title

    stored = manifest_of(study, here) | {"format": 4}
    stored["estimators"] = {spec.label: {"variant": spec.variant}}  # as earlier folders have it
    assert upgraded_manifest(stored)["estimators"][spec.label] == spec.naming._asdict()


def test_a_combined_folders_name_follows_the_variant(ula_study, here):
    for seed, folder in enumerate("ab"):
        run_study(Study(**ula_study, estimators=["capon"], seed=seed), folder, jobs=1)
    titles = [entry["title"] for entry in combine_results(["a", "b"]).estimators.values()]
    assert titles == ["Capon (loaded)", "Capon (loaded) [b]"]


def test_results_keep_their_labels_and_tables_name_the_variant(small_study):
    estimators = ["omp", {"name": "capon", "loading": 0, "label": "capon"}, "ml"]
    estimators += [{"name": "omp", "newtonised": False, "label": "omp (plain)"}]
    results = run_study(Study(**small_study | {"estimators": estimators}), jobs=1)
    assert results.summary["estimator"].tolist() == [
        "omp",
        "capon (loading=0)",
        "ml",
        "omp (plain)",
    ]
    assert results.summary["variant"].tolist() == ["Newtonised", "textbook", "", "textbook"]
    assert "omp (Newtonised)" in overview_table(results).frame["Estimator"].tolist()
    assert "OMP (Newtonised)" in answer_section(results).tables[0].frame["Estimator"].tolist()
    assert "omp (Newtonised)" in repr(results)


def test_the_published_ccing_is_one_parameter_away_and_is_named(small_study):
    estimators = [
        "ccing",
        {"name": "ccing", "published": True, "label": "ccing"},
        {"name": "ccing", "basis": "Literal", "lags": "picked", "label": "in full"},
        {"name": "ccing", "basis": "literal"},
    ]
    summary = run_study(Study(**small_study | {"estimators": estimators}), jobs=1).summary
    assert summary["variant"].tolist() == ["modified", "published", "published", "modified"]
    default, short, in_full, literal = summary["rmse_range"]
    assert short == in_full
    assert short not in (default, literal)


def test_the_published_ccing_refuses_other_lags():
    with pytest.raises(InputError, match="published"):
        CCing(published=True, lags="filled").check_parameters()


@pytest.mark.parametrize(
    ("estimator", "word"),
    [
        ("ccing", "published = true"),
        ({"name": "joint-esprit", "label": "Baseline"}, "adaptation"),
        ("sr-parafac", "adaptation"),
        ({"name": "ccing", "published": True}, None),
        ("ml", None),
    ],
)
def test_the_report_says_where_a_method_is_not_the_published_one(small_study, estimator, word):
    results = run_study(Study(**small_study | {"estimators": [estimator]}), jobs=1)
    paragraphs = answer_section(results).paragraphs
    assert [word in paragraph for paragraph in paragraphs] == [True] * bool(word)


def test_a_method_that_was_always_skipped_is_not_said_to_have_run(small_study):
    keys = {"estimators": ["ccing", "joint-esprit"], "targets": 30, "trials": 1}
    assert not answer_section(run_study(Study(**small_study | keys), jobs=1)).paragraphs


def test_built_in_studies_use_the_textbook_forms_where_they_exist():
    others = {
        (name, entrant.label)
        for name, path in built_in_studies().items()
        if "capon" in path.read_text("utf-8") or "omp" in path.read_text("utf-8")
        for entrant in Study.load(name).entrants
        if entrant.variant in ("Newtonised", "loaded")
    }
    assert others == {("all-estimators", "capon")}
