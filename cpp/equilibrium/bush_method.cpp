// The high-precision method. Each round updates the destinations' bushes, and balances the detours
// of all bushes against each other. docs/architecture.md gives the outline.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <ranges>
#include <utility>

#include "core/random.hpp"
#include "equilibrium/balancer.hpp"
#include "equilibrium/solver.hpp"
#include "equilibrium/update_plan.hpp"

namespace railcore::equilibrium {
namespace {

// Tuned on the `commuter` example, the real systems and the TNTP networks. They decide how soon a
// gap is reached, never whether a result has it.
constexpr int kBatches = 6;               // in a round
constexpr int kPassesPerBatch = 3;        // over the other bushes' detours
constexpr int kWakings = 2;               // of a bundle's detours, by the batches after its own
constexpr double kWorthwhileShare = 0.1;  // of the typical saving, to open a route
constexpr double kShareOfGoal = 0.6;      // that may be left on the detours in any case
constexpr double kStalled = 0.8;          // of the gap a round earlier
constexpr double kCrowded = 0.1;          // of the cost
constexpr double kFarAbove = 50;          // times the goal
constexpr int kMostSweeps = 200;          // in a run on a large network
constexpr int kVisitsPerRun = 2'000'000;  // to detours and links, on a small one
constexpr int kSweepsPerWaking = 4;
constexpr double kFirmness = 2.5;        // how often lagged prices catch up in a run of sweeps
constexpr double kHardeningShare = 0.3;  // of a run of sweeps
constexpr double kRounding = 1e-14;      // of the objective

// How thoroughly flows are shifted between two updates of the bushes.
struct Effort {
  double negligible_share;  // of the typical imbalance, to leave a detour asleep
  double settled_share;     // of the gap, that may be left on the detours
  int fewest_sweeps;
  double resting_share;  // of the gap, that may lie with bundles that miss a round
};

// With cycles an update is dearer, so it pays to settle further. The gap then falls so fast that
// what a resting bundle last reported would mislead.
constexpr Effort kAcyclicEffort{
    .negligible_share = 0.5, .settled_share = 0.03, .fewest_sweeps = 4, .resting_share = 0.1};
constexpr Effort kCyclicEffort{
    .negligible_share = 0.1, .settled_share = 0.003, .fewest_sweeps = 6, .resting_share = 0};

class BushMethod {
 public:
  explicit BushMethod(Solver& solver)
      : solver_(solver),
        solution_(solver.solution),
        effort_(solver.network.acyclic() ? kAcyclicEffort : kCyclicEffort),
        batch_size_((solver.demand.bundles().size() + kBatches - 1) / kBatches),
        balancer_(solver.network, solver.settings.instructions),
        detours_(solver.demand.destinations().size()),
        plan_(solver.demand.bundles(), effort_.resting_share),
        wakings_(solver.demand.bundles().size(), 0),
        order_(detours_.size()) {
    std::iota(order_.begin(), order_.end(), 0);
  }

  void run(Start start) {
    begin(std::move(start));
    estimate_ = solution_.relative_gap;
    while (!measured_ || !solver_.finished()) {
      // Measuring the gap costs about half a round, so wait until it may be small enough.
      for (bool promising = false; !promising && may_go_on();) {
        promising = run_round() <= solver_.settings.gap;
      }
      solver_.load(solution_.flows);
      measure();
    }
  }

 private:
  bool may_go_on() {
    return solution_.iterations < solver_.settings.max_iterations && !solver_.stop.stop_requested();
  }

  // After a cold start the gap is at most about the share of crowding in the cost. Where that is
  // far above the goal a round is due, and measuring is wasted.
  void begin(Start start) {
    if (start.flows.size() > 0 || !start.bushes.empty()) {
      solver_.load_first(start);
      crowding_ = crowding_share();
      measure();
      return;
    }
    // Nothing runs beside a batch yet, so it needs two bundles to keep two threads at work.
    solver_.load_incrementally(std::max(batch_size_, 2), kCrowded);
    crowding_ = crowding_share();
    const double gap = solver_.settings.gap;
    if (crowding_ > std::min(kFarAbove * gap, std::max(kCrowded, gap)) && may_go_on()) {
      solver_.estimate_gap(solution_.relative_gap = crowding_);
    } else {
      measure();
    }
  }

  // Returns the gap that is expected to remain.
  double run_round() {
    ++solution_.iterations;
    const double before = std::exchange(estimate_, update_bushes());
    solver_.estimate_gap(estimate_);
    const double left =
        settle(estimate_, solution_.iterations > 2 && estimate_ > kStalled * before);
    if (estimate_ == 0) return 0;
    // A first round may well reach the goal, yet leave the fullest trains some percent from their
    // equilibrium loads. So no fall of the gap is counted on until a second has been seen.
    const double fall = solution_.iterations > 1 ? std::min(estimate_ / before, 1.0) : 1;
    return std::max(left, estimate_ * fall);
  }

  double crowding_share() {
    balancer_.set_flows(solution_.flows);
    const double paid = balancer_.total_cost();
    return paid > 0 ? 1 - (balancer_.free_time_paid() / paid) : 0;
  }

  void measure() {
    measured_ = true;
    plan_.wake_all();  // should the gap be too large, the estimate has missed something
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
  // Bushes updated together all rush to the same trains, so they are updated in batches. While a
  // batch grows on a copy of the costs, one thread balances the others. Neither side reads what the
  // other writes, so the result does not depend on the number of threads.
  double update_bushes() {
    // On a day that is mostly uncrowded, the smallest savings decide between routes that arrive
    // together. They are little of the gap, but a percent of the time spent waiting.
    const bool takes_all = solver_.network.acyclic() && crowding_ < kCrowded;
    if (takes_all) plan_.wake_all();
    const std::vector<Bundle> due = plan_.next_round();
    const double worthwhile = takes_all ? 0 : kWorthwhileShare * typical_saving_;
    for (std::span rest = due; !rest.empty() && !solver_.stop.stop_requested();) {
      const auto batch = rest.first(std::min<std::size_t>(batch_size_, rest.size()));
      rest = rest.subspan(batch.size());
      balancer_.write_costs(solution_.costs);
      solver_.pool.run(1 + static_cast<int>(batch.size()), [&](int task, int worker) {
        if (task == 0) {
          balance_outside(batch);
        } else {
          update({.bundle = batch[task - 1], .worker = worker}, worthwhile);
        }
      });
      for (const Bundle bundle : batch) wakings_[bundle] = kWakings;
    }
    const double avoidable = plan_.avoidable();
    typical_saving_ = avoidable / static_cast<double>(detour_count());
    return avoidable > 0 ? std::min(avoidable / balancer_.total_cost(), 1.0) : 0;
  }

  void update(BundleTask task, double worthwhile) {
    const auto detours = solver_.part_of(detours_, task.bundle);
    plan_.report(task.bundle, solver_.bushes->update(task, solution_.costs, worthwhile, detours));
  }

  double balance(std::int32_t destination, const Pass& pass) {
    Forks& forks = solver_.bushes->forks(Destination{destination});
    return balancer_.balance(detours_[destination], forks, pass);
  }

  // The bushes updated last go first: they have the most to gain.
  void balance_outside(std::span<const Bundle> batch) {
    const std::int32_t count = solver_.demand.bundles().size();
    for (int turn = 0; turn < kPassesPerBatch; ++turn) {
      for (std::int32_t back = 1; back < count; ++back) {
        const Bundle bundle{(raw(batch.front()) - back + count) % count};
        if (std::ranges::binary_search(batch, bundle)) continue;
        const bool waking = turn == 0 && wakings_[bundle] > 0;
        if (waking) --wakings_[bundle];
        const Pass pass{.scope = waking ? Pass::Scope::kAll : Pass::Scope::kAwake,
                        .negligible = effort_.negligible_share * typical_imbalance_};
        const Range<Destination> members = solver_.demand.members(bundle);
        for (std::int32_t at = members.last - 1; at >= members.first; --at) balance(at, pass);
      }
    }
  }

  // A pass there and back in a new order; returns what was avoidable on the way there.
  double sweep(Pass pass) {
    random_.shuffle(std::span(order_));
    double avoidable = 0;
    for (const std::int32_t at : order_) avoidable += balance(at, pass);
    pass.scope = Pass::Scope::kAwakeBackward;
    for (const std::int32_t at : std::views::reverse(order_)) balance(at, pass);
    return avoidable;
  }

  // Returns the share of the total cost that the detours could still save.
  double imbalance() {
    const double avoidable = sweep({.negligible = effort_.negligible_share * typical_imbalance_});
    typical_imbalance_ = avoidable / static_cast<double>(detour_count());
    return avoidable > 0 ? avoidable / balancer_.total_cost() : 0;
  }

  // Balances until new routes, and not the old ones, are what the gap is waiting for.
  // A stalled gap counts too: a detour's imbalance can look small each time that it is visited.
  double settle(double gap, bool stalled) {
    const double goal = std::max(effort_.settled_share * gap, kShareOfGoal * solver_.settings.gap);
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
      const double response =
          portable::pow(softest, std::min(left / (kHardeningShare * sweeps_), 1.0));
      sweep({.scope = left % kSweepsPerWaking == 0 ? Pass::Scope::kAll : Pass::Scope::kAwake,
             .negligible = effort_.negligible_share * typical_imbalance_ * response,
             .response = response});
      balancer_.catch_up(response);
    }
  }

  Solver& solver_;
  Solution& solution_;
  Effort effort_;
  std::int32_t batch_size_;  // in bundles
  Balancer balancer_;
  std::vector<Detours> detours_;
  UpdatePlan plan_;
  Table<Bundle, int> wakings_;  // how many more batches will look at all of its detours
  std::vector<std::int32_t> order_;
  RandomStream random_{0};
  double estimate_ = 0;  // of the gap
  double crowding_ = 0;  // as a share of the cost, after the first loading
  double typical_saving_ = 0;
  double typical_imbalance_ = 0;
  double firmness_ = kFirmness;
  int sweeps_ = effort_.fewest_sweeps;
  bool measured_ = false;
};

}  // namespace

void run_bush_method(Solver& solver, Start start) {
  BushMethod(solver).run(std::move(start));
  if (solver.measures.size() > 0) solver.measure_routes(solver.solution.measures);
  if (solver.settings.keep_bushes) solver.keep_bushes();
}

}  // namespace railcore::equilibrium
