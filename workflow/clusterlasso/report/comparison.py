"""Many screens side by side: their table, their errors along a sweep, and what they all keep."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from clusterlasso.report.answer import Answer, Page
from clusterlasso.report.section import Performance

Screens = list[tuple[Page, Answer]]
_MOST_RECURRING = 200  # rows, which keeps the page small


def swept_keys(pages: list[Page]) -> list[str]:
    return list(dict.fromkeys(key for page in pages for key in page.swept))


def best_model(answer: Answer) -> Performance | None:
    return next((model for model in answer.models if model.best), None)


def summary_table(screens: Screens, keys: list[str]) -> dict[str, list[Any]]:
    """A screen without any model has one row."""
    rows = [(p, a, model) for p, a in screens for model in a.models or [Performance("NA")]]

    def of_models(*names: str) -> dict[str, list[Any]]:
        return {name: [getattr(model, name) for _, _, model in rows] for name in names}

    return {
        "dataset": [page.dataset for page, _, _ in rows],
        "response": [page.response for page, _, _ in rows],
        **of_models("model", "cv_error", "clusters", "features"),
        "screen": [page.folder for page, _, _ in rows],
        **of_models("cv_se", "best", "recommended"),
        "signal": [answer.signal for _, answer, _ in rows],
        "kept": [None if a.kept is None else sum(map(len, a.kept)) for _, a, _ in rows],
        **{key: [page.swept.get(key) for page, _, _ in rows] for key in keys},
    }


def error_series(screens: Screens, key: str) -> dict[str, dict[str, float]]:
    """For each response of a dataset: the least error at each value, over all other keys."""
    series: dict[str, dict[str, float]] = defaultdict(dict)
    for page, answer in screens:
        if key in page.swept and (best := best_model(answer)) and best.cv_error is not None:
            errors, value = series[f"{page.response} in {page.dataset}"], page.swept[key]
            errors[value] = min(errors.get(value, best.cv_error), best.cv_error)
    return series


def recurring(screens: Screens) -> list[dict[str, Any]]:
    """Features that several screens keep. Those of one row are always kept in one cluster."""
    listed = [(page, answer.kept) for page, answer in screens if answer.kept is not None]
    places: dict[str, dict[int, int]] = defaultdict(dict)  # by screen, the feature's cluster
    for k, (_, clusters) in enumerate(listed):
        for number, members in enumerate(clusters):
            for name in members:
                places[name].setdefault(k, number)
    together = defaultdict(list)
    for name, found in places.items():
        if len(found) > 1:
            together[tuple(found.items())].append(name)
    totals = Counter((page.response, page.dataset) for page, _ in listed)

    def rows() -> Iterator[dict[str, Any]]:
        for found, members in together.items():
            counts = Counter((listed[k][0].response, listed[k][0].dataset) for k, _ in found)
            yield {
                "members": members,
                "datasets": len({dataset for _, dataset in counts}),
                "screens": len(found),
                "place": 1 + sum(number for _, number in found) / len(found),
                "where": [(*pair, count, totals[pair]) for pair, count in counts.items()],
            }

    ordered = sorted(rows(), key=lambda row: (-row["datasets"], -row["screens"], row["place"]))
    return ordered[:_MOST_RECURRING]
