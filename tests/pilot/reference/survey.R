# Writes survey.json, for the bundled NHANES II extract. Run in this folder: Rscript survey.R
suppressMessages({library(survey); library(clubSandwich); library(geepack); library(jsonlite)})

nhanes <- read.csv("../../../engine/cohortpower/pilot/data/nhanes2_extract.csv")
nhanes <- subset(nhanes, !is.na(zinc) & !is.na(diabetes))
nhanes$cluster <- nhanes$stratid * 10 + nhanes$psuid
nhanes$w <- nhanes$finalwgt / mean(nhanes$finalwgt)
exact <- list(epsilon = 1e-13, maxit = 100)

design_of <- function(rows) svydesign(~cluster, strata = ~stratid, weights = ~w, data = rows)
fit_of <- function(formula, rows) svyglm(formula, design_of(rows), family = quasibinomial(), control = exact)
figures <- function(fit) list(estimate = unname(coef(fit)), se_design = unname(SE(fit)))

model <- highbp ~ zinc + diabetes + factor(race)
fit <- fit_of(model, nhanes)
plain <- glm(model, quasibinomial(), nhanes, weights = w, control = exact)
sandwich <- function(type) unname(sqrt(diag(vcovCR(plain, nhanes$cluster, type))))
main <- c(figures(fit), list(se_sandwich = sandwich("CR0"), se_mancl_derouen = sandwich("CR3")))

share <- function(formula, design) {
  mean <- svymean(formula, design, deff = "replace")
  limits <- confint(svyciprop(formula, design, method = "xlogit", df = 31))
  list(estimate = coef(mean)[[1]], low = limits[1], high = limits[2], design_effect = deff(mean)[[1]])
}
design <- design_of(nhanes)
shares <- list(outcome = share(~highbp, design), exposure = share(~diabetes, design),
               outcome_in_unexposed = share(~highbp, subset(design, diabetes == 0)))

squares <- anova(lm(highbp ~ factor(cluster), nhanes))[["Mean Sq"]]
sizes <- table(nhanes$cluster)
typical <- (sum(sizes) - sum(sizes^2) / sum(sizes)) / (length(sizes) - 1)

lone <- subset(nhanes, cluster != 12)
lone_fit <- function(rule, rows = lone) {
  options(survey.lonely.psu = rule)
  figures(fit_of(highbp ~ diabetes, rows))
}
ordered <- nhanes[order(nhanes$cluster), ]
ordered <- ordered[ave(ordered$zinc, ordered$cluster, FUN = seq_along) <= 12, ]
gee <- geeglm(highbp ~ zinc, binomial, ordered, id = cluster, corstr = "exchangeable",
              control = geese.control(epsilon = 1e-10))

write_json(list(
  versions = lapply(c(survey = "survey", clubSandwich = "clubSandwich", geepack = "geepack"),
                    function(name) format(packageVersion(name))),
  main = main,
  race_wald = regTermTest(fit, ~factor(race), df = Inf)$chisq[[1]],
  shares = shares,
  icc = (squares[1] - squares[2]) / (squares[1] + (typical - 1) * squares[2]),
  kish = nrow(nhanes) * sum(nhanes$w^2) / sum(nhanes$w)^2,
  terms = figures(fit_of(highbp ~ diabetes + relevel(factor(race), "2") + zinc + I(zinc^2) +
                           diabetes:relevel(factor(race), "2"), nhanes)),
  lone = list(certainty = lone_fit("certainty"), center = lone_fit("adjust"),
              collapse = lone_fit("fail", transform(lone, stratid = pmax(stratid, 2)))),
  exchangeable = list(estimate = unname(coef(gee)), se_sandwich = coef(summary(gee))[, 2],
                      correlation = unname(gee$geese$alpha))
), "survey.json", auto_unbox = TRUE, digits = 10, pretty = TRUE)
