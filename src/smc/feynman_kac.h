// What a particle method needs of a model: initialise, move, weigh. One object serves one thread.
#pragma once

#include <functional>
#include <memory>

#include "program/function.h"

namespace stochsim {

// Some particles at one time, which counts from 0. `in` holds states.
struct Batch {
  std::size_t time;
  Columns<const double> in;
  Columns<double> out;
  std::size_t count;
  Stream& stream;
};

class FeynmanKac {
 public:
  virtual ~FeynmanKac() = default;
  // These two write states, and never NaN.
  virtual void initialise(const Batch& batch) = 0;
  virtual void move(const Batch& batch) = 0;
  // Whether anything is observed at this time.
  virtual bool weighs(std::size_t time) const = 0;
  // Writes log weights, never NaN or +Inf.
  virtual void weigh(const Batch& batch) = 0;
};

using ModelFactory = std::function<std::unique_ptr<FeynmanKac>(Watch& watch)>;

}  // namespace stochsim
