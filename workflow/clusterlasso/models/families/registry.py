"""The families by name."""

from clusterlasso.models.families.base import Family
from clusterlasso.models.families.binomial import Binomial
from clusterlasso.models.families.gaussian import Gaussian

FAMILIES: dict[str, Family] = {family.name: family for family in (Gaussian(), Binomial())}
