"""A hypothesis as one table: each group of people, with each covariate pattern, at each visit.

No row is made for a person. The formula takes moments over this table, and the simulator draws one
total for each of its entries in each cell of a sample. One measurement is the case of one visit.
"""

from cohortpower.patterns.classes import Classes, classes_of
from cohortpower.patterns.table import PatternTable, one_measurement, pattern_table

__all__ = ["Classes", "PatternTable", "classes_of", "one_measurement", "pattern_table"]
