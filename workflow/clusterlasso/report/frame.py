"""A screen's page and its answer, joined from their sections."""

from collections.abc import Sequence
from pathlib import Path

import msgspec

from clusterlasso.report.answer import Answer
from clusterlasso.report.pages import write_page
from clusterlasso.report.section import Contents, Section, Words
from clusterlasso.storage.atomic import write_bytes

_ONLY_REPLICATED = Words(
    "This cohort alone shows no signal, but claims held in replication.",
    "It takes less evidence to test a few given claims than to find them among all features.",
    "Follow up the claims that held, which replication.tsv lists.",
)


def write_report(
    page: Path, depth: int, answer_file: Path, contents: Path, replications: Sequence[Path]
) -> None:
    """From the files of its `Contents`, and of the sections on any second cohort."""
    given = msgspec.json.decode(contents.read_bytes(), type=Contents)
    added = [msgspec.json.decode(path.read_bytes(), type=Section) for path in replications]
    answer, sections = joined_answer(given, added), [*given.sections, *added, given.study]
    write_page(
        page,
        depth,
        "screen.html",
        title=given.title,
        introduction=given.introduction,
        is_signal=given.signal,
        answer=answer,
        sections=sections,
        menu={anchor: title for section in sections for anchor, title in section.menu.items()},
        methods=[section.methods for section in (given.study, *given.sections, *added)],
        references=sorted({line for section in sections for line in section.references}),
    )
    write_bytes(answer_file, msgspec.json.encode(answer))


def joined_answer(contents: Contents, replications: list[Section]) -> Answer:
    sections, words = [contents.study, *contents.sections, *replications], contents.words
    if not contents.signal and any(section.has_leads for section in replications):
        words = _ONLY_REPLICATED
    warnings = list(dict.fromkeys(w for section in sections for w in section.warnings))
    steps = [f"Read the warning{'s' * (len(warnings) > 1)} first."] * bool(warnings)
    steps += [section.advice for section in sections if contents.signal and not words.advice]
    return Answer(
        verdict=words.verdict,
        evidence=words.evidence,
        advice=" ".join(filter(None, [*steps, words.advice])),
        findings=[finding for section in sections for finding in section.findings],
        warnings=warnings,
        headlines=[section.headline for section in sections if section.headline],
        replications=[section.headline.text for section in replications if section.headline],
        is_widespread=any(section.is_widespread for section in sections),
        signal=contents.signal,
        models=[model for section in sections for model in section.models],
        kept=next((section.kept for section in sections if section.kept is not None), None),
    )
