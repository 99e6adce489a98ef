"""This package draws a design's samples: its frames, selection and weights."""

from cohortpower.sampling.analyzed import analyzed_sample, in_domain
from cohortpower.sampling.centers import center_yield
from cohortpower.sampling.cohort import Cohort, cohort_of
from cohortpower.sampling.draw import draw_samples, recruitment
from cohortpower.sampling.frame import CenterList, Frame, listed_centers, locate, us_centers
from cohortpower.sampling.inclusion import analyzed_shares
from cohortpower.sampling.sample import Sample, Samples, Sites, Source

__all__ = [
    "CenterList",
    "Cohort",
    "Frame",
    "Sample",
    "Samples",
    "Sites",
    "Source",
    "analyzed_sample",
    "analyzed_shares",
    "center_yield",
    "cohort_of",
    "draw_samples",
    "in_domain",
    "listed_centers",
    "locate",
    "recruitment",
    "us_centers",
]
