from pathlib import Path

import pytest

from clusterlasso.errors import InputError
from clusterlasso.matching.chromosomes import match_chromosomes
from clusterlasso.notes import Notes
from clusterlasso.readers.annotation.genes import Gene, read_genes

SAME = {
    "ensembl.gtf": """#!genome-build x
1|e|gene|11|90|.|+|.|gene_id "G1"; gene_name "A;B";
1|e|exon|11|20|.|+|.|gene_id "G1"; gene_name "A;B";
2|e|gene|5|8|.|-|.|gene_id "C";
""",
    "without_genes.gtf": """1|u|exon|11|20|.|+|.|gene_id "G1"; gene_name "A;B";
2|u|CDS|5|8|.|-|0|gene_id "C"; transcript_id "t";
1|u|exon|80|90|.|+|.|gene_id "G1"; gene_name "A;B";
""",
    "ncbi.gff3": """##gff-version 3
NC_1.1|r|region|1|999|.|+|.|ID=NC_1.1;chromosome=1;genome=chromosome
NC_1.1|r|gene|11|90|.|+|.|ID=gene-1;Name=Y1;gene=A%3BB
NC_1.1|r|mRNA|11|90|.|+|.|ID=t;Parent=gene-1;Name=other
2|e|ncRNA_gene|5|8|.|-|.|ID=gene:C
##FASTA
>1
ACGT
""",
    "transcripts.bed": "track name=x\n1|10|50|A;B|0|+\r\n1|30|90|A;B|0|+\n2 4 8 C 0 -\n",
    "header.bed": "chrom|chromStart|chromEnd|name\n1|10|90|A;B|0|+\n2|4|8|C|0|-",
}


def read(text):
    Path("genes").write_text(text.replace("|", "\t"))
    return [gene._replace(id="") for gene in read_genes(Path("genes"), Notes())]


@pytest.mark.parametrize("name", SAME)
def test_every_format_gives_the_same_genes(here, name):
    assert read(SAME[name]) == [Gene("1", "A;B", 11, 90, "+"), Gene("2", "C", 5, 8, "-")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1|10|50\n", "line 1: the fourth column"),
        ("1|10|50|A\n1|70|60|B\n", "line 2: this is not a whole line"),
        (SAME["ensembl.gtf"][:-24], "line 4: this is not a whole line"),
        ("id,symbol\na,b\n", "line 1: this is not a whole line"),
        ("1|e|repeat|1|5|.|+|.|ID=r\n", "names no genes"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(here, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ("1 10 16 17", "I IX X XVI Mito", "I X XVI -"),
        ("chrII X", "2 9 10 chrXI", "2 10"),
        ("1 22 23 24 26", "chr1 chr22 chrX chrY chrM chr1_random", "chr1 chr22 chrX chrY chrM"),
        ("5 6", "I V X", "V X"),
        ("19 20 23", "Chr19 ChrX ChrM", "Chr19 ChrX ChrM"),
        ("19 20 X", "19 X", "19 - X"),
        ("19 20 21 22", "19 X", "19 - - -"),
        ("21 22 23", "21 X", "21 - X"),
        ("3 4", "3 X", "3 -"),
        ("22 23 29", "22 X", "22 - -"),
        ("1 23", "1 29 X", "1 -"),
        ("23 30", "23 29 X", "23 X"),
        ("chr07 X", "NC_000007.14 NC_000023.11", "NC_000007.14 NC_000023.11"),
    ],
)
def test_chromosomes_match_in_any_spelling(ours, theirs, expected):
    matched = match_chromosomes(ours.split(), theirs.split())
    assert [matched.get(name, "-") for name in ours.split()] == expected.split()


@pytest.mark.parametrize(
    ("kind", "second_id", "start"),
    [("transcript", "t", 5000), ("exon", "u", 5000), ("exon", "t", 9_000_000)],
)
def test_two_copies_of_a_gene_stay_apart(here, kind, second_id, start):
    lines = [
        f'1|u|{kind}|{first}|{first + 90}|.|+|.|gene_id "A"; transcript_id "{name}";\n'
        for first, name in ((1, "t"), (start, second_id))
    ]
    assert [gene[2:4] for gene in read("".join(lines))] == [(1, 91), (start, start + 90)]
