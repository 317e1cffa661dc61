# Rscript glm.R INPUTS OUTPUT fits the cells that factor_cells.py wrote, and writes glm.json.
library(jsonlite)
folders <- commandArgs(TRUE)

fitted_case <- function(file) {
  cells <- read.csv(file.path(folders[1], file))
  design <- as.matrix(cells[startsWith(names(cells), "x")])
  fit <- glm(cells$deaths ~ 0 + design, poisson, offset = log(cells$expected), control = list(epsilon = 1e-13))
  table <- unname(summary(fit)$coefficients)
  list(cells = nrow(cells), estimate = table[, 1], standard_error = table[, 2])
}

files <- list.files(folders[1], "^factors-.*csv$")
cases <- setNames(lapply(files, fitted_case), gsub("^factors-|\\.csv$", "", files))
figures <- list(R = R.version.string, cases = cases)
write_json(figures, file.path(folders[2], "glm.json"), auto_unbox = TRUE, digits = I(10), pretty = TRUE)
