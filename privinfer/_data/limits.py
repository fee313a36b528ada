"""Sizes beyond which a formula or a declaration is refused."""

MAX_FORMULA_LENGTH = 20_000
MAX_DEPTH = 100
MAX_COLUMNS = 500
MAX_ORDER = 20
MAX_LEVELS = 500
MAX_VARIABLES = 500
MAX_LIST = 500
MAX_DEGREE = 10
# Sums of products of two such numbers stay finite.
MAX_MAGNITUDE = 1e100
