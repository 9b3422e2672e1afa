"""Write the built-in example as the files that a user would bring."""

from clusterlasso.analyses.simulation.example import simulate_example
from clusterlasso.pipeline.job import Job
from clusterlasso.storage.atomic import write_text
from clusterlasso.storage.tables import write_table


def run(job: Job) -> None:
    example = simulate_example()
    rows = [["gene", "truth", *example.samples]]
    for gene, effect, values in zip(example.genes, example.effects, example.X.T, strict=True):
        rows.append([gene, "true feature" if effect else "", *(f"{v:.4f}" for v in values)])
    write_text(job.path("features"), "".join(",".join(row) + "\n" for row in rows))
    responses = (f"{name},{y:.4f}\n" for name, y in zip(example.samples, example.y, strict=True))
    write_text(job.path("samples"), "sample,growth\n" + "".join(responses))
    true = example.effects != 0
    write_table(
        job.path("truth"), {"feature": example.genes[true], "effect": example.effects[true]}
    )
