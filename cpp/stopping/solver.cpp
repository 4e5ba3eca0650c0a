#include "stopping/solver.hpp"

#include <algorithm>

namespace railcore::stopping {
namespace {

constexpr int kMostRounds = 2000;
constexpr double kWorthANewRoute = 0.5;  // of the gap

}  // namespace

Solver::Solver(const Network& network, InstructionSet instructions)
    : network_(network),
      prices_(network),
      cheapest_(network, prices_, instructions),
      swaps_(network, prices_),
      sums_(network.arcs.size()) {}

Outcome Solver::solve(const Pattern& pattern, Routes& routes, double gap, double hopeless) {
  if (routes.used.empty()) routes.flow = Table<Arc, double>(network_.arcs.size());
  prices_.set(pattern, routes.flow);
  if (routes.used.empty()) load(routes);
  tolerance_ = kWorthANewRoute * gap;
  for (int round = 1;; ++round) {
    Outcome outcome = measure(routes);
    const bool solved = outcome.gap() <= gap || round == kMostRounds;
    outcome.rejected = !solved && outcome.cost - outcome.error() > hopeless;
    if (solved || outcome.rejected) {
      routes.flow = prices_.flow;
      return outcome;
    }
    swaps_.clear(routes.used.size());
    for (const auto [first, last, cheapest] : choices_) {
      for (std::int32_t route = first; route < last; ++route) {
        if (route != cheapest) swaps_.add(routes, route, cheapest);
      }
    }
    const double reached = std::min(outcome.gap(), 0.01);
    swaps_.settle(routes.used, reached * outcome.least / network_.passengers);
    tolerance_ = kWorthANewRoute * std::max(gap, reached / 10);
  }
}

Route Solver::cheapest_route(Pair pair, Routes& routes) const {
  const auto first = static_cast<std::int32_t>(routes.stretches.size());
  cheapest_.trace(network_.pairs[pair], routes.stretches);
  return {pair, first, static_cast<std::int32_t>(routes.stretches.size()) - first, 0};
}

void Solver::load(Routes& routes) {
  for (const Batch& batch : network_.batches) {
    cheapest_.run(batch);
    for (const Pair pair : batch.pairs) {
      routes.used.push_back(cheapest_route(pair, routes));
      routes.used.back().passengers = network_.pairs[pair].passengers;
    }
  }
  for (const Route& route : routes.used) {
    for (const Stretch& stretch : routes.of(route)) prices_.add(stretch.arcs, route.passengers);
  }
}

void Solver::sum_prices() {
  double sum = 0;
  for (const Arc arc : sums_.indices()) {
    const Drive& drive = network_.arcs[arc];
    sums_[arc].start = {sum, sum - prices_.door[drive.tail]};
    sum += prices_.ride[arc];
    sums_[arc].end = {sum, sum + prices_.door[drive.head]};
  }
}

double Solver::cost_of(std::span<const Stretch> route) const {
  double cost = 0;
  for (const auto [arcs, gets_on, gets_off] : route) {
    cost += sums_[Arc{arcs.last - 1}].end[static_cast<std::size_t>(gets_off)] -
            sums_[Arc{arcs.first}].start[static_cast<std::size_t>(gets_on)];
  }
  return cost;
}

// Also drops the empty routes, adds cheaper ones, and notes the pairs that have a choice.
Outcome Solver::measure(Routes& routes) {
  sum_prices();
  known_.swap(routes.used);
  routes.used.clear();
  choices_.clear();
  Outcome outcome;
  auto next = known_.cbegin();
  for (const Batch& batch : network_.batches) {
    cheapest_.run(batch);
    for (const Pair pair : batch.pairs) {
      const auto first = next;
      while (next != known_.cend() && next->pair == pair) ++next;
      renew(pair, {first, next}, routes, outcome);
    }
  }
  return outcome;
}

void Solver::renew(Pair pair, std::span<const Route> known, Routes& routes, Outcome& outcome) {
  const auto count = [&] { return static_cast<std::int32_t>(routes.used.size()); };
  const double least = cheapest_.cost(network_.pairs[pair]);
  const std::int32_t first = count();
  std::int32_t cheapest = -1;
  outcome.least += network_.pairs[pair].passengers * least;
  for (const Route& route : known) {
    if (route.passengers == 0) continue;
    const double cost = cost_of(routes.of(route));
    outcome.cost += route.passengers * cost;
    if (cost <= least * (1 + tolerance_) && cost < kClosed) cheapest = count();
    routes.used.push_back(route);
  }
  if (cheapest < 0) {
    cheapest = count();
    routes.used.push_back(cheapest_route(pair, routes));
  }
  if (count() > first + 1) choices_.push_back({first, count(), cheapest});
}

}  // namespace railcore::stopping
