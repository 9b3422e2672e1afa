"""The families by name."""

from clusterlasso.models.families.base import Family
from clusterlasso.models.families.binomial import Binomial
from clusterlasso.models.families.cox import Cox
from clusterlasso.models.families.gaussian import Gaussian
from clusterlasso.models.families.multinomial import Multinomial

FAMILIES: dict[str, Family] = {
    family.name: family for family in (Gaussian(), Binomial(), Cox(), Multinomial())
}
