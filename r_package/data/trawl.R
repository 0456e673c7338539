# Simulated data. The stock halves in twelve years, while every vessel gains 2% a year in power.

trawl <- local({
  set.seed(1)
  n <- 1500
  years <- 2011:2022
  year <- sample(years, n, replace = TRUE)
  # Each year one vessel leaves, and a more powerful one enters.
  vessel <- year - years[1] + sample(8, n, replace = TRUE)
  month <- sample(12, n, replace = TRUE)
  area <- sample(3, n, replace = TRUE)
  depth <- round(stats::runif(n, 30, 150))
  hours <- round(stats::runif(n, 2, 8), 1)
  stock <- 0.5^((year - years[1]) / 11) * exp(stats::rnorm(length(years), 0, 0.08))[year - 2010]
  power <- 1.02^(year - years[1]) * exp(0.04 * seq_len(19) + stats::rnorm(19, 0, 0.15))[vessel]
  rate <- 40 * stock * power * c(1, 1.3, 0.8)[area] *
    exp(0.25 * sin(2 * pi * month / 12) - ((depth - 80) / 80)^2)
  records <- data.frame(
    year = year, month = month, vessel = factor(sprintf("V%02d", vessel)),
    gear = factor(c("beam", "otter")[1 + vessel %% 2]),
    area = factor(area, labels = c("north", "central", "south")), depth = depth, hours = hours,
    kg = round(hours * stats::rgamma(n, 4, 4 / rate), 1)
  )
  records <- records[order(year, month, vessel), ]
  rownames(records) <- NULL
  records
})

trawl_numbers <- local({
  kg <- tapply(trawl$kg, trawl$year, sum)
  shares <- outer(exp(stats::rnorm(length(kg), 0, 0.05)), c(0.2, 0.35, 0.25, 0.13, 0.07)) *
    exp(stats::rnorm(5 * length(kg), 0, 0.15))
  numbers <- round(as.vector(kg) / 0.4 * shares / rowSums(shares))
  colnames(numbers) <- paste0("age", 2:6)
  data.frame(year = as.integer(names(kg)), numbers)
})
