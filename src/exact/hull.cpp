#include "exact/hull.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "simd/constants.h"

namespace stochsim {

void Hull::reset(std::vector<Point> points, double lower, double upper) {
  points_ = std::move(points);
  lower_ = lower;
  upper_ = upper;
  rebuild();
}

std::size_t Hull::points_up_to(double x) const {
  const auto reached = [x](const Point& point) { return point.x <= x; };
  return std::partition_point(points_.begin(), points_.end(), reached) - points_.begin();
}

bool Hull::insert(Point point) {
  const std::size_t at = points_up_to(point.x);
  const std::size_t near = std::clamp<std::size_t>(at, 1, points_.size() - 1);
  const double gap = 1e-4 * (points_[near].x - points_[near - 1].x);
  if (std::abs(point.x - points_[near].x) <= gap ||
      std::abs(point.x - points_[near - 1].x) <= gap) {
    return false;
  }
  points_.insert(points_.begin() + static_cast<std::ptrdiff_t>(at), point);
  rebuild();
  return true;
}

void Hull::cut_at(double x) {
  (x < points_[0].x ? lower_ : upper_) = x;
  rebuild();
}

// Between points i and i + 1, the lower of the neighbouring chords, extended.
void Hull::add_pieces(std::size_t i) {
  const Point left = points_[i];
  const Point right = points_[i + 1];
  const double own = chord_slope(i);
  const double before = i > 0 ? chord_slope(i - 1) : kInf;
  const double after = i + 2 < points_.size() ? chord_slope(i + 1) : -kInf;
  if (!(before > own && own > after)) return pieces_.push_back({left.x, right.x, left, own});
  const double share = after == -kInf ? 1 : (own - after) / (before - after);
  const double crossing = std::min(right.x, left.x + share * (right.x - left.x));
  if (before < kInf) pieces_.push_back({left.x, crossing, left, before});
  if (after > -kInf) pieces_.push_back({crossing, right.x, right, after});
}

void Hull::rebuild() {
  const std::size_t last = points_.size() - 1;
  pieces_ = {{lower_, points_[0].x, points_[0], chord_slope(0)}};
  for (std::size_t i = 0; i < last; ++i) add_pieces(i);
  pieces_.push_back({points_[last].x, upper_, points_[last], chord_slope(last - 1)});

  const auto top = [](const Piece& piece) {
    return piece.at(piece.slope > 0 ? piece.to : piece.from);
  };
  double highest = -kInf;
  for (const Piece& piece : pieces_) highest = std::max(highest, top(piece));
  cumulative_.clear();
  double total = 0;
  for (const Piece& piece : pieces_) {
    const double width = piece.to - piece.from;
    const double rate = std::abs(piece.slope);
    const double length = rate * width < 1e-12 ? width : -std::expm1(-rate * width) / rate;
    cumulative_.push_back(total += length * std::exp(top(piece) - highest));
  }
}

Hull::Point Hull::draw(Stream& stream) const {
  const double share = stream.uniform() * cumulative_.back();
  const Piece& piece = pieces_[std::upper_bound(cumulative_.begin(), cumulative_.end() - 1, share) -
                               cumulative_.begin()];
  const double width = piece.to - piece.from;
  const double rate = std::abs(piece.slope);
  const double u = stream.uniform();
  const double fall =
      rate * width < 1e-12 ? u * width : -std::log1p(u * std::expm1(-rate * width)) / rate;
  const double x = piece.slope > 0 ? piece.to - fall : piece.from + fall;
  return {x, piece.at(x)};
}

double Hull::upper(double x) const {
  const auto passed = [x](const Piece& piece) { return piece.to < x; };
  return std::partition_point(pieces_.begin(), pieces_.end() - 1, passed)->at(x);
}

double Hull::lower(double x) const {
  const std::size_t at = points_up_to(x);
  if (at == 0 || at == points_.size()) return -kInf;
  return points_[at - 1].height + chord_slope(at - 1) * (x - points_[at - 1].x);
}

double Hull::middle_around(double x) const {
  const std::size_t at = points_up_to(x);
  const double span = points_.back().x - points_[0].x;
  const double from = at == 0 ? std::max(lower_, x - span) : points_[at - 1].x;
  const double to = at == points_.size() ? std::min(upper_, x + span) : points_[at].x;
  return from / 2 + to / 2;
}

}  // namespace stochsim
