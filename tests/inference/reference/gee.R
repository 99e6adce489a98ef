# Writes gee.json, which test_gee.py compares with. Run in this folder: Rscript gee.R
suppressMessages({library(survey); library(geepack); library(clubSandwich); library(jsonlite)})

rows <- read.csv("../../../engine/cohortpower/pilot/data/nhanes2_extract.csv")
rows <- na.omit(rows[c("stratid", "psuid", "race", "diabetes", "finalwgt", "zinc", "highbp")])
rows$psu <- 10 * rows$stratid + rows$psuid
rows$w <- rows$finalwgt / mean(rows$finalwgt)
rows <- rows[order(rows$psu), ]
tight <- list(epsilon = 1e-13, maxit = 100)
design <- svydesign(~psu, strata = ~stratid, weights = ~w, data = rows)

independence <- function(formula, family) {
  fit <- svyglm(formula, design, family = family, control = tight)
  plain <- glm(formula, family, rows, weights = w, control = tight)
  errors <- function(type) unname(sqrt(diag(vcovCR(plain, rows$psu, type))))
  list(estimate = unname(coef(fit)), se_design = unname(SE(fit)),
       se_sandwich = errors("CR0"), se_mancl_derouen = errors("CR3"))
}

# Every eighth row keeps geepack's m x m matrices small.
thinned <- rows[seq(1, nrow(rows), by = 8), ]
exchangeable <- function(formula, family) {
  fit <- geeglm(formula, family, thinned, id = psu, corstr = "exchangeable",
                control = geese.control(epsilon = 1e-11, maxit = 100))
  list(estimate = unname(coef(fit)), se_sandwich = coef(summary(fit))[, 2],
       correlation = unname(fit$geese$alpha))
}

# The first stratum is left with one PSU.
lone <- function(rule) {
  options(survey.lonely.psu = rule)
  part <- svydesign(~psu, strata = ~stratid, weights = ~w, data = rows[rows$psu != 11, ])
  unname(SE(svyglm(binary, part, family = quasibinomial(), control = tight)))
}

binary <- highbp ~ zinc + diabetes + factor(race)
counts <- zinc ~ highbp + diabetes + factor(race)
packages <- c("survey", "geepack", "clubSandwich")
write_json(list(
  versions = lapply(setNames(packages, packages), function(p) format(packageVersion(p))),
  independence = list(binomial = independence(binary, quasibinomial()),
                      poisson = independence(counts, quasipoisson()),
                      gaussian = independence(counts, gaussian())),
  exchangeable = list(binomial = exchangeable(binary, binomial),
                      poisson = exchangeable(counts, poisson),
                      gaussian = exchangeable(counts, gaussian)),
  lone_psu = list(certainty = lone("certainty"), center = lone("adjust"))
), "gee.json", auto_unbox = TRUE, digits = 12, pretty = TRUE)
