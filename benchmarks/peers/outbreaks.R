# The daily cases of seven real outbreaks, as JSON: six from EpiEstim (Cori et al. 2013), and one from surveillance.
in_epiestim <- c("flu_2009_NYC_school", "Flu1918", "Flu2009", "Measles1861", "SARS2003", "Smallpox1972")
data(list = in_epiestim, package = "EpiEstim")
cases <- lapply(mget(in_epiestim), function(outbreak) unname(rowSums(Filter(is.numeric, as.data.frame(outbreak$incidence)))))

data(husO104Hosp, package = "surveillance")
cases$husO104Hosp <- tabulate(as.integer(husO104Hosp$dHosp - min(husO104Hosp$dHosp)) + 1)
cat(jsonlite::toJSON(cases))
