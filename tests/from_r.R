# Runs after the code of docs/r.md, and uses its objects.

stopifnot(model$n_subtypes_ == 1, judged$n_groups == 1, file.exists("axes.png"))
stopifnot(identical(names(classes), as.character(1:600)))

test <- psimf$PSIMF(n_basis = 3, pair = c(1, 2))$fit(labs)
stopifnot(psimf$stability(test, n_subsamples = 2)$to_dict()$subsamples == 2)

tables <- list(
  curves, fit$comparison_, fit$twin_comparison(), fit$predict_proba(labs),
  model$mean_curves(), model$axes(), model$predict_proba(labs), model$transform(labs),
  judged$pairs, test$mean_curves(4),
  psimf$sensitivity(test, labs, list(fewer = list(n_basis = 2)))
)
for (table in tables) {
  stopifnot(is.data.frame(table), nrow(table) > 0)
  is_sound <- sapply(table, is.atomic) & lengths(table) == nrow(table)
  if (!all(is_sound)) stop("Unsound columns: ", toString(names(table)[!is_sound]))
}
stopifnot(is.character(curves$feature), abs(mean(curves$mean) - mean(labs$value)) < 1)
stopifnot(length(test$subject_labels()) == 600, length(model$predict(labs)) == 600)

# Ids that are doubles, as readr gives them, must find their subjects again.
by_double <- pandas$Series(pprob$class, index = as.double(pprob$subject))
stopifnot(model$judge(by_double)$judgement$n_unlabelled == 0)

likelihood <- function(table) psimf$LatentClasses(1)$fit(table)$log_likelihood_
with_missing <- function(table, column) {
  table[c(3, 20), column] <- NA
  table
}
refusal <- function(table) tryCatch({ likelihood(table); "" }, error = conditionMessage)

whole <- transform(labs, time = as.integer(time), value = as.integer(10 * value))
stopifnot(likelihood(with_missing(whole, "value")) == likelihood(whole[-c(3, 20), ]))
stopifnot(likelihood(with_missing(whole, "time")) == likelihood(whole[-c(3, 20), ]))
stopifnot(grepl("no 'subject': 2", refusal(with_missing(whole, "subject"))))
dated <- transform(whole, time = as.Date("2020-01-01") + time)
stopifnot(refusal(dated) == "")
stopifnot(grepl("out of range|^$", refusal(with_missing(dated, "time"))))
