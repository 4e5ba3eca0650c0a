#include <algorithm>
#include <optional>
#include <utility>

#include "equilibrium/bushes.hpp"
#include "equilibrium/detour_finder.hpp"
#include "equilibrium/grower.hpp"
#include "equilibrium/loader.hpp"
#include "equilibrium/ordered_search.hpp"
#include "equilibrium/search.hpp"

namespace railcore::equilibrium {
namespace {

// The bush that was grown last, as DetourFinder reads it.
struct GrownBush {
  const Network& network;
  const Grower& grower;
  const Routes& routes;
  const Bush& bush;

  const Forks& forks() const { return bush.forks; }
  Way way_from(Node node) const { return grower.way_from(node); }
  ForkChoice choice_at(Way fork) const { return grower.choice_at(fork); }
  Leg leg_from(Arc arc) const { return Leg::of(arc, network); }
  std::int32_t rank(Node node) const { return routes.rank(node); }
};

class CyclicBushes final : public Bushes {
 public:
  CyclicBushes(const Network& network, const Demand& demand, int workers)
      : network_(network),
        demand_(demand),
        bushes_(demand.destinations().size()),
        orders_(bushes_.size()) {
    workspaces_.reserve(workers);
    for (int worker = 0; worker < workers; ++worker) {
      workspaces_.push_back({.search = Search(network),
                             .ordered = OrderedSearch(network),
                             .grower = {network, demand},
                             .loader = {network, demand},
                             .finder = {}});
    }
  }

  void start(BundleTask task, const Table<Arc, double>& costs, std::span<Bush> earlier) override {
    Workspace& work = workspaces_[task.worker];
    const Range<Destination> members = demand_.members(task.bundle);
    std::ranges::move(earlier, bushes_.data() + members.first);
    for (const Destination member : members) {
      work.grower.grow(member, route(member, costs, work), costs, kUnreachable, bushes_[member]);
    }
  }

  // One route left unopened can hide others (see Search), so all are opened.
  double update(BundleTask task, const Table<Arc, double>& costs, double /*worthwhile*/,
                std::span<Detours> detours) override {
    Workspace& work = workspaces_[task.worker];
    const Range<Destination> members = demand_.members(task.bundle);
    work.ordered.set_costs(costs);
    double avoidable = 0;
    for (const Destination member : members) {
      const Routes routes = route(member, costs, work);
      avoidable += work.grower.grow(member, routes, costs, 0, bushes_[member]);
      const GrownBush bush{
          .network = network_, .grower = work.grower, .routes = routes, .bush = bushes_[member]};
      for (std::size_t fork = 0; fork < bush.forks().ranges.size(); ++fork) {
        work.finder.add_fork(bush, Way::fork(fork));
      }
      work.finder.finish(detours[raw(member) - members.first]);
    }
    return avoidable;
  }

  void add_least_costs(BundleTask task, const Table<Arc, double>& costs,
                       GroupCosts& totals) override {
    Workspace& work = workspaces_[task.worker];
    work.ordered.set_costs(costs);
    for (const Destination member : demand_.members(task.bundle)) {
      const std::optional<Routes> routes = work.ordered.least_costs(orders_[member]);
      price(member, routes ? *routes : work.search.run(costs, demand_.sink(member)), totals);
    }
  }

  void replace_by_trees(BundleTask task, const Table<Arc, double>& costs,
                        GroupCosts& totals) override {
    Workspace& work = workspaces_[task.worker];
    for (const Destination member : demand_.members(task.bundle)) {
      bushes_[member].clear();
      orders_[member].clear();
      const Routes routes = work.search.run(costs, demand_.sink(member));
      price(member, routes, totals);
      work.grower.grow(member, routes, costs, kUnreachable, bushes_[member]);
    }
  }

  void load(BundleTask task, FlowTotals& totals) override {
    for (const Destination member : demand_.members(task.bundle)) {
      workspaces_[task.worker].loader.load(member, bushes_[member], totals);
    }
  }

  void measure(BundleTask task, const Table<Arc, Measures>& by_arc,
               std::span<Measures> by_group) override {
    for (const Destination member : demand_.members(task.bundle)) {
      workspaces_[task.worker].loader.measure(member, bushes_[member], by_arc, by_group);
    }
  }

  void release(Bundle bundle, std::span<Bush> bushes) override {
    Bush* first = bushes_.data() + demand_.members(bundle).first;
    std::ranges::move(std::span(first, bushes.size()), bushes.begin());
  }

  Forks& forks(Destination destination) override { return bushes_[destination].forks; }

 private:
  // Aligned, so that two threads never write to one cache line.
  struct alignas(64) Workspace {
    Search search;
    OrderedSearch ordered;
    Grower grower;
    Loader loader;
    DetourFinder finder;
  };

  // The routes that the bush can grow by.
  Routes route(Destination destination, const Table<Arc, double>& costs, Workspace& work) {
    Bush& bush = bushes_[destination];
    const std::span<const Arc> in_use = work.loader.prune(destination, bush);
    std::optional<Routes> routes = work.ordered.run(orders_[destination], in_use, costs);
    if (!routes) {
      routes = work.search.run(costs, demand_.sink(destination), in_use);
      work.search.write_order(orders_[destination]);
    }
    work.loader.sort(bush, *routes);
    return *routes;
  }

  void price(Destination destination, const Routes& routes, GroupCosts& totals) const {
    demand_.for_each(destination, [&](Node source, double passengers, std::int32_t group) {
      totals.add(group, passengers, routes.cost_from(source));
    });
  }

  const Network& network_;
  const Demand& demand_;
  Table<Destination, Bush> bushes_;
  Table<Destination, std::vector<Node>> orders_;  // that the bushes were grown in
  std::vector<Workspace> workspaces_;
};

}  // namespace

std::unique_ptr<Bushes> cyclic_bushes(const Network& network, const Demand& demand, int workers) {
  return std::make_unique<CyclicBushes>(network, demand, workers);
}

}  // namespace railcore::equilibrium
