// Frank-Wolfe, plain and biconjugate (Mitradjieva and Lindberg, Transportation Science, 2013).
#include <algorithm>
#include <array>
#include <limits>
#include <utility>
#include <vector>

#include "equilibrium/solver.hpp"

namespace railcore::equilibrium {
namespace {

// A way to carry all passengers. Measures are linear in the flows, so they are mixed along.
struct Loading {
  Table<Arc, double> flows;
  std::vector<Measures> measures;

  void move_toward(const Loading& other, double share) {
    for (const Arc arc : flows.indices()) flows[arc] += share * (other.flows[arc] - flows[arc]);
    for (std::size_t group = 0; group < measures.size(); ++group) {
      for (int k = 0; k < kMeasures; ++k) {
        measures[group][k] += share * (other.measures[group][k] - measures[group][k]);
      }
    }
  }
};

// The root in [0, 1] of a rising function, or 1.
template <class Function>
double bisect(Function rising) {
  if (rising(1.0) <= 0) return 1;
  double low = 0;
  double high = 1;
  for (int halving = 0; halving < 80 && high - low > 1e-9 * high; ++halving) {
    const double middle = (low + high) / 2;
    (rising(middle) < 0 ? low : high) = middle;
  }
  return low;
}

// The share of the way from `flows` to `target` at which the objective is least.
double best_step(const Network& network, const Table<Arc, double>& flows,
                 const Table<Arc, double>& target) {
  double free_slope = 0;
  for (const Arc arc : network.arcs()) {
    free_slope += (target[arc] - flows[arc]) * network.free_times()[arc];
  }
  if (!network.quartic()) {
    return bisect([&](double step) {
      double slope = free_slope;
      for (const Link link : network.links()) {
        const Arc arc = network.arc_of(link);
        const double change = target[arc] - flows[arc];
        if (change != 0) slope += change * network.crowding(link)(flows[arc] + (step * change));
      }
      return slope;
    });
  }
  std::array<double, 5> c{free_slope};
  for (const Link link : network.links()) {
    const Arc arc = network.arc_of(link);
    const double x = flows[arc];
    const double d = target[arc] - x;
    const double scale = d * network.crowding(link)(1);
    c[0] += scale * x * x * x * x;
    c[1] += scale * 4 * x * x * x * d;
    c[2] += scale * 6 * x * x * d * d;
    c[3] += scale * 4 * x * d * d * d;
    c[4] += scale * d * d * d * d;
  }
  return bisect(
      [&](double t) { return c[0] + (t * (c[1] + (t * (c[2] + (t * (c[3] + (t * c[4]))))))); });
}

// Bends each new target so that the move toward it does not undo the last two moves.
class Conjugator {
 public:
  void bend(const Network& network, const Table<Arc, double>& flows, Loading& target) const {
    if (remembered_ == 0) return;
    double last_new = 0;
    double last_last = 0;
    double earlier_new = 0;
    double earlier_between = 0;
    for (const Link link : network.links()) {
      const Arc arc = network.arc_of(link);
      const Crowding& crowding = network.crowding(link);
      const double slope = crowding.slope(flows[arc], crowding(flows[arc]));
      const double toward_new = target.flows[arc] - flows[arc];
      const double toward_last = last_.flows[arc] - flows[arc];
      last_new += toward_last * slope * toward_new;
      last_last += toward_last * slope * toward_last;
      if (remembered_ < 2) continue;
      const double between = earlier_.flows[arc] - last_.flows[arc];
      const double toward_earlier = toward_last + ((1 - last_step_) * between);
      earlier_new += toward_earlier * slope * toward_new;
      earlier_between += toward_earlier * slope * between;
    }
    if (last_last <= 0) return;
    const double of_earlier =
        earlier_between != 0 ? std::clamp(-earlier_new / earlier_between, 0.0, kMostWeight) : 0;
    const double of_last = std::clamp(
        (-last_new / last_last) + (of_earlier * last_step_ / (1 - last_step_)), 0.0, kMostWeight);
    target.move_toward(last_, of_last / (1 + of_last));
    if (of_earlier > 0) target.move_toward(earlier_, of_earlier / (1 + of_last + of_earlier));
  }

  // A step of all or nothing leaves no direction to stay conjugate to.
  void remember(const Loading& target, double step) {
    remembered_ = step > 0 && step < 1 ? std::min(remembered_ + 1, 2) : 0;
    std::swap(earlier_, last_);
    last_ = target;
    last_step_ = step;
  }

 private:
  static constexpr double kMostWeight = 1e4;

  Loading last_;
  Loading earlier_;
  double last_step_ = 0;
  int remembered_ = 0;
};

}  // namespace

void run_frank_wolfe(Solver& solver, Start start) {
  Solution& solution = solver.solution;
  const bool measuring = solver.measures.size() > 0;

  Loading current{.flows = start.flows, .measures = {}};
  if (!start.flows_meet_demand || measuring) {
    solver.load_first(start);
    current.flows = solution.flows;
    if (measuring) solver.measure_routes(current.measures);
  }
  start = {};

  Loading target = current;

  // The gap does not fall at every step, so an early stop returns the best step, not the last.
  Solution best;
  best.relative_gap = std::numeric_limits<double>::infinity();
  Conjugator conjugator;
  for (;; ++solution.iterations) {
    solution.flows = current.flows;
    solver.measure_gap_and_reroute();
    if (solution.relative_gap < best.relative_gap) {
      best.relative_gap = solution.relative_gap;
      best.flows = solution.flows;
      best.costs = solution.costs;
      best.group_costs = solution.group_costs;
      best.measures = current.measures;
    }
    if (solver.finished()) break;

    solver.load(target.flows);
    if (measuring) solver.measure_routes(target.measures);
    conjugator.bend(solver.network, current.flows, target);
    const double step = best_step(solver.network, current.flows, target.flows);
    current.move_toward(target, step);
    if (solver.settings.method == Method::kBiconjugate) conjugator.remember(target, step);
  }
  solution.relative_gap = best.relative_gap;
  solution.flows = std::move(best.flows);
  solution.costs = std::move(best.costs);
  solution.group_costs = std::move(best.group_costs);
  solution.measures = std::move(best.measures);
}

}  // namespace railcore::equilibrium
