// A state-space model as a Feynman-Kac model: a bootstrap, guided or auxiliary filter, by which of
// its functions are given.
#pragma once

#include <array>
#include <vector>

#include "smc/filter.h"

namespace stochsim {

// Each function's varying inputs are below. Shared by all particles, there follow the time from 1,
// the observation and the parameters.
enum Role : std::size_t {
  // Any uniforms.
  kInitial,
  kInitialProposal,
  // The parent, then any uniforms.
  kTransition,
  kProposal,
  kLookahead,
  // The state, then the parent if the function takes it. kObserve draws an observation.
  kObservation,
  kObserve,
  kInitialDensity,
  kInitialProposalDensity,
  kTransitionDensity,
  kProposalDensity,
  kRoles
};

struct StateSpaceModel {
  std::array<RowFactory, kRoles> functions;
  // A column-major matrix with a row for each time.
  const double* observations;
  std::size_t times;
  std::size_t width;
  std::vector<double> parameters;
  // Where in `parameters` the variables of a sampler go.
  std::vector<std::size_t> unknowns;

  std::size_t state_size() const { return functions[kInitial].out_size; }
  bool observed(std::size_t time) const;
};

class StateSpace final : public FeynmanKac {
 public:
  StateSpace(const StateSpaceModel& model, Watch& watch);

  void set_unknowns(const double* values);

  void move(const Batch& batch) override;
  bool weighs(std::size_t time) const override { return model_.observed(time); }
  void weigh(const Batch& batch, double* log_weights) override;
  bool looks_ahead(std::size_t time) const override { return has(kLookahead) && weighs(time); }
  void look_ahead(const Batch& batch, double* log_promise) override;

  void observe(const Batch& batch, Columns<double> out) { run_on_states(kObserve, batch, out); }

  // Draws a path, of times by elements, from a finished filter that kept its history. It follows
  // ancestors, or else draws each state anew given the next (Godsill, Doucet and West, 2004).
  void draw_path(const Filter& filter, bool backward, Stream& stream, double* path);

 private:
  bool has(Role role) const { return functions_[role] != nullptr; }
  bool guided(std::size_t time) const {
    return has(time == 0 ? kInitialProposal : kProposal) && weighs(time);
  }
  Columns<const double> join(Columns<const double> first, Columns<const double> second,
                             std::size_t size, std::size_t count);
  void run(Role role, const Batch& batch, Columns<const double> in, Columns<double> out);
  void run_on_states(Role role, const Batch& batch, Columns<double> out);
  void add(Role role, const Batch& batch, double* log_weights);

  const StateSpaceModel& model_;
  Watch& watch_;
  std::size_t size_;
  std::vector<double> shared_, joined_, terms_;
  std::array<std::unique_ptr<RowFunction>, kRoles> functions_;
  // The time from 1 that each function was last given, or 0.
  std::array<std::size_t, kRoles> given_{};
};

}  // namespace stochsim
