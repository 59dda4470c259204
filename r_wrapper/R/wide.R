# Formulas with very many terms. terms() needs memory and time quadratic in their number.

max_interactions <- 50000
max_equations <- 1000

# Refuses a formula from a bound on its number of terms, before terms() makes them. The bound
# ignores subtraction, so a formula that is only a little too long is left for Python to count.
check_formula_size <- function(formula, dot, can_screen) {
  size <- count_terms(formula[[length(formula)]], dot)
  count <- size$count - if (can_screen) length(size$variables) else 0
  if (count > if (can_screen) max_interactions else 3 * max_equations) {
    shown <- format(c(size$count, max_equations, max_interactions), big.mark = ",", trim = TRUE)
    abort_input(
      "The formula has up to ", shown[1L], " terms. A search takes at most ", shown[2L],
      "; `elcic_penalized()`, `elcic_cox()` and `elcic_ordinal()` ",
      "screen any number of columns, and up to ", shown[3L], " interactions. Use fewer columns, ",
      "or interactions of a lower order."
    )
  }
}

# Refuses a spline or a polynomial of too many columns, before it is evaluated.
check_basis_size <- function(code, data, env) {
  if (sub(".*::", "", spell(code[[1L]])) %in% c("ns", "bs", "poly")) {
    given <- try_eval(bquote(match.call(.(code[[1L]]), quote(.(code)))), NULL, env)
    sizes <- lapply(as.list(given)[-(1:2)], try_eval, data, env)
    # poly() takes its degree without a name.
    counts <- sizes[names(sizes) %in% c("df", "degree", "") & lengths(sizes) == 1L]
    size <- max(unlist(Filter(is.numeric, counts)), length(sizes[["knots"]]), na.rm = TRUE)
    if (size > max_equations) {
      shown <- format(c(size, max_equations), big.mark = ",", trim = TRUE, scientific = FALSE)
      abort_input(
        "'", spell(code), "' would make ", shown[1L], " columns; the limit is ", shown[2L], "."
      )
    }
  }
  lapply(Filter(is.call, as.list(code)[-1L]), check_basis_size, data, env)
}

# At most `count` terms, each of at most `order` of the `variables`.
count_terms <- function(code, dot) {
  parts <- lapply(summands(code), count_summand, dot)
  field <- function(name) unlist(lapply(parts, `[[`, name))
  bounded_size(sum(field("count")), max(field("order")), field("variables"))
}

count_summand <- function(code, dot) {
  operator <- operator_of(code)
  if (!operator %in% c("(", ":", "*", "/", "%in%", "^")) {
    variables <- if (identical(code, quote(.))) dot else if (is.language(code)) spell(code)
    return(list(count = length(variables), order = 1, variables = variables))
  }
  left <- count_terms(code[[2L]], dot)
  if (operator == "(" || (operator == "^" && !is.numeric(code[[3L]]))) {
    return(left)
  }
  if (operator == "^") {
    power <- max(1, min(code[[3L]], left$count, 100))
    return(bounded_size(sum(choose(left$count, 1:power)), left$order * power, left$variables))
  }
  right <- count_terms(code[[3L]], dot)
  variables <- c(left$variables, right$variables)
  count <- switch(operator,
    `:` = left$count * right$count,
    `*` = left$count * right$count + left$count + right$count,
    `/` = left$count + right$count,
    left$count
  )
  order <- if (operator %in% c(":", "*")) left$order + right$order else length(variables)
  bounded_size(count, order, variables)
}

bounded_size <- function(count, order, variables) {
  variables <- unique(variables)
  order <- min(order, length(variables))
  most <- sum(choose(length(variables), seq_len(order)))
  list(count = min(count, most), order = order, variables = variables)
}

# What a sum adds, without what it subtracts. A loop, since a long sum is deeper than R's stack.
summands <- function(code) {
  parts <- list()
  while (operator_of(code) %in% c("+", "-")) {
    if (length(code) == 3L && identical(code[[1L]], quote(`+`))) {
      parts[[length(parts) + 1L]] <- code[[3L]]
    }
    code <- code[[2L]]
  }
  c(list(code), rev(parts))
}

# Where `.` only adds columns, each long run of plain numeric ones becomes one matrix variable.
# Returns the `names` that `.` then stands for, and the `blocks` of columns behind the new ones.
gather_blocks <- function(formula, data, reserved) {
  names <- names(data)
  adds_dot <- any(vapply(summands(formula[[length(formula)]]), identical, NA, quote(.)))
  if (length(names) <= max_equations || !adds_dot || sum(all.names(formula) == ".") != 1L) {
    return(list(names = names))
  }
  is_plain <- vapply(data, function(x) is.numeric(x) && !is.object(x) && is.null(dim(x)), NA) &
    !names %in% c(all.vars(formula), reserved, names[duplicated(names)], "")
  starts <- !is_plain | !c(FALSE, is_plain[-length(is_plain)])
  runs <- unname(split(names, cumsum(starts)))
  is_block <- lengths(runs) > 1L
  labels <- names[starts]
  labels[is_block] <- make.unique(c(names, rep(".block", sum(is_block))))[-seq_along(names)]
  list(names = labels, blocks = stats::setNames(runs[is_block], labels[is_block]))
}

block_values <- function(names, data) {
  values <- as.double(unlist(as.list(data)[names], use.names = FALSE))
  dim(values) <- c(nrow(data), length(names))
  values
}

term_labels <- function(names) {
  odd <- make.names(names) != names
  replace(names, odd, vapply(lapply(names[odd], as.name), spell, ""))
}

# A formula's description, with each block's columns for Python to make terms of.
describe_blocks <- function(description, blocks) {
  description$terms <- lapply(description$terms, function(term) {
    columns <- blocks[[term$name]]
    if (is.null(columns)) term else list(labels = term_labels(columns), variables = columns)
  })
  description
}

# A model matrix's description, with a term for each column of a block.
unblocked_matrix <- function(x, terms) {
  described <- as_matrix(x)
  blocks <- attr(terms, "blocks")
  if (length(blocks)) {
    term <- c("", attr(terms, "term.labels"))[described$assign + 1L]
    in_block <- term %in% names(blocks)
    described$names[in_block] <- term_labels(unlist(blocks[unique(term[in_block])], FALSE, FALSE))
    described$assign <- cumsum(in_block | diff(c(0L, described$assign)) > 0L)
  }
  described
}
