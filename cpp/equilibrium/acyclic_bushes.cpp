#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "equilibrium/bundle_grower.hpp"
#include "equilibrium/bundle_loader.hpp"
#include "equilibrium/bushes.hpp"
#include "equilibrium/detour_finder.hpp"
#include "equilibrium/rides.hpp"

namespace railcore::equilibrium {
namespace {

// One lane of the bundle that was grown last, as DetourFinder reads it.
struct GrownLane {
  const BundleGrower& grower;
  const Rides& rides;
  const Table<Link, LaneSet>& staying;
  int lane;

  const Forks& forks() const { return grower.grown().forks[lane]; }
  Way way_from(Node node) const { return grower.way_from(node, lane); }
  ForkChoice choice_at(Way fork) const { return grower.choice_at(lane, fork); }
  Leg leg_from(Arc arc) const { return rides.leg_from(arc, staying, lane); }
  static std::int32_t rank(Node node) { return raw(node); }
};

// Most savings are tiny, and each that is taken up costs a detour. So the smallest are passed over:
// those that are not `worthwhile`, but no less and no more than these shares of the whole.
constexpr double kLeastIgnored = 0.01;
constexpr double kMostIgnored = 0.4;

// The largest power of two such that the smaller savings add up to no more than `ignorable`.
double largest_ignorable(std::span<const Deviation> deviations, double ignorable) {
  constexpr int kFractionBits = 52;
  std::array<double, 2048> by_exponent{};
  for (const Deviation& deviation : deviations) {
    if (deviation.way.is_fork()) continue;
    const double saving = std::abs(deviation.flow * deviation.surcharge);
    by_exponent[std::bit_cast<std::uint64_t>(saving) >> kFractionBits] += saving;
  }
  std::uint64_t exponent = 0;
  for (; exponent + 1 < by_exponent.size(); ++exponent) {
    ignorable -= by_exponent[exponent];
    if (ignorable < 0) break;
  }
  return std::bit_cast<double>(exponent << kFractionBits);
}

class AcyclicBushes final : public Bushes {
 public:
  AcyclicBushes(const Network& network, const Demand& demand, int workers,
                InstructionSet instructions)
      : network_(network), stages_(network), rides_(network), bundles_(demand.bundles().size()) {
    workspaces_.reserve(workers);
    for (int worker = 0; worker < workers; ++worker) {
      workspaces_.push_back({.router = {network, stages_, demand, instructions},
                             .loader = {network, stages_, demand, instructions},
                             .grower = {network, stages_, demand},
                             .finders = {},
                             .staying = {}});
    }
  }

  void start(BundleTask task, const Table<Arc, double>& costs, std::span<Bush> earlier) override {
    if (!earlier.empty()) bundles_[task.bundle] = bundle_bushes(network_, earlier);
    std::ranges::fill(earlier, Bush{});
    grow(task, find_deviations(task, costs, nullptr), kUnreachable);
  }

  double update(BundleTask task, const Table<Arc, double>& costs, double worthwhile,
                std::span<Detours> detours) override {
    const std::span<const Deviation> deviations = find_deviations(task, costs, nullptr);
    double avoidable = 0;
    for (const Deviation& deviation : deviations) avoidable += deviation.flow * deviation.surcharge;
    worthwhile = std::min(worthwhile, largest_ignorable(deviations, kMostIgnored * avoidable));
    worthwhile = std::max(worthwhile, largest_ignorable(deviations, kLeastIgnored * avoidable));
    grow(task, deviations, worthwhile);

    Workspace& work = workspaces_[task.worker];
    rides_.find_staying(work.grower.grown().sole, work.staying);
    // In the order of the nodes, the lanes find one another's part of the network in the cache.
    for (const LaneFork& fork : work.grower.grown().fork_order) {
      const GrownLane bush{
          .grower = work.grower, .rides = rides_, .staying = work.staying, .lane = fork.lane};
      work.finders[fork.lane].add_fork(bush, Way::fork(fork.number));
    }
    for (std::size_t lane = 0; lane < detours.size(); ++lane) {
      work.finders[lane].finish(detours[lane]);
    }
    return avoidable;
  }

  void add_least_costs(BundleTask task, const Table<Arc, double>& costs,
                       GroupCosts& totals) override {
    workspaces_[task.worker].router.add_least_costs(task.bundle, costs, totals);
  }

  void replace_by_trees(BundleTask task, const Table<Arc, double>& costs,
                        GroupCosts& totals) override {
    bundles_[task.bundle].sole.clear();
    bundles_[task.bundle].fork_order.clear();
    grow(task, find_deviations(task, costs, &totals), kUnreachable);
  }

  void load(BundleTask task, FlowTotals& totals) override {
    workspaces_[task.worker].loader.load(task.bundle, bundles_[task.bundle], totals);
  }

  void measure(BundleTask task, const Table<Arc, Measures>& by_arc,
               std::span<Measures> by_group) override {
    workspaces_[task.worker].loader.measure(task.bundle, bundles_[task.bundle], by_arc, by_group);
  }

  void release(Bundle bundle, std::span<Bush> bushes) override {
    unbundle_bushes(network_, std::exchange(bundles_[bundle], {}), bushes);
  }

  Forks& forks(Destination destination) override {
    return bundles_[Bundle{raw(destination) / kBundleSize}].forks[raw(destination) % kBundleSize];
  }

 private:
  // Aligned, so that two threads never write to one cache line.
  struct alignas(64) Workspace {
    BundleRouter router;
    BundleLoader loader;
    BundleGrower grower;
    std::array<DetourFinder, kBundleSize> finders;
    Table<Link, LaneSet> staying;
  };

  std::span<const Deviation> find_deviations(BundleTask task, const Table<Arc, double>& costs,
                                             GroupCosts* totals) {
    Workspace& work = workspaces_[task.worker];
    const BushBundle& bushes = bundles_[task.bundle];
    const auto deviations =
        work.router.route(task.bundle, costs, bushes, work.grower.cheapest(), totals);
    work.loader.find_flows(task.bundle, bushes, deviations);
    return deviations;
  }

  void grow(BundleTask task, std::span<const Deviation> deviations, double worthwhile) {
    Workspace& work = workspaces_[task.worker];
    work.grower.grow(task.bundle, deviations, work.router.alternatives(), worthwhile,
                     bundles_[task.bundle]);
  }

  const Network& network_;
  Stages stages_;
  Rides rides_;
  Table<Bundle, BushBundle> bundles_;
  std::vector<Workspace> workspaces_;
};

}  // namespace

std::unique_ptr<Bushes> acyclic_bushes(const Network& network, const Demand& demand, int workers,
                                       InstructionSet instructions) {
  return std::make_unique<AcyclicBushes>(network, demand, workers, instructions);
}

}  // namespace railcore::equilibrium
