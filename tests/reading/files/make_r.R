# Rscript make_r.R, in this folder: one table, as R saves it in several ways. Made with R 4.
set.seed(1)
pilot <- data.frame(
  id = 1:48,
  site = as.character(rep(1:8, each = 6)),
  arm = factor(rep(c("control", "new care"), each = 24)),
  y = replace(round(rnorm(48, 10, 3), 2), 5, NA),
  smoker = replace(rep(c(TRUE, FALSE), 24), 7, NA),
  town = replace(rep(c("Bogot\u00e1", "say \"hi\", then"), 24), 9, NA),
  seen = as.Date("2020-01-31") + 0:47
)
write.csv(pilot, "r-plain.csv", row.names = FALSE)
write.table(pilot, "r-spaces.txt")
write.table(pilot, "r-spaces-no-row-names.txt", row.names = FALSE)
write.table(pilot, "r-tabs.txt", sep = "\t")
write.table(pilot, "r-commas.txt", sep = ",")
write.table(pilot, "r-decimal-comma.txt", dec = ",")
saveRDS(pilot, "r.rds")
saveRDS(pilot, "r-version-2.rds", version = 2, compress = "bzip2")
saveRDS(pilot, "r-ascii.rds", ascii = TRUE, compress = FALSE)
saveRDS(list(note = "x", data = pilot), "r-list.rds", compress = "xz")
lookup <- data.frame(code = 1:2, meaning = c("a", "b"))
helper <- function(x) stop("never run")
fit <- lm(y ~ arm, pilot)
save(lookup, helper, fit, pilot, file = "r.RData")

labelled <- data.frame(id = 1:4)
labelled$asthma <- structure(c(1, 2, 9, 1), labels = c(Yes = 1, No = 2), label = "Ever had asthma",
                             na_values = 9, class = c("haven_labelled_spss", "haven_labelled"))
labelled$visits <- list(1, 2:3, 4, 5)
saveRDS(labelled, "r-labelled.rds")
saveRDS(list(1:2000000000), "r-huge-sequence.rds")
saveRDS(helper, "r-function.rds")
