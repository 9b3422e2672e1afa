"""Which few features should be measured, to predict the response?"""

from msgspec import Struct

from clusterlasso.analyses.declaration import Analysis, Files

_FILES = Files(records=("signature",), tables=("signature.tsv",))
SIGNATURE = Analysis("signature", expression=_FILES, genotypes=_FILES)


class SignatureOptions(Struct):
    size: int = 10
