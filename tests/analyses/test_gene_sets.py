import numpy as np
import pytest
from scipy import stats

from clusterlasso.analyses.gene_sets.analysis import overlaps, themes, upper_tail
from clusterlasso.analyses.gene_sets.collection import read_collection
from clusterlasso.errors import InputError
from clusterlasso.notes import Notes

IDS = [f"probe{j}" for j in range(400)]
SYMBOLS = np.array([f"Abc{j // 2}" for j in range(400)], object)  # two probes for each gene


def collection(here, text, name="sets.gmt", notes=None):
    (here / name).write_text(text)
    return read_collection([here / name], IDS, SYMBOLS, notes or Notes())


def as_gmt(sets):
    return "".join(
        f"{name}\t\t" + "\t".join(f"Abc{j}" for j in genes) + "\n" for name, genes in sets.items()
    )


def test_the_tail_is_scipys():
    rng = np.random.default_rng(0)
    sizes, set_sizes = rng.integers(1, 9000, (2, 300)) // rng.choice([1, 100], (2, 300)) + 1
    overlap = rng.integers(
        np.maximum(sizes + set_sizes - 9000, 1), np.minimum(sizes, set_sizes) + 1
    )
    expected = stats.hypergeom.sf(overlap - 1, 9000, set_sizes, sizes)
    np.testing.assert_allclose(upper_tail(overlap, sizes, set_sizes, 9000), expected, 1e-6, 1e-290)


def test_genes_count_once_and_q_allows_for_every_pair(here):
    rng, labels = (
        np.random.default_rng(1),
        np.minimum(np.arange(400) // 24, 16 + np.arange(400) % 4),
    )
    sets = {f"random{k}": rng.choice(300, 25, replace=False) for k in range(100)}
    found = collection(here, as_gmt(sets))
    assert not themes(overlaps("module", labels, found)[0], found)

    sets |= {"first": range(10), "nearly": range(2, 14), "fourth": [*range(36, 44), 250]}
    rows, tested = overlaps("module", labels, found := collection(here, as_gmt(sets)))
    modules = [{*np.flatnonzero(labels == k) // 2} for k in range(labels.max() + 1)]
    p = {
        (k, name): stats.hypergeom.sf(
            len(module & {*genes}) - 1, 200, sum(j < 200 for j in genes), len(module)
        )
        for k, module in enumerate(modules, 1)
        for name, genes in sets.items()
        if len(module) >= 5
    }
    q = dict(zip(p, stats.false_discovery_control([*p.values()]), strict=True))
    assert tested * len(sets) == len(p)
    expected = [(p[row.id, row.set], q[row.id, row.set]) for row in rows]
    np.testing.assert_allclose([(row.p_value, row.q_value) for row in rows], expected)
    named = [(theme.best.id, theme.best.set, theme.alike) for theme in themes(rows, found)]
    assert named == [(1, "first", ["nearly"]), (4, "fourth", [])]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.gmt",
            '# made by hand\r\n"a, b"\tx\tAbc1,1.0\tAbc2\t\t\r\n\r\nc\t\tprobe7\r\nd\tempty\r\n',
        ),
        ("a.txt", "a, b\tx\tAbc1\tAbc2\nc\tx\tAbc3\n"),
        ("a.csv", 'gene,set\nAbc1,"a, b"\nAbc2,"a, b"\nAbc3,c\nNA,c\n'),
        ("a.tsv", "a, b\tAbc1\na, b\tAbc2\nc\tAbc3\n"),
        (
            "a.tsv",
            "gs_cat\tgs_name\tentrez_gene\tgene_symbol\nH\ta, b\t7\tAbc1;Abc2\nH\tc\t9\tAbc3\n",
        ),
    ],
)
def test_each_layout_gives_the_same_sets(here, name, text):
    found = collection(here, text, name)
    members = [[*found.genes[row > 0]] for row in found.members.toarray()]
    assert (found.names, members) == (["a, b", "c"], [["Abc1", "Abc2"], ["Abc3"]])


@pytest.mark.parametrize(
    ("genes", "cause"), [("ABC1\tABC2", "two species"), ("7157\t672", "Entrez")]
)
def test_the_cause_of_no_match_is_named(here, genes, cause):
    found = collection(here, f"a\t\t{genes}\n", notes=(notes := Notes()))
    assert cause in notes.warnings[0] and overlaps("module", np.zeros(400, int), found) == ([], 1)


@pytest.mark.parametrize(
    ("text", "words"), [("a x Abc1\n", "line 1: there is no tab"), ("a\tx\n", "no gene set")]
)
def test_faults(here, text, words):
    with pytest.raises(InputError, match=words):
        collection(here, text)
