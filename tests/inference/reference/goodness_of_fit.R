# Writes goodness_of_fit.json. From the repository root:
#   Rscript tests/inference/reference/goodness_of_fit.R
suppressMessages({library(survey); library(jsonlite)})

data <- read.csv("engine/cohortpower/pilot/data/nhanes2_extract.csv")
data <- data[complete.cases(data[c("highbp", "zinc", "diabetes", "race")]), ]
data$w <- data$finalwgt / mean(data$finalwgt)
model <- highbp ~ zinc + diabetes + factor(race)
tight <- list(epsilon = 1e-13, maxit = 100)

design <- svydesign(~psuid, strata = ~stratid, weights = ~w, data = data, nest = TRUE)
risk <- round(as.vector(fitted(svyglm(model, design, family = quasibinomial(), control = tight))), 12)
design <- update(design, risk = risk, residual = highbp - risk)
cuts <- coef(svyquantile(~risk, design, 1:9 / 10, qrule = "math", ci = FALSE))
design <- update(design, decile = cut(risk, c(0, unique(cuts), 1)))
decile <- design$variables$decile
f <- degf(design)
g <- nlevels(decile)

chi <- function(x, df) list(statistic = x, p_value = pchisq(x, df, lower.tail = FALSE))
adjusted <- function(w, divisor) {
  x <- (f - g + 2) / (f * divisor) * w
  list(statistic = x, p_value = pf(x, g - 1, f - g + 2, lower.tail = FALSE))
}
wald <- function(e) drop(coef(e) %*% solve(vcov(e), coef(e)))
diagonal <- function(e) sum(coef(e)^2 / diag(vcov(e)))
hosmer_lemeshow <- function(p) {
  group <- cut(p, c(0, unique(quantile(p, 1:9 / 10, type = 1)), 1))
  o <- tapply(data$highbp, group, sum); e <- tapply(p, group, sum); n <- table(group)
  chi(sum((o - e)^2 / (e * (1 - e / n))), nlevels(group) - 2)
}
totals <- svyby(~residual, ~decile, design, svytotal, covmat = TRUE)
means <- svyby(~residual, ~decile, design, svymean, covmat = TRUE)
larger <- svyglm(update(model, . ~ . + decile), design, family = quasibinomial(), control = tight)

# The jackknife refits the model in full for each deleted cluster.
x <- model.matrix(model, data)
differences <- function(w, data) {
  p <- glm.fit(x, data$highbp, w, family = quasibinomial(), control = tight)$fitted.values
  tapply(w * (data$highbp - p), decile, sum) / tapply(w, decile, sum)
}
jackknife <- withReplicates(as.svrepdesign(design, "JKn", mse = TRUE), differences)

write_json(list(
  versions = list(R = format(getRversion()), survey = format(packageVersion("survey"))),
  tests = list(
    tsiatis = adjusted(drop(regTermTest(larger, ~decile, df = Inf)$chisq), g - 1),
    total_residual = chi(wald(totals), g - 1),
    mean_residual = chi(wald(means), g - 1),
    total_residual_f = adjusted(wald(totals), g - 1),
    mean_residual_f = adjusted(wald(means), g - 1),
    f_adjusted_mean = adjusted(wald(means), g),
    total_residual_diagonal = chi(diagonal(totals), g - 1),
    mean_residual_diagonal = chi(diagonal(means), g - 1),
    hosmer_lemeshow_weighted = hosmer_lemeshow(risk),
    hosmer_lemeshow = hosmer_lemeshow(round(fitted(glm(model, binomial, data, control = tight)), 12))
  ),
  people = as.vector(table(decile)),
  observed = unname(coef(svyby(~highbp, ~decile, design, svymean))),
  predicted = unname(coef(svyby(~risk, ~decile, design, svymean))),
  jackknife = as.vector(SE(jackknife))
), "tests/inference/reference/goodness_of_fit.json", auto_unbox = TRUE, digits = I(10), pretty = TRUE)
