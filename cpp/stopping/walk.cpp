#include "stopping/walk.hpp"

#include <algorithm>
#include <numeric>

namespace railcore::stopping {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();

}  // namespace

Walk::Walk(const Network& network, const Choices& choices, const SearchSettings& settings,
           const State& start)
    : choices_(choices), settings_(settings), solver_(network, settings.instructions) {
  best_.state = start;
  has_best_ = evaluate(best_, kNever);
  advance();
}

bool Walk::evaluate(Position& position, double hopeless) {
  choices_.fill(position.state, pattern_);
  const double stops = std::reduce(position.state.level.begin(), position.state.level.end());
  const Outcome outcome =
      solver_.solve(pattern_, position.routes, settings_.gap, 60 * (hopeless - stops));
  position.value = ((outcome.cost - (outcome.rejected ? outcome.error() : 0)) / 60) + stops;
  seen_[position.state] = position.value;
  ++descent_.evaluations;
  descent_.rejected += static_cast<int>(outcome.rejected);
  if (!outcome.rejected) descent_.worst_gap = std::max(descent_.worst_gap, outcome.gap());
  return !outcome.rejected;
}

std::optional<double> Walk::consider(const Move& move, bool must_lead) {
  // A gain must exceed the solver's error, or the search would follow noise.
  const double gaining = here_.value * (1 - (kErrorOverGap * settings_.gap));
  const double wanted = must_lead && has_best_ ? best_.value : gaining;
  trial_.state = move.after(here_.state);
  if (const auto known = seen_.find(trial_.state);
      known != seen_.end() && known->second >= wanted) {
    ++descent_.remembered;
    return {};
  }
  trial_.routes = here_.routes;
  if (!evaluate(trial_, settings_.reject_early ? wanted : kNever) || trial_.value >= gaining) {
    return {};
  }
  const double change = trial_.value - here_.value;
  if (!has_best_ || trial_.value < best_.value) std::swap(trial_, best_);
  has_best_ = true;
  return change;
}

bool Walk::advance() {
  if (!has_best_) return false;
  has_best_ = false;
  here_.state = best_.state;
  here_.value = best_.value;
  here_.routes.tidy_copy(best_.routes);
  descent_.steps.push_back({here_.state, here_.value, descent_.evaluations});
  return true;
}

}  // namespace railcore::stopping
