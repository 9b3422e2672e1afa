# Find the library that belongs to these rules, and the packages that it needs.

import io
import sys
import tarfile
import tempfile
from importlib.util import find_spec
from pathlib import Path

import yaml

MODULE_OF_PACKAGE = {"matplotlib-base": "matplotlib", "pyyaml": "yaml", "scikit-learn": "sklearn"}


def checkout_of(rules):
    """The folder above these rules. From a git repository, their commit is unpacked first."""
    hosted = getattr(rules, "hosted_repo", None)
    if not (repository := getattr(rules, "repo_path", hosted and hosted.repo_clone)):
        return Path(str(rules)).parent
    import git

    commit = git.Repo(repository).commit(rules.ref)
    folder = Path(".snakemake", "clusterlasso", commit.hexsha).absolute()
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        unpacked, archive = Path(tempfile.mkdtemp(dir=folder.parent)), io.BytesIO()
        commit.repo.archive(archive, commit.hexsha)
        tarfile.open(fileobj=io.BytesIO(archive.getvalue())).extractall(unpacked)
        unpacked.rename(folder)
    return folder / Path(rules.path).parent


def missing_packages(environment):
    """Only conda's are looked for, which is enough to tell."""
    listed = yaml.safe_load(environment.read_text())["dependencies"] if environment.exists() else []
    names = [line.partition(">")[0] for line in listed if isinstance(line, str) and line != "pip"]
    return [name for name in names if not find_spec(MODULE_OF_PACKAGE.get(name, name))]


CHECKOUT = checkout_of(workflow.current_basedir)
PLANNING = CHECKOUT / "envs" / "planning.yaml"
if (CHECKOUT / "workflow" / "clusterlasso").is_dir():  # and not one that is installed elsewhere
    sys.path.insert(0, str(CHECKOUT / "workflow"))

if missing_packages(PLANNING):

    conda: str(PLANNING)


if lacking := missing_packages(PLANNING) + ["its library"] * (not find_spec("clusterlasso")):
    sys.exit(
        f"clusterlasso: error: Snakemake's Python lacks {', '.join(lacking)}. Run 'pip install .' "
        "in a checkout of clusterlasso. With conda, and this workflow as a folder or a git "
        "repository, '--software-deployment-method conda' does instead."
    )
