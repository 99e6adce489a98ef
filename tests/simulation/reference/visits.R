# Runs the R lines that come with each downloadable study in visits/, and keeps what they print.
# `python -m tests.simulation.test_visits` writes those studies and their lines.
#
#     Rscript tests/simulation/reference/visits.R
suppressMessages({library(geepack); library(survey); library(jsonlite)})
folders <- list.dirs("tests/simulation/reference/visits", recursive = FALSE)
fits <- lapply(folders, function(folder) {
  unname(unlist(source(file.path(folder, "fit.R"), local = new.env(), chdir = TRUE)$value)[1:2])
})
write_json(setNames(fits, basename(folders)), "tests/simulation/reference/visits/fits.json",
           digits = 10, pretty = TRUE)
