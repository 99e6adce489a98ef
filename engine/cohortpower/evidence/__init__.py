"""The source papers' simulation studies, rerun through this package's generators and tests."""

from cohortpower.evidence.reproduction import Cell, Reproduction, reproduce, stored_run
from cohortpower.evidence.tables import TABLES

__all__ = ["TABLES", "Cell", "Reproduction", "reproduce", "stored_run"]
