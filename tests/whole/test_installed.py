import re
import shutil
import site
import sys
import tomllib

import yaml

import clusterlasso
from support import CHECKOUT, call, table


def test_the_wheel_runs_anywhere_and_reinstalling_reruns_nothing(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    call(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, CHECKOUT],
        tmp_path,
    )
    (tmp_path / "work").mkdir()

    def install_and_run(environment):
        """The dependencies are borrowed from this environment; its editable install is not."""
        call([sys.executable, "-m", "venv", "--without-pip", environment], tmp_path)
        (packages,) = environment.glob("lib/*/site-packages")
        call(
            [
                *pip,
                "--python",
                environment / "bin/python",
                "install",
                "--no-deps",
                *tmp_path.glob("*.whl"),
            ],
            tmp_path,
        )
        (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
        where = "from clusterlasso.settings.home import ROOT; print(ROOT)"
        assert str(environment) in call([environment / "bin/python", "-c", where], tmp_path)
        return call([environment / "bin/clusterlasso", "run", "--cores", "2"], tmp_path / "work")

    assert install_and_run(tmp_path / "first").endswith("example/screens/growth/report.html\n")
    results = tmp_path / "work/results/example"
    ranking = table(results / "screens/growth/ranking.tsv")
    truth = table(results / "input/truth.tsv")
    assert (
        set(ranking.feature[:12]) < set(ranking.feature[ranking.short_list]) == set(truth.feature)
    )
    shutil.rmtree(tmp_path / "first")
    assert "Nothing to be done" in install_and_run(tmp_path / "second")


def test_the_conda_environment_matches_the_requirements():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    wanted = {re.sub(r"\[.*\]", "", line) for line in project["dependencies"]}
    conda = yaml.safe_load((CHECKOUT / "envs/clusterlasso.yaml").read_text())["dependencies"]
    listed = {line.replace("-base", "") for line in conda[:-1] + conda[-1]["pip"]}
    assert listed == wanted | {"pip", "python" + project["requires-python"]}
    planning = yaml.safe_load((CHECKOUT / "envs/planning.yaml").read_text())["dependencies"]
    imported = {line.replace("-base", "") for line in planning[:-1] + planning[-1]["pip"]}
    assert imported == {line for line in wanted if "snakemake" not in line} | {"pip"}


def test_the_citation_and_catalog_files():
    assert (
        yaml.safe_load((CHECKOUT / "CITATION.cff").read_text())["version"]
        == clusterlasso.__version__
    )
    assert yaml.safe_load((CHECKOUT / ".snakemake-workflow-catalog.yml").read_text())["usage"][
        "report"
    ]
    assert {"snakemake", "workflow"} <= set(
        re.findall(r"\w+", (CHECKOUT / "README.md").read_text().lower())
    )
