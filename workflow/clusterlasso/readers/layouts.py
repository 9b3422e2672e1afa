"""All that is known of other tools' files. To teach the readers another, add an entry and a test.

Patterns match whole names in any case, except `marks` and `start`.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple


class Layout(NamedTuple):
    """
    Attributes:
        marks: searched for in the header, joined by tabs. Without any, it holds for all tables.
        ids: the columns that name the features. A later one stands in where a cell is empty.
        values: the kinds of column that hold measurements, best first. The group is the sample.
        annotation: columns of numbers that describe the features.
        no_samples, no_features: bookkeeping that stands among the samples, or among the features.
        flags: columns in which a + marks a row that is no measurement.
        start, ending, remedy: a file that is not read, by its first bytes or its name.
    """

    name: str
    marks: str = ""
    ids: tuple[str, ...] = ()
    values: tuple[str, ...] = ()
    annotation: str = ""
    no_samples: str = ""
    no_features: str = ""
    flags: str = ""
    zero_is_missing: bool = False
    start: bytes = b""
    ending: str = ""
    remedy: str = ""


_FOLDER = r"(?:.*[/\\])?"
_FILES = (
    r"(.*)",
    rf"{_FOLDER}(.*)",
    rf"{_FOLDER}(.*?)(?:\.(?:[bs]am|cram|raw|d|mzML|wiff|dia))?",
    rf"{_FOLDER}([^.]*).*",
    rf"{_FOLDER}(.*?)[._]*(?:Aligned.*)?",
    rf"{_FOLDER}([^/\\]*)[/\\][^/\\]*",
)
TOTALS = r"(grand[ _.]?|row[ _.]?|col(umn)?[ _.]?)?(total|sum|mean|average|median)s?|gesamt|summe"
_TO_BED = "Convert it with 'plink {} --make-bed'"
_MERGE = "Merge the samples' files into one table of genes by samples, for instance with tximport"

LAYOUTS = (
    # Counting
    Layout("featureCounts", r"^Geneid\tChr\tStart\tEnd\tStrand\tLength\t", ("Geneid",), _FILES),
    Layout(
        "htseq-count",
        no_features=r"(__|X__)?(no_feature|ambiguous|too_low_aQual|not_aligned|"
        r"alignment_not_unique)(\[.*\])?",
    ),
    Layout("STAR", no_features=r"N_(unmapped|multimapping|noFeature|ambiguous)"),
    Layout("a counting tool", no_features=r"Assigned|Unassigned(_\w+)?|UNMAPPED|UNINTEGRATED|\*"),
    Layout(
        "a quantifier",
        no_samples=r"(eff(ective)?|gene|exon(ic)?|transcript)[ _.]?length|copies|width|gc",
        no_features=r"lib(rary)?[ _.]?size|norm\.factors|size[ _.]?factors?|numOtus|"
        r"(total|mapped)[ _.](reads|counts)|n(Count|Feature)_RNA|percent\.mt|n_(counts|genes)",
    ),
    Layout("a spreadsheet", no_samples=rf"{TOTALS}|sd|stdev|variance", no_features=TOTALS),
    Layout(
        "a gene table",
        annotation=r"chr(om(osome)?)?|start|end|strand|length|pos(ition)?|gene_id|"
        r"entrez(_?id|_gene_id)?",
        no_samples=r"(gene|locus|entrez|entrez gene|entrezgene)[ _.]?id|(start|end)_position",
    ),
    Layout(
        "a differential test",
        no_samples=r"baseMean|log2?(FC|FoldChange|CPM)|lfcSE|AveExpr|[pq][ _.-]?val(ue)?|padj|"
        r"adj\.P\.Val|FDR",
    ),
    Layout("limma, edgeR or DESeq2", r"\tlog2?(FC|FoldChange)\b", no_samples=r"t|B|F|LR|stat"),
    Layout("Cluster 3", no_samples="GWEIGHT|GORDER", no_features="EWEIGHT|EORDER"),
    # Arrays
    Layout("GenomeStudio", r"AVG_Signal", values=(r"(.+)[.:]AVG_Signal", r"AVG_Signal-(.+)")),
    Layout(
        "an array's software",
        no_samples=r".*(detection[ _.-]?p[ _.-]?val(ue)?|BEAD_STDERR|NBEADS|ABS_CALL).*",
    ),
    # Tables of several omics
    Layout(
        "phenotype BED",
        r"(?i)^chr(om)?\t(chrom)?start\d?\t(chrom)?end\d?\t(\w*id|name|gene|phenotype)\t",
        (r"(?!chr|start|end).*",),
    ),
    Layout("cBioPortal", r"^Hugo_Symbol\t", ("Hugo_Symbol", "Entrez_Gene_Id")),
    Layout("PLINK", r"(^|\t)IID\t", no_features=r"[FIS]ID|PAT|MAT|SEX|PHENO(TYPE|\d+)"),
    # Proteomics
    Layout(
        "MaxQuant",
        r"^(Protein IDs|Majority protein IDs|Proteins)\t|\tLFQ intensity ",
        ("Protein IDs", "Majority protein IDs"),
        (
            r"LFQ intensity (.+)",
            r"Reporter intensity corrected (.+)",
            r"Intensity (.+)",
            r"iBAQ (?!peptides)(.+)",
        ),
        no_features=r"(REV|CON)__.*",
        flags=r"Reverse|(Potential )?contaminant|Only identified by site",
        zero_is_missing=True,
    ),
    Layout(
        "FragPipe",
        r"^Protein\tProtein ID\t",
        ("Protein",),
        (r"(.+) MaxLFQ Intensity", r"(.+)(?<! Unique)(?<! Total)(?<! MaxLFQ) Intensity"),
        no_features=r"(rev|contam)_.*",
        zero_is_missing=True,
    ),
    Layout(
        "DIA-NN",
        r"^Protein\.Group\t",
        (r"Precursor\.Id", r"Protein\.Group"),
        _FILES,
        no_samples=r"N\.(Proteotypic\.)?Sequences|Proteotypic|Precursor\.Charge",
        no_features=r"(cRAP-|Cont_).*",
        zero_is_missing=True,
    ),
    Layout(
        "Spectronaut",
        r"PG\.ProteinGroups\t.*\.PG\.Quantity",
        (r"PG\.ProteinGroups",),
        (r"(?:\[\d+\] )?(.+?)(?:\.(?:raw|d|htrms))?\.PG\.Quantity",),
    ),
    Layout(
        "Proteome Discoverer",
        r"\bAccession\t.*\tAbundances?( \(Normalized\))?: ",
        ("Accession",),
        (r"Abundances \(Normalized\): ([^:]+).*", r"Abundance: ([^:]+).*"),
        flags="Contaminant",
    ),
    # Not read
    Layout("an old Excel workbook (.xls)", start=rb"\xd0\xcf\x11\xe0", remedy="Save it as .xlsx"),
    Layout("an R data file", start=rb"RDX|X\n\0\0", remedy="Export the table with write.csv()"),
    Layout("a Parquet or Feather file", start=rb"PAR1|ARROW1", remedy="Export it as CSV"),
    Layout(
        "an SPSS, Stata or SAS file",
        start=rb"\$FL[23]|<stata_dta>",
        ending="dta|sas7bdat",
        remedy="Export it as CSV",
    ),
    Layout(
        "a Matrix Market file", start=rb"%%MatrixMarket", remedy="Save it, with its names, as .h5ad"
    ),
    Layout(
        "a SomaScan ADAT file",
        start=rb"(!Checksum\t.*\s+)?\^HEADER",
        ending="adat",
        remedy="Export its samples as CSV, with SomaDataIO's read_adat or Python's somadata",
    ),
    Layout("a loom file", ending="loom", remedy="Save it as .h5ad with anndata.io.read_loom"),
    Layout(
        "an array's raw scan",
        ending="cel|idat",
        remedy="Normalise the scans, as with oligo or minfi, and export one table",
    ),
    Layout(
        "one sample's quantification",
        start=rb"Name\tLength\tEffectiveLength\tTPM|target_id\tlength\teff_length\test_counts|"
        rb"gene_id\ttranscript_id\(s\)\tlength\teffective_length\texpected_count|"
        rb"N_unmapped(\t\d+){3}\r?\nN_multi",
        remedy=_MERGE,
    ),
    Layout(
        "a list of mutations (MAF)",
        start=rb"(#.*\n)*Hugo_Symbol\t.*\tVariant_Classification\t",
        remedy="Make a table of genes by samples from it, as with maftools' mutCountMatrix",
    ),
    Layout(
        "a PLINK file that is compressed or renamed",
        start=rb"l\x1b",
        remedy="Restore its .bed or .pgen name",
    ),
    Layout(
        "a BGEN file that is compressed or renamed",
        start=rb"(?s).{3}\0.{12}bgen",
        remedy="Restore its .bgen name",
    ),
    Layout(
        "a PLINK .ped file",
        start=rb"(\S+[ \t]+){4}[012][ \t]+\S+[ \t]+(0[ \t]+)*[ACGT]([ \t]+[ACGTDI0]){19}",
        ending="ped|map",
        remedy=_TO_BED.format("--file PREFIX"),
    ),
    Layout("a PLINK .tped file", ending="tped|tfam", remedy=_TO_BED.format("--tfile PREFIX")),
    Layout(
        "an Oxford .gen file",
        start=rb"(\S+ ){2,3}\d+ [ACGT]+ [ACGT]+( [01](\.\d+)?){18}",
        ending="gen|impute2",
        remedy="Convert it with 'plink2 --gen FILE ref-last --sample SAMPLES --make-pgen'",
    ),
    Layout(
        "an Oxford .haps file",
        ending="haps?",
        remedy="Convert it with 'plink2 --haps FILE --sample SAMPLES --make-pgen'",
    ),
    Layout(
        "a HapMap file",
        start=rb"rs#?[ \t,]alleles[ \t,]chrom",
        remedy="Convert it to VCF with TASSEL: 'run_pipeline.pl -h FILE -export -exportType VCF'",
    ),
    Layout(
        "an EIGENSTRAT file",
        start=rb"[0129]{20,}\r?\n[0129]{20}|T?GENO +\d+ +\d+",
        remedy="Convert it with EIGENSOFT's 'convertf' to PACKEDPED",
    ),
    Layout(
        "a matrix of vcftools --012, which has no names",
        ending="012",
        remedy="Name the VCF itself",
    ),
    Layout(
        "a GenomeStudio final report",
        start=rb"\[Header\]\s+GSGT",
        remedy="Export it with GenomeStudio's PLINK plug-in, then 'plink --file PREFIX --make-bed'",
    ),
    Layout(
        "a GDS file",
        start=rb"COREARRAY",
        remedy="Convert it with SeqArray's seqGDS2VCF or SNPRelate's snpgdsGDS2BED",
    ),
    Layout(
        "a GEO SOFT file",
        start=rb"\^(DATABASE|SERIES|DATASET) = ",
        remedy="Use the study's series matrix, whose name ends in _series_matrix.txt.gz",
    ),
)


class TypeRow(NamedTuple):
    """A row that declares the columns' types: under a row that starts with `header`, or in a file
    with this `ending`."""

    row: str
    categorical: str
    header: str = "#"
    ending: str | None = None
    above_header: bool = False
    is_oxford: bool = False


TYPE_ROWS = (
    # cBioPortal, QIIME 2, and Oxford's .sample
    TypeRow(r"#(STRING|NUMBER|BOOLEAN)(\t(STRING|NUMBER|BOOLEAN))+", "#?STRING", above_header=True),
    TypeRow(r"#q2:types(\t(categorical|numeric|))+", "categorical", header=""),
    TypeRow(r"0(\t[DCPB0])*", "D", header="ID_1$", ending=".sample", is_oxford=True),
)


def layouts_of(header: Iterable[str] = ()) -> list[Layout]:
    """Those that this header marks, then those that hold for all tables."""
    text = "\t".join(header)
    marked = [layout for layout in LAYOUTS if layout.marks and re.search(layout.marks, text)]
    return marked + [layout for layout in LAYOUTS if not layout.marks and not layout.remedy]


def matching(pattern: str, names: Iterable[str]) -> list[int]:
    """The places of the names that are such."""
    if not pattern:
        return []
    is_such = re.compile(pattern, re.IGNORECASE).fullmatch
    return [k for k, name in enumerate(names) if is_such(name)]
