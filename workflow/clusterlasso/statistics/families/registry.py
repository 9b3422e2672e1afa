"""The families by name."""

from clusterlasso.statistics.families.base import Family
from clusterlasso.statistics.families.binomial import Binomial
from clusterlasso.statistics.families.cox import Cox
from clusterlasso.statistics.families.gaussian import Gaussian
from clusterlasso.statistics.families.multinomial import Multinomial

FAMILIES: dict[str, Family] = {
    family.name: family for family in (Gaussian(), Binomial(), Cox(), Multinomial())
}
