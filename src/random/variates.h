// One draw from each family, with R's parameters. Invalid parameters give NaN, as in R, and no
// parameter makes a draw take unbounded time.
#pragma once

#include "random/stream.h"

namespace stochsim::variates {

double gamma(Stream& stream, double shape, double scale);
double beta(Stream& stream, double shape1, double shape2);
double student_t(Stream& stream, double df);
double poisson(Stream& stream, double mean);
double binomial(Stream& stream, double size, double prob);
double geometric(Stream& stream, double prob);
double negative_binomial(Stream& stream, double size, double prob);
double negative_binomial_by_mean(Stream& stream, double size, double mean);

}  // namespace stochsim::variates
