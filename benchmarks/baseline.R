# The baselines in R: Rscript baseline.R CASE FOLDER. FOLDER holds the inputs that speed.py wrote.
# Prints "RESULT seconds megabytes value ...", where the values show which optimum was reached.
suppressMessages({ library(gnm); library(forecast) })
arguments <- commandArgs(TRUE)
case <- sub("-eliminate", "", arguments[1])
eliminating <- grepl("eliminate", arguments[1])
input <- function(name) read.csv(file.path(arguments[2], paste0(name, ".csv")))
factors <- function(d) { for (v in intersect(c("age", "year", "population", "cohort", "cell"), names(d))) d[[v]] <- factor(d[[v]], unique(d[[v]])); d }
set.seed(1)

# `level` is the factor of the age level, which gnm can eliminate. Starts are gnm's own random ones unless given.
fit <- function(response, level, terms, d, family, start = NULL, eliminate = eliminating) {
  formula <- as.formula(paste(response, "~ -1 +", if (!eliminate) paste(level, "+"), terms))
  d$level <- d[[level]]
  full_start <- if (is.null(start)) NULL else c(rep(NA, nlevels(d$level)), start)
  model <- suppressWarnings(
    if (eliminate) tryCatch(gnm(formula, eliminate = level, family = family, data = d, weights = w, start = start, verbose = FALSE), error = function(e) NULL)
    else gnm(formula, family = family, data = d, weights = w, start = full_start, verbose = FALSE))
  # With `eliminate`, gnm breaks down on a few of the regions that have zeros; those are fitted without it.
  if (is.null(model) && eliminate) fit(response, level, terms, d, family, start, FALSE) else model
}
coefficients_of <- function(model, pattern) { v <- coef(model); v <- unname(v[grepl(pattern, names(v))]); ifelse(is.na(v), 0, v) }

# Gives the deviance, and a function from an index forecaster to the future logit q.
lee_carter <- function(d, terms, level, start = NULL) {
  model <- fit("qx", level, terms, d, quasibinomial, start)
  k <- coefficients_of(model, "^Mult.*year[0-9]+$")
  eta <- array(model$predictors - d$base, c(nlevels(d$age), nlevels(d$year), nlevels(d$population)))
  years <- length(k)
  far <- which.max(abs(k - k[years]))
  slope <- matrix((eta[, years, ] - eta[, far, ]) / (k[years] - k[far]), dim(eta)[1])
  # With b = 1 at the first age and k = 0 in the first year, as the paper has it.
  scale <- slope[1, 1]
  future <- function(project, h) {
    move <- (project((k - k[1]) * scale, h) - (k[years] - k[1]) * scale) / scale
    as.vector(sapply(seq_len(ncol(slope)), function(i) eta[, years, i] + outer(slope[, i], move)))
  }
  list(deviance = deviance(model), future = future, eta = as.vector(eta))
}

group_model <- function(name, d) {
  d <- factors(transform(d, cell = paste(population, age), base = 0))
  ages <- nlevels(d$age); years <- nlevels(d$year); populations <- nlevels(d$population)
  trend <- -0.03 * seq_len(years - 1)
  if (name == "multiplicative") {
    # k is 0 in the first year: those rows get no bilinear term.
    d$later <- as.numeric(d$year != levels(d$year)[1])
    model <- fit("qx", "age", "Mult(age, year:later, population)", d, quasibinomial, c(rep(1, ages), 0, trend, rep(1, populations)))
    k <- c(0, coefficients_of(model, "year[0-9]+:later$")[-1])
    eta <- array(model$predictors, c(ages, years, populations))
    slope <- (eta[, years, ] - eta[, 1, ]) / k[years]
    future <- function(project, h) as.vector(sapply(seq_len(populations), function(i) eta[, 1, i] + outer(slope[, i], project(k * slope[1, 1], h) / slope[1, 1])))
    return(list(deviance = deviance(model), future = future))
  }
  if (name == "additive") return(lee_carter(d, "Mult(age, year) + population", "age"))
  if (name == "cfm") return(lee_carter(d, "Mult(age, year)", "cell", c(rep(1, ages), 0, trend)))
  if (name == "joint-k") return(lee_carter(d, "Mult(cell, year)", "cell", c(rep(1, ages * populations), 0, trend)))
  parts <- lapply(split(d, d$population), droplevels)
  common <- lee_carter(parts[[1]], "Mult(age, year)", "age")
  own <- lapply(parts[-1], function(part) lee_carter(transform(part, base = common$eta), "Mult(age, year) + offset(base)", "age"))
  future <- function(project, h) { shared <- common$future(project, h); c(shared, sapply(own, function(o) shared + o$future(project, h))) }
  list(deviance = common$deviance + sum(sapply(own, `[[`, "deviance")), future = future)
}

GROUP_MODELS <- c("multiplicative", "additive", "cfm", "joint-k", "acfm")
auto_arima <- function(k, h) as.numeric(forecast(auto.arima(k), h = h)$mean)

table_2_row <- function(sex, train, horizon) sapply(GROUP_MODELS, function(name) {
  d <- input(sex)
  if (name %in% c("cfm", "joint-k")) d$w <- 1
  1e6 * mean(sapply(seq(min(d$year) + train - 1, max(d$year) - 1, horizon), function(end) {
    test <- d[d$year > end & d$year <= end + horizon, ]
    future <- group_model(name, d[d$year <= end, ])$future(auto_arima, length(unique(test$year)))
    mean((plogis(future) - test$qx)^2)
  }))
})

poisson_lee_carter <- function(d, start = NULL) fit("deaths", "age", "Mult(age, year) + offset(log(exposure))", transform(d, w = 1), poisson, start)

work <- switch(case,
  "group" = { d <- input("male"); function() sapply(GROUP_MODELS, function(name) group_model(name, d)$deviance) },
  "table-2" = function() c(table_2_row("male", 8, 5), table_2_row("female", 10, 1)),
  "arima" = { series <- split(input("indices")$value, input("indices")$series); function() sapply(series, function(k) sum(arimaorder(auto.arima(k)) * c(100, 10, 1))) },
  "lc-poisson" = { d <- factors(input("england")); function() deviance(poisson_lee_carter(d)) },
  "bootstrap" = {
    d <- factors(input("england")); first <- poisson_lee_carter(d); start <- coefficients_of(first, "^Mult")
    function() { for (n in 1:20) poisson_lee_carter(transform(d, deaths = rpois(nrow(d), fitted(first))), start); deviance(first) }
  },
  "rh" = {
    d <- factors(input("pensioners"))
    function() {
      start <- coefficients_of(fit("qx", "age", "Mult(age, year)", d, quasibinomial), "^Mult")
      deviance(fit("qx", "age", "Mult(age, year) + cohort", d, quasibinomial, c(start, rep(0, nlevels(d$cohort) - 1))))
    }
  },
  "m7" = { d <- factors(transform(input("pensioners"), y = age - 72)); function() deviance(fit("qx", "year", "year:y + year:I(y^2) + cohort", d, quasibinomial)) })

repeats <- if (case %in% c("lc-poisson", "rh", "m7")) 5 else 1
seconds <- median(replicate(repeats, system.time(values <<- work())[["elapsed"]]))
peak <- as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
cat("RESULT", seconds, peak, format(values, digits = 10), "\n")
