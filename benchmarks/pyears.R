# Rscript pyears.R RECORDS.csv OUT.csv REPEATS: prints the median seconds of the pyears call alone.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
records <- read.csv(arguments[1], stringsAsFactors = FALSE)
day <- function(text) as.numeric(as.Date(text, "%Y-%m-%d"))
entry <- day(records$entry_date)
time <- day(records$exit_date) - entry
years <- 2008:2019
age <- tcut(entry - day(records$birth_date), 365.25 * 55:115, labels = 55:114)
year <- tcut(entry, day(paste0(c(years, 2020), "-01-01")), labels = years)
sex <- factor(records$sex)
died <- records$died
seconds <- numeric()
for (run in seq_len(as.integer(arguments[3]))) {
  seconds[run] <- system.time(found <- pyears(Surv(time, died) ~ sex + year + age, scale = 365.25))[["elapsed"]]
}
cells <- cbind(as.data.frame.table(found$pyears, responseName = "exposure"), deaths = as.vector(found$event))
write.csv(cells[cells$exposure > 0, ], arguments[2], row.names = FALSE)
cat(median(seconds))
