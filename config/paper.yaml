# The numerical work of Bühlmann, Rütimann, van de Geer and Zhang (2013).
results: results

paper:
  runs: 50
  seed: 1
  # Scenarios D1 and D2 need the riboflavin matrix; docs/evidence/paper.md says how to export it.
  # riboflavin: riboflavin.csv
