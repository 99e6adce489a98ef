library(geepack)
study <- subset(read.csv("simulated-study.csv"), weight > 0)
own <- rbind(
  c(0.98906886, 0.4944001, 0.49452331),
  c(0.4944001, 0.98906886, 0.49467944),
  c(0.49452331, 0.49467944, 0.98906886))  # the working covariance of a person's visits
shared <- rbind(
  c(0.11289264, 0.096770829, 0.096770829),
  c(0.096770829, 0.11289264, 0.096770829),
  c(0.096770829, 0.096770829, 0.11289264))  # and what all the rows of a cluster have besides
pairs <- unlist(lapply(split(study, study$cluster), function(d) {
  same <- outer(d$person, d$person, "==")
  r <- cov2cor(shared[d$visit, d$visit, drop = FALSE] + same * own[d$visit, d$visit])
  r[lower.tri(r)]
}), use.names = FALSE)
study$precision <- study$weight / diag(own + shared)[study$visit]
fit <- geeglm(outcome ~ exposed + visit_2 + visit_3, binomial, study, precision / mean(precision),
  id = cluster, corstr = "fixed", zcor = pairs, control = geese.control(epsilon = 1e-9))
coef(summary(fit))["exposed", ]  # the plain sandwich standard error
