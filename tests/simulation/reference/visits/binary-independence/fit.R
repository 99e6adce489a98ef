library(survey)
study <- read.csv("simulated-study.csv")
design <- svydesign(ids = ~cluster, weights = ~weight, data = study)
fit <- svyglm(outcome ~ exposed_by_years + exposed + visit_2 + visit_3, design, family = quasibinomial(), epsilon = 1e-12)
coef(summary(fit))["exposed_by_years", ]  # the design-based standard error
