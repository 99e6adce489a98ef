# Power of R's mixed model and exchangeable GEE, on studies that are drawn here row by row, and
# geeglm's fit of the studies in mixed_models/*.csv, which cohortpower wrote.
#
#     Rscript tests/simulation/reference/mixed_models.R
suppressMessages({library(lmerTest); library(geepack); library(jsonlite)})
here <- "tests/simulation/reference"
set.seed(20261224)
replicates <- 3000

sizes <- function(case) {
  if (case$size_cv == 0) return(rep(case$cluster_size, case$clusters))
  g <- rgamma(case$clusters, 1 / case$size_cv^2)
  power <- uniroot(function(a) sqrt(mean(g^(2 * a)) / mean(g^a)^2 - 1) - case$size_cv, c(0.1, 10))$root
  pmax(round(case$cluster_size * g^power / mean(g^power)), 1)
}
rates <- function(n, mean, icc) rbeta(n, mean * (1 / icc - 1), (1 - mean) * (1 / icc - 1))

draw <- function(case) {
  k <- case$clusters
  cluster <- rep(seq_len(k), sizes(case))
  x <- if (case$trial) sample(rep(0:1, k / 2))[cluster] else
    rbinom(length(cluster), 1, rates(k, 0.3, 0.1)[cluster])
  y <- switch(case$outcome,
    continuous = case$effect * x + rnorm(k, 0, sqrt(case$icc))[cluster] +
      rnorm(length(x), 0, sqrt(1 - case$icc)),
    binary = rbinom(length(x), 1, ifelse(
      x == 1, rates(k, plogis(qlogis(0.2) + log(case$effect)), case$icc)[cluster],
      rates(k, 0.2, case$icc)[cluster])),
    count = rpois(length(x), case$effect^x * rgamma(k, 4, 4)[cluster]))
  data.frame(cluster, x, y)
}

families <- list(continuous = gaussian, binary = binomial, count = poisson)
statistics <- list(
  lmer = function(d, case) {
    fit <- suppressMessages(lmer(y ~ x + (1 | cluster), d, control = lmerControl(calc.derivs = FALSE)))
    0.05 / coef(summary(fit))["x", "Pr(>|t|)"]  # with Satterthwaite's degrees of freedom
  },
  geeglm = function(d, case) {
    fit <- geeglm(y ~ x, families[[case$outcome]], d, id = cluster, corstr = "exchangeable")
    abs(coef(fit)[["x"]]) / sqrt(vcov(fit)["x", "x"]) / qnorm(0.975)
  }
)

case <- function(fit, outcome, trial, clusters, cluster_size, size_cv, icc, effect) as.list(environment())
cases <- list(
  case("lmer", "continuous", FALSE, 14, 200, 0, 0.1, 0.12),
  case("lmer", "continuous", TRUE, 54, 100, 0.8, 0.05, 0.2),
  case("lmer", "continuous", TRUE, 12, 30, 0.6, 0.05, 0.45),
  case("geeglm", "continuous", FALSE, 30, 20, 0.4, 0.2, 0.2),
  case("geeglm", "binary", TRUE, 40, 15, 0.6, 0.1, 2),
  case("geeglm", "count", FALSE, 30, 20, 0, NA, 1.2)
)
power <- lapply(cases, function(case) {
  found <- replicate(replicates, statistics[[case$fit]](draw(case), case))
  c(case, list(replicates = replicates, power = mean(found > 1)))
})

fits <- sapply(names(families), simplify = FALSE, function(outcome) {
  d <- read.csv(file.path(here, "mixed_models", paste0(outcome, ".csv")))
  fit <- geeglm(outcome ~ exposed + confounder_1, families[[outcome]], d, id = cluster,
                corstr = "exchangeable", control = geese.control(epsilon = 1e-10))
  list(estimate = coef(fit)[["exposed"]], error = sqrt(vcov(fit)["exposed", "exposed"]))
})
versions <- list(R = R.version.string, lme4 = format(packageVersion("lme4")),
                 geepack = format(packageVersion("geepack")))
write_json(list(versions = versions, power = power, fits = fits), file.path(here, "mixed_models.json"),
           auto_unbox = TRUE, digits = 10, pretty = TRUE)
