"""The sections of the analyses that were chosen, with the verdict in words."""

from collections.abc import Callable

from clusterlasso.analyses.association import section as association
from clusterlasso.analyses.cluster_lasso import section as cluster_lasso
from clusterlasso.analyses.contrasts import section as contrasts
from clusterlasso.analyses.differential import section as differential
from clusterlasso.analyses.fine_mapping import section as fine_mapping
from clusterlasso.analyses.gene_sets import section as gene_sets
from clusterlasso.analyses.joined import prediction, study
from clusterlasso.analyses.polygenic import section as polygenic
from clusterlasso.analyses.registry import EVERY_ANALYSIS
from clusterlasso.analyses.sections import Sheet
from clusterlasso.analyses.signature import section as signature
from clusterlasso.analyses.verdict.wording import verdict_words
from clusterlasso.design.folds import NO_FOLDS
from clusterlasso.errors import counted
from clusterlasso.report.answer import screen_title
from clusterlasso.report.canvas import styled
from clusterlasso.report.labels import shortened
from clusterlasso.report.section import Contents, Headline, Section

SECTIONS: dict[str, Callable[[Sheet], Section]] = {
    "cluster_lasso": cluster_lasso.section,
    "differential": differential.section,
    "contrasts": contrasts.section,
    "association": association.section,
    "fine_mapping": fine_mapping.section,
    "polygenic": polygenic.section,
    "signature": signature.section,
    "gene_sets": gene_sets.section,
}


@styled()
def contents(sheet: Sheet) -> Contents:
    screened, response, analyses = sheet.screened, sheet.screened.response, sheet.settings.analyses
    asked = sheet.settings.analyses_of(response.name)
    possible = [n for n in asked if response.design.folds.size or not EVERY_ANALYSIS[n].needs_folds]
    sections = [SECTIONS[name](sheet) for name in possible]
    if possible != asked:
        sections.append(
            Section(menu={}, body="", methods="", references=[], headline=Headline("", NO_FOLDS))
        )
    sections.sort(key=lambda section: section.steps_back)
    sections += [prediction.section(sheet)] if sheet.screen.best else []
    has_leads, genotypes = (
        any(section.has_leads for section in sections),
        screened.features.genotypes,
    )
    size = f"{counted(screened.features.shape[1], screened.noun[:-1])} passed the filters."
    classes = f"The classes are {', '.join(response.classes)}." * (response.family == "multinomial")
    return Contents(
        title=screen_title(
            shortened(response.name, 80), shortened(sheet.settings.name, 80), sheet.settings.swept
        ),
        introduction=" ".join(filter(None, [*response.meaning, classes, size])),
        signal=sheet.verdict.signal,
        words=verdict_words(sheet.verdict, response, genotypes, analyses, has_leads),
        sections=sections,
        study=study.section(sheet, [fact for section in sections for fact in section.facts]),
    )
