// The high-precision method. Each round renews every destination's bush, and balances the detours
// of all bushes against each other. docs/architecture.md gives the outline.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>
#include <utility>

#include "core/random.hpp"
#include "equilibrium/balancer.hpp"
#include "equilibrium/solver.hpp"

namespace railcore::equilibrium {
namespace {

// Tuned on the `commuter` example, the four real systems and the TNTP networks. They decide how
// soon a gap is reached, never whether a result has it.
constexpr int kBatches = 6;               // in a round
constexpr int kPassesPerBatch = 6;        // about as long as a batch takes to grow
constexpr double kWorthwhileShare = 0.1;  // of the typical saving, to open a route
constexpr double kNegligibleShare = 0.2;  // of the typical imbalance, to leave a detour asleep
constexpr double kSettledShare = 0.1;     // of the gap, that may be left on the detours
constexpr double kStalled = 0.8;          // of the gap a round earlier
constexpr double kCrowded = 0.1;          // of the cost
constexpr int kFewestSweeps = 4;
constexpr int kMostSweeps = 200;          // in a run on a large network
constexpr int kVisitsPerRun = 2'000'000;  // to detours and links, on a small one
constexpr int kSweepsPerWaking = 4;
constexpr double kFirmness = 2.5;        // how often lagged prices catch up in a run of sweeps
constexpr double kHardeningShare = 0.3;  // of a run of sweeps
constexpr double kRounding = 1e-14;      // of the objective

class BushMethod {
 public:
  BushMethod(Solver& solver, std::vector<Bush> bushes)
      : solver_(solver),
        solution_(solver.solution),
        balancer_(solver.network, solver.settings.instructions),
        bushes_(std::move(bushes)),
        detours_(bushes_.size()),
        avoidable_(bushes_.size()),
        order_(bushes_.size()) {
    std::iota(order_.begin(), order_.end(), 0);
  }

  std::vector<Bush> run(bool cold) && {
    begin(cold);
    double estimate = solution_.relative_gap;
    while (!measured_ || !solver_.finished()) {
      // Measuring the gap costs a third of a round, so wait until it may be small enough.
      for (bool promising = false; !promising && may_go_on();) {
        ++solution_.iterations;
        const double before = std::exchange(estimate, renew_all());
        solver_.estimate_gap(estimate);
        const double left =
            settle(estimate, solution_.iterations > 2 && estimate > kStalled * before);
        const double expected = std::max(left, estimate * std::min(estimate / before, 1.0));
        promising = estimate == 0 || expected <= solver_.settings.gap;
      }
      solver_.for_each([&](Destination destination, Workspace& work) {
        work.loader.load(destination, bushes_[raw(destination)]);
      });
      solver_.collect_flows(solution_.flows);
      measure();
    }
    return std::move(bushes_);
  }

 private:
  bool may_go_on() {
    return solution_.iterations < solver_.settings.max_iterations && !solver_.stop.stop_requested();
  }

  // A cold start has everyone on the route that is cheapest when empty, so the gap is at most the
  // share of crowding in the cost. Where that is large a round is due, and measuring is wasted.
  void begin(bool cold) {
    const double crowding = cold ? crowding_share() : 0;
    if (crowding > std::max(kCrowded, solver_.settings.gap) && may_go_on()) {
      solver_.estimate_gap(solution_.relative_gap = crowding);
    } else {
      measure();
    }
  }

  double crowding_share() {
    balancer_.set_flows(solution_.flows);
    const double paid = balancer_.total_cost();
    return paid > 0 ? 1 - (balancer_.free_time_paid() / paid) : 0;
  }

  void measure() {
    measured_ = true;
    solver_.measure_gap();
    balancer_.set_flows(solution_.flows);
  }

  std::size_t detour_count() const {
    std::size_t count = 1;
    for (const Detours& detours : detours_) count += detours.all.size();
    return count;
  }

  // Returns an estimate of the gap: each destination's part is taken as its turn comes.
  //
  // Bushes renewed together all rush to the same trains, so they are renewed in batches. While a
  // batch grows on a copy of the costs, one thread balances the others. Neither side reads what the
  // other writes, so the result does not depend on the number of threads.
  double renew_all() {
    const std::int32_t bundles = solver_.bundles().size();
    const std::int32_t batch_size = (bundles + kBatches - 1) / kBatches;
    // With cycles, one route left unopened can hide others (see Search), so all are opened.
    const double worthwhile = solver_.network.acyclic() ? kWorthwhileShare * typical_saving_ : 0;
    for (std::int32_t first = 0; first < bundles && !solver_.stop.stop_requested();
         first += batch_size) {
      const std::int32_t last = std::min(first + batch_size, bundles);
      balancer_.write_costs(solution_.costs);
      solver_.pool.run(1 + last - first, [&](int task, int worker) {
        if (task == 0) {
          balance_outside({solver_.destinations(Bundle{first}).first,
                           solver_.destinations(Bundle{last - 1}).last});
        } else {
          renew(Bundle{first + task - 1}, worker, worthwhile);
        }
      });
    }
    const double avoidable = std::accumulate(avoidable_.begin(), avoidable_.end(), 0.0);
    typical_saving_ = avoidable / static_cast<double>(detour_count());
    return avoidable > 0 ? std::min(avoidable / balancer_.total_cost(), 1.0) : 0;
  }

  void renew(Bundle bundle, int worker, double worthwhile) {
    solver_.route(
        bundle, worker, &bushes_, [&](Destination to, const Routes& routes, Workspace& work) {
          Bush& bush = bushes_[raw(to)];
          avoidable_[raw(to)] = work.grower.grow(to, routes, solution_.costs, worthwhile, bush);
          work.finder.find(routes, bush, detours_[raw(to)]);
        });
  }

  // The bushes renewed last go first: they have the most to gain.
  void balance_outside(Range<Destination> batch) {
    const auto count = static_cast<std::int32_t>(bushes_.size());
    for (int turn = 0; turn < kPassesPerBatch; ++turn) {
      const Pass pass{.scope = turn == 0 ? Pass::Scope::kAll : Pass::Scope::kAwake,
                      .negligible = kNegligibleShare * typical_imbalance_};
      for (std::int32_t back = 1; back <= count - batch.size(); ++back) {
        const std::int32_t at = (batch.first - back + count) % count;
        balancer_.balance(detours_[at], bushes_[at], pass);
      }
    }
  }

  // A pass there and back in a new order; returns what was avoidable on the way there.
  double sweep(Pass pass) {
    random_.shuffle(std::span(order_));
    double avoidable = 0;
    for (const std::int32_t at : order_)
      avoidable += balancer_.balance(detours_[at], bushes_[at], pass);
    pass.scope = Pass::Scope::kAwakeBackward;
    for (const std::int32_t at : std::views::reverse(order_)) {
      balancer_.balance(detours_[at], bushes_[at], pass);
    }
    return avoidable;
  }

  // Returns the share of the total cost that the detours could still save.
  double imbalance() {
    const double avoidable = sweep({.negligible = kNegligibleShare * typical_imbalance_});
    typical_imbalance_ = avoidable / static_cast<double>(detour_count());
    return avoidable > 0 ? avoidable / balancer_.total_cost() : 0;
  }

  // Balances until new routes, and not the old ones, are what the gap is waiting for.
  // A stalled gap counts too: a detour's imbalance can look small each time that it is visited.
  double settle(double gap, bool stalled) {
    const double goal = std::max(kSettledShare * gap, 0.3 * solver_.settings.gap);
    double left = imbalance();
    if (left <= goal && !stalled) return left;
    const double objective = balancer_.beckmann_objective();
    sweep_with_lag();
    left = imbalance();
    if (balancer_.beckmann_objective() > objective * (1 + kRounding)) {
      firmness_ *= 2;
    } else if (left > goal || stalled) {
      const std::size_t visits = detour_count() + solver_.network.links().size();
      const int most = std::max(kMostSweeps, static_cast<int>(kVisitsPerRun / visits));
      sweeps_ = std::min(sweeps_ * 3 / 2, most);
    }
    return left;
  }

  // Plain steps crawl where two groups could swap trains: each alone meets the full slope of the
  // crowding, though together they change no load. So prices answer only in part at once, and catch
  // up between sweeps. That is the alternating direction method of multipliers, which needs sweeps
  // that go both ways to be stable. The last sweeps harden to true prices. Should the objective
  // ever rise, `settle` firms the prices for good, so the worst case is plain steps.
  void sweep_with_lag() {
    const double softest = std::min(firmness_ / sweeps_, 1.0);
    balancer_.catch_up(1);
    for (int left = sweeps_ - 1; left >= 0; --left) {
      if (left > kHardeningShare * sweeps_ && solver_.stop.stop_requested()) continue;
      const double response = std::pow(softest, std::min(left / (kHardeningShare * sweeps_), 1.0));
      sweep({.scope = left % kSweepsPerWaking == 0 ? Pass::Scope::kAll : Pass::Scope::kAwake,
             .negligible = kNegligibleShare * typical_imbalance_ * response,
             .response = response});
      balancer_.catch_up(response);
    }
  }

  Solver& solver_;
  Solution& solution_;
  Balancer balancer_;
  std::vector<Bush> bushes_;
  std::vector<Detours> detours_;
  std::vector<double> avoidable_;
  std::vector<std::int32_t> order_;
  RandomStream random_{0};
  double typical_saving_ = 0;
  double typical_imbalance_ = 0;
  double firmness_ = kFirmness;
  int sweeps_ = kFewestSweeps;
  bool measured_ = false;
};

}  // namespace

void run_bush_method(Solver& solver, Start start) {
  const bool cold = start.flows.size() == 0 && start.bushes.empty();
  solver.load_first(start);
  Solution& solution = solver.solution;
  solution.bushes = BushMethod(solver, std::move(start.bushes)).run(cold);
  if (solver.measures.size() > 0) solver.measure_bushes(solution.bushes, solution.measures);
}

}  // namespace railcore::equilibrium
