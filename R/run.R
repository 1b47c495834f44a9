# What every run shares: a seed, threads, a progress bar, and R's own random stream.

resolve_seed <- function(seed) {
  if (is.null(seed)) {
    return(sum(floor(stats::runif(2) * 2^26) * c(2^26, 1)))
  }
  check_count(seed, "seed", -2^53, 2^53)
}

resolve_threads <- function(threads) {
  cores <- RcppParallel::defaultNumThreads()
  if (is.null(threads)) {
    setting <- suppressWarnings(as.integer(Sys.getenv("RCPP_PARALLEL_NUM_THREADS")))
    threads <- if (isTRUE(setting > 0)) setting else cores
    if (nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_"))) threads <- min(threads, 2)
  }
  threads <- check_count(threads, "threads")
  if (is_forked()) 1 else min(threads, cores)
}

# A fork has its parent's record of TBB's threads, but not the threads.
is_forked <- function() {
  Sys.getpid() != the$process ||
    (isNamespaceLoaded("parallel") && isTRUE(try(asNamespace("parallel")$isChild(), silent = TRUE)))
}

#' What the bindings take as `run`
#'
#' @param seed A whole number.
#' @param threads A whole number.
#' @param report A function of the progress so far, called about twenty times a second.
#' @noRd
run_settings <- function(seed = 0, threads = 1, report = function(done) NULL) {
  list(seed = seed, threads = threads, report = report, begin = NULL)
}

# A `report` function that draws a bar, which closes when `frame` exits.
progress_reporter <- function(show, label, total, frame = parent.frame()) {
  if (!show) {
    return(function(done) NULL)
  }
  bar <- cli::cli_progress_bar(label, total = total, auto_terminate = FALSE, .envir = frame)
  function(done) cli::cli_progress_update(set = done, id = bar)
}

# Evaluates `code` with R's generator seeded, and then puts the user's stream back.
with_private_stream <- function(code, seed = 1L) {
  saved <- globalenv()$.Random.seed
  on.exit(if (is.null(saved)) {
    rm(".Random.seed", envir = globalenv())
  } else {
    assign(".Random.seed", saved, envir = globalenv())
  })
  set.seed(seed)
  code
}

# The function that C++ calls before each work item that runs R code. Items count from 0.
item_seeder <- function(run) function(item) set.seed(cpp_item_seed(run, item))
