"""Why finished jobs run again: what has changed since the last run began."""

import json
from typing import Any

from msgspec import Struct

from clusterlasso.errors import examples
from clusterlasso.pipeline.memory import Memory, keep, recall
from clusterlasso.settings.load import flattened, merged
from clusterlasso.settings.schema import defaults
from clusterlasso.settings.study import Study

RERUN = "Some steps run again, because "
_MOST_REASONS, _LONGEST_VALUE = 5, 40


class State(Struct):
    keys: dict[str, Any]  # of the config, dotted
    datasets: list[str]
    files: dict[str, str]  # their fingerprints
    code: dict[str, str]  # by stage

    @classmethod
    def of(cls, study: Study, memory: Memory, code: dict[str, str]) -> "State":
        usual = {section: defaults(section) for section in ("filter", "fit", "cv", "screen")}
        keys = flattened(merged(usual, study.config))
        keys.pop("results")
        return cls(keys, [*study.datasets], memory.fingerprints, code)


def note_state(memory: Memory, now: State) -> None:
    keep(memory.place("last run"), now)


def explain_reruns(memory: Memory, now: State) -> str:
    if not (last := recall(memory.place("last run"), State)):
        return ""
    added_or_removed = tuple(f"datasets.{name}." for name in {*last.datasets} ^ {*now.datasets})
    reasons = [
        f"{key!r} changed from {_shown(last.keys, key)} to {_shown(now.keys, key)}"
        for key in now.keys | last.keys
        if _shown(last.keys, key, None) != _shown(now.keys, key, None)
        and not key.startswith(added_or_removed)
    ]
    for noun, old, new in (("file", last.files, now.files), ("code of", last.code, now.code)):
        if changed := [name for name, value in new.items() if old.get(name, value) != value]:
            reasons.append(f"the {noun} {examples(changed, 3)} changed")
    if len(reasons) > _MOST_REASONS:
        reasons[_MOST_REASONS:] = [f"{len(reasons) - _MOST_REASONS:,} more"]
    return f"{RERUN}{'; '.join(reasons)}." if reasons else ""


def _shown(keys: dict[str, Any], key: str, longest: int | None = _LONGEST_VALUE) -> str:
    text = json.dumps(keys[key], ensure_ascii=False) if key in keys else "unset"
    return text if len(text) <= (longest or len(text)) else f"{text[:longest]}..."
