from pathlib import Path

import pytest

from clusterlasso.errors import InputError
from clusterlasso.pipeline.folders import pages
from clusterlasso.settings.study import resolve_study
from support import STUDY

HEADER = "name,features,samples,responses,cv.folds\n"


def of_sheet(text):
    Path("s.csv").write_text(text)
    return resolve_study({"datasets": "s.csv", "cv": {"folds": 7}}, "c.yaml")


def test_a_sheet_gives_the_datasets_of_the_same_config(here):
    study = of_sheet(
        "\ufeffName;Features;responses;covariates;cv.folds;filter.top_variance;screen.fdr\r\n"
        "007;chr{1,2}.vcf;y;age, sex;;null;0,05\r\n"
        ";;;;;;\r\n"
        "b;x.csv;[{name: stage, positive: III}, y];NA;5;1 000;\r\n"
    )
    first = {"features": "chr{1,2}.vcf", "responses": "y", "covariates": ["age", "sex"]}
    first |= {"filter": {"top_variance": None}, "screen": {"fdr": 0.05}}
    second = {"features": "x.csv", "responses": [{"name": "stage", "positive": "III"}, "y"]}
    second |= {"cv": {"folds": 5}, "filter": {"top_variance": 1000}}
    config = {"datasets": {"007": first, "b": second}, "cv": {"folds": 7}}
    assert study.datasets == resolve_study(config, "c.yaml").datasets


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "a,x,s,y,3\nb,x,s,y,few\n", "s.csv, line 3: .*cv.folds' must be a whole number"),
        (HEADER + "a,x,s,y,3\na,x,s,y,3\n", "line 3: the name 'a' is in s.csv, line 2 too"),
        (HEADER + "a,x,s,y,3\n,x,s,y,3\n", "line 3: the dataset has no name"),
        (HEADER + "a,x,s,y,3\nb,,s,y,3\n", "line 3: .* lacks the key 'features'"),
        (HEADER + "a,x,s,[y,3\n", "line 2: .* Check its brackets"),
        ("name,features,cv.fold\na,x,3\n", "line 2: unknown key 'fold' .* 'folds'"),
        ("name,features,categorical\na,x,age\n", "line 2: .* Add it to 'covariates'"),
        ("id,features\na,x\n", "needs a column 'name'"),
    ],
)
def test_an_error_names_its_row(here, text, message):
    with pytest.raises(InputError, match=message):
        of_sheet(text)


def swept(sweep, **datasets):
    return resolve_study({"datasets": datasets or {"d": STUDY}, "sweep": sweep}, "c.yaml")


def test_folders_follow_snakemakes_paramspace():
    values = {"screen.lambda": ["min", "1se"], "fit.align_signs": ["no"], "screen.fdr": [".2"]}
    expected = [
        f"d/screen.lambda~{choice}/fit.align_signs~False/screen.fdr~0.2/screens/y"
        for choice in ("min", "1se")
    ]
    assert [page.folder for page in pages(swept(values))] == expected


def test_a_dataset_overrides_the_sweep_and_a_second_cohort_follows_its_discovery():
    second = STUDY | {"replicates": "d", "sweep": {"cv.seed": [8], "cv.folds": ["4"]}}
    study = swept({"cv": {"folds": [3, 4]}}, d=STUDY, e=second, f=STUDY | {"sweep": None})
    assert {page.folder: page.replicates for page in pages(study)} == {
        "d/cv.folds~3/screens/y": "",
        "d/cv.folds~4/screens/y": "",
        "e/cv.seed~8/cv.folds~4/screens/y": "d/cv.folds~4/screens/y",
        "f/screens/y": "",
    }


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"filter.top_varience": [1]}, "in 'sweep', unknown key .* 'top_variance'"),
        ({"cv.folds": [3, "many"]}, "'cv.folds' must be a whole number"),
        ({"cv.folds": [3, "3"]}, "each of them once"),
        ({"cv.folds": []}, "needs a list of values"),
        ({"replicates": ["d"]}, "cannot be swept"),
        (
            {key: [*range(2, 1000)] for key in ("cv.seed", "cv.folds", "fit.lambdas")},
            "994,011,992 combinations",
        ),
    ],
)
def test_a_bad_sweep_is_refused(sweep, message):
    with pytest.raises(InputError, match=message):
        swept(sweep)
