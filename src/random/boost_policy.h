// Makes Boost.Math work in double precision and return NaN or infinity instead of throwing.
#pragma once

#include <boost/math/policies/policy.hpp>

namespace stochsim {

namespace policies = boost::math::policies;

using Quiet = policies::policy<
    policies::domain_error<policies::ignore_error>, policies::pole_error<policies::ignore_error>,
    policies::overflow_error<policies::ignore_error>,
    policies::evaluation_error<policies::ignore_error>,
    policies::rounding_error<policies::ignore_error>, policies::promote_double<false>>;

}  // namespace stochsim
