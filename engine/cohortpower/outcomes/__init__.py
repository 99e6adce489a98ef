"""Generators of correlated binary data. Each gives every cluster a risk; counts are binomial."""

from cohortpower.outcomes.cluster_risks import OUTCOME_MODELS, ClusterRisks

__all__ = ["OUTCOME_MODELS", "ClusterRisks"]
