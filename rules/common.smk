import sys
from pathlib import Path

# In a checkout, use the library beside these rules and not one that is installed elsewhere.
CHECKOUT_LIBRARY = Path(str(workflow.current_basedir)).parent / "workflow"
if CHECKOUT_LIBRARY.is_dir():
    sys.path.insert(0, str(CHECKOUT_LIBRARY))

from clusterlasso.pipeline.directives import Directives, plan_or_exit
from clusterlasso.pipeline.outcome import Outcome

WITH_CONDA = any(m.name == "CONDA" for m in workflow.deployment_settings.deployment_method)
ENVIRONMENT = "../envs/clusterlasso.yaml"

plan = plan_or_exit(config, workflow.overwrite_configfiles)
jobs = Directives(plan, "python" if WITH_CONDA else sys.executable)
outcome = Outcome(plan)

RESULTS = plan.results
DATASET = f"{RESULTS}/{{dataset}}"
SCREEN = f"{DATASET}/screens/{{response}}"
LOGS = f"{RESULTS}/logs"
DATASET_LOGS = f"{LOGS}/{{dataset}}"
SCREEN_LOGS = f"{DATASET_LOGS}/screens/{{response}}"


wildcard_constraints:
    dataset=jobs.pattern(plan.datasets),
    simulation=jobs.pattern(plan.simulations),
    response="[^/]+",
    clustering="[^/]+",
    model="[^/]+",
    scenario="[^/_]+",


onstart:
    outcome.begin()


onsuccess:
    outcome.succeed()


onerror:
    outcome.fail()
