#include "random/variates.h"

#define STOCHSIM_FORMULAS "program/draws_body.h"
#include "program/each_target.h"

namespace stochsim {
namespace {

// An idle lane must not draw: how much of the stream it used would depend on leftover numbers,
// and so on which thread ran the block.
template <auto Variate, std::size_t... K>
void draw_each(Step& step) {
  const Context& context = *step.context;
  for (std::size_t i = 0; i < step.out.size; ++i) {
    step.out.value[i] = context.runs(i) ? Variate(*context.stream, step.in[K].at(i)...) : 0;
  }
}

template <auto Variate, std::size_t... K>
void add_variate(OperationTable& table, const char* name, std::index_sequence<K...> /*operands*/) {
  Operation& entry = table.define(name, sizeof...(K));
  entry.draws = true;
  entry.general.forward = draw_each<Variate, K...>;
}

template <auto Variate>
void add_variate(OperationTable& table, const char* name) {
  constexpr std::size_t kParameters = decltype(count_arguments(Variate))::value - 1;
  add_variate<Variate>(table, name, std::make_index_sequence<kParameters>());
}

}  // namespace

void add_draw_operations(OperationTable& table) {
  STOCHSIM_ADD_FORMULAS(table);
  add_variate<variates::gamma>(table, "rgamma");
  add_variate<variates::beta>(table, "rbeta");
  add_variate<variates::student_t>(table, "rt");
  add_variate<variates::poisson>(table, "rpois");
  add_variate<variates::binomial>(table, "rbinom");
  add_variate<variates::geometric>(table, "rgeom");
  add_variate<variates::negative_binomial>(table, "rnbinom");
  add_variate<variates::negative_binomial_by_mean>(table, "rnbinom_mu");
}

}  // namespace stochsim
