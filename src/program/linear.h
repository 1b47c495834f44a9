// Dense linear algebra for the methods, on column-major arrays. It is defined in ops_linear.cpp,
// the one file that compiles Eigen's decompositions.
#pragma once

#include <cstddef>

namespace stochsim::linear {

struct Determinant {
  // The logarithm of the modulus.
  double modulus;
  double sign;
};

Determinant log_determinant(const double* matrix, std::size_t rows);

// Writes the upper triangular U with U'U = matrix, which read by rows is lower triangular. Returns
// false if the matrix is not positive definite.
bool cholesky(const double* matrix, std::size_t rows, double* upper);

// Overwrites x with the solution of U y = x, or of U'y = x.
void solve_upper(const double* upper, std::size_t rows, bool transposed, double* x);

}  // namespace stochsim::linear
