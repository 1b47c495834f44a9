// What a method sees of a user's log density, whichever back end runs it. One object serves one
// thread.
#pragma once

#include <functional>
#include <memory>

#include "program/machine.h"

namespace stochsim {

class LogDensity {
 public:
  virtual ~LogDensity() = default;
  virtual double value(const double* point) = 0;
  // Returns the value too. R checks that there is a gradient before anything asks for one.
  virtual double gradient(const double* point, double* gradient) = 0;
};

// Makes the density for one work item, such as a chain.
using DensityFactory =
    std::function<std::unique_ptr<LogDensity>(std::size_t item, Stream& stream, Watch& watch)>;

class ProgramDensity final : public LogDensity {
 public:
  ProgramDensity(const Plan& plan, Stream& stream, Watch& watch) : machine_(plan, stream, watch) {}
  double value(const double* point) override { return *machine_.evaluate(point); }
  double gradient(const double* point, double* gradient) override {
    return machine_.differentiate(point, gradient);
  }

 private:
  Machine machine_;
};

}  // namespace stochsim
