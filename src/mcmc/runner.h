// The one loop that runs chains.
#pragma once

#include <vector>

#include "mcmc/kernel.h"
#include "parallel/team.h"

namespace stochsim {

// One chain: a state and the way to move it. Most are a kernel on a target, but a ready-made model
// may keep a state of any form.
class Walker {
 public:
  virtual ~Walker() = default;

  virtual void start(std::size_t warmup) = 0;
  virtual void step() = 0;
  virtual void adapt(std::size_t /*done*/) {}
  virtual void end_warmup() = 0;
  // The numbers to store, valid until the next call of any kind.
  virtual const double* record() = 0;
  virtual std::vector<Report> reports() const = 0;
};

using WalkerFactory = std::function<std::unique_ptr<Walker>(std::size_t chain, Stream&, Watch&)>;

struct Schedule {
  std::size_t chains, variables;
  std::size_t warmup, iterations, thin;
  bool keep_adapting;
};

// Arrays of stored iterations by chains by variables. `warmup` may be null.
struct ChainOutput {
  double* draws;
  double* warmup;
};

// Returns each chain's reports. Progress is in iterations.
std::vector<std::vector<Report>> run_chains(const WalkerFactory& walker, const Schedule& schedule,
                                            StreamKey key, Team& team, ChainOutput output);

}  // namespace stochsim
