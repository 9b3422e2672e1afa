"""What happened to the data, in sentences that the log, `check` and the report all show."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def say(self, fact: str) -> None:
        if fact not in self.facts:
            self.facts.append(fact)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
