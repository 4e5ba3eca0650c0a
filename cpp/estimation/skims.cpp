#include "estimation/skims.hpp"

#include <algorithm>
#include <limits>
#include <memory>
#include <numeric>
#include <utility>

#include "core/compiler.hpp"
#include "core/require.hpp"

namespace railcore::estimation {
namespace {

// Flows are added as whole numbers, so that their sums do not depend on the threads.
constexpr float kUnitsAPassenger = 1 << 20;
constexpr double kMostTrips = 1e12;
constexpr std::int32_t kArcsAhead = 64;

// Four lanes fit the registers of every processor, and the passes wait for memory in any case.
using Half = Vector<float, 4>;
using HalfChoice = Vector<std::int32_t, 4>;

RAILCORE_INLINE HalfChoice widened(const std::uint16_t* choices) {
  return convert<HalfChoice>(load<4>(choices));
}

}  // namespace

Skims::Skims(Graph graph, std::span<const double> costs, std::span<const std::int32_t> sinks,
             const Starts& starts, int threads, InstructionSet instructions)
    : graph_(std::move(graph)),
      start_count_(std::ssize(starts.first) - 1),
      pool_(std::clamp<int>(threads, 1, static_cast<int>(sinks.size() / kLanes) + 1)) {
  require(graph_.acyclic(), "the network must be acyclic");
  require_size(costs, graph_.arc_count(), "costs");
  require_amounts(costs, "costs");
  require_indices(sinks, graph_.node_count(), "sinks");
  require_offsets(starts.first, starts.node.size(), "first");
  require(std::max(starts.node.size(), starts.first.size()) < INT32_MAX,
          "there are too many starts");
  require_indices(starts.node, graph_.node_count(), "node");
  require_size(starts.share, starts.node.size(), "share");
  require_each(starts.share, "share", "from 0 to 1", [](double x) { return x >= 0 && x <= 1; });
  for (const Node node : graph_.nodes()) {
    require(graph_.out(node).size() < std::numeric_limits<std::uint16_t>::max(),
            "too many arcs leave one node");
    std::int32_t position = 0;
    for (const Arc arc : graph_.out(node)) steps_.append({node, graph_.head(arc), ++position});
  }
  for (const std::int32_t sink : sinks) sinks_.push_back(graph_.node_of_input(sink));
  for (std::int32_t start = 0; start < start_count_; ++start) {
    for (auto at = starts.first[start]; at < starts.first[start + 1]; ++at) {
      entries_.push_back({.node = graph_.node_of_input(starts.node[at]),
                          .start = start,
                          .share = static_cast<float>(starts.share[at]),
                          .input = static_cast<std::int32_t>(at)});
    }
  }
  std::ranges::sort(entries_, {}, [](const Entry& own) { return std::pair(own.node, own.input); });
  choose_routes(costs, instructions);
  workspaces_.assign(pool_.size(),
                     {Table<Node, Label>(graph_.node_count()), std::vector<Label>(start_count_)});
}

std::span<const Node> Skims::sinks_of(int block) const {
  const auto rest = std::span(sinks_).subspan(static_cast<std::size_t>(block) * kLanes);
  return rest.first(std::min<std::size_t>(rest.size(), kLanes));
}

void Skims::choose_routes(std::span<const double> costs, InstructionSet instructions) {
  Table<Arc, double> cost(graph_.arc_count());
  for (const Arc arc : graph_.arcs()) cost[arc] = costs[graph_.input_of(arc)];
  std::vector<std::unique_ptr<equilibrium::Sweep>> sweeps(pool_.size());
  choices_.resize(block_count());
  pool_.run(block_count(), [&](int block, int worker) {
    auto& sweep = sweeps[worker];
    if (!sweep) sweep = std::make_unique<equilibrium::Sweep>(graph_, instructions);
    sweep->run(cost, sinks_of(block));
    choices_[block] = Table<Node, Choice>(graph_.node_count());
    for (const Node node : graph_.nodes()) {
      const std::int32_t before = graph_.out(node).first - 1;
      std::ranges::transform(sweep->first_arcs(node).lanes, choices_[block][node].begin(),
                             [before](std::int32_t arc) { return arc < 0 ? 0 : arc - before; });
    }
  });
}

// The passes loop over arcs and not over nodes, whose numbers of arcs no processor can predict.
void Skims::sum_back(int block, const Table<Arc, float>& values, Table<Node, Label>& labels) const {
  for (const Node sink : sinks_of(block)) labels[sink] = {};
  const Table<Node, Choice>& choices = choices_[block];
  for (std::int32_t at = graph_.arc_count() - 1; at >= 0; --at) {
    const auto [tail, head, position] = steps_[Arc{at}];
    const float value = values[Arc{at}];
    const Step& ahead = steps_[Arc{std::max(at - kArcsAhead, 0)}];
    prefetch_to_read(&labels[ahead.tail]);
    prefetch_to_read(&labels[ahead.head]);
    for (std::size_t lane = 0; lane < kLanes; lane += 4) {
      const Half onward = load<4>(&labels[head][lane]) + value;
      const Half before = load<4>(&labels[tail][lane]);
      store(&labels[tail][lane], widened(&choices[tail][lane]) == position ? onward : before);
    }
  }
}

std::vector<float> Skims::sum(std::span<const double> at_entry, std::span<const double> on_arc) {
  require_size(at_entry, entries_.size(), "at_entry");
  require_size(on_arc, graph_.arc_count(), "on_arc");
  Table<Arc, float> values(graph_.arc_count());
  for (const Arc arc : graph_.arcs()) {
    values[arc] = static_cast<float>(on_arc[graph_.input_of(arc)]);
  }
  std::vector<float> own(entries_.size());
  std::ranges::transform(entries_, own.begin(), [&](const Entry& entry) {
    return static_cast<float>(at_entry[entry.input]);
  });
  std::vector<float> sums(start_count_ * sink_count());
  pool_.run(block_count(), [&](int block, int worker) {
    Workspace& space = workspaces_[worker];
    sum_back(block, values, space.at_node);
    collect(block, own, space);
    const auto lanes = std::ssize(sinks_of(block));
    for (std::int64_t start = 0; start < start_count_; ++start) {
      std::copy_n(space.at_start[start].begin(), lanes, &sums[first_cell(start, block)]);
    }
  });
  return sums;
}

void Skims::collect(int block, std::span<const float> at_entry, Workspace& space) const {
  std::ranges::fill(space.at_start, Label{});
  for (std::size_t at = 0; at < entries_.size(); ++at) {
    const Entry& entry = entries_[at];
    for (std::size_t lane = 0; lane < kLanes; lane += 4) {
      const Half sum = (load<4>(&space.at_node[entry.node][lane]) + at_entry[at]) * entry.share;
      const Half reached = widened(&choices_[block][entry.node][lane]) > 0 ? sum : Half{};
      float* total = &space.at_start[entry.start][lane];
      store(total, load<4>(total) + reached);
    }
  }
}

void Skims::enter(int block, std::span<const float> trips, Workspace& space) const {
  const auto lanes = std::ssize(sinks_of(block));
  for (std::int64_t start = 0; start < start_count_; ++start) {
    space.at_start[start] = {};
    std::copy_n(&trips[first_cell(start, block)], lanes, space.at_start[start].begin());
  }
  space.at_node.fill(Label{});
  for (const Entry& entry : entries_) {
    for (std::size_t lane = 0; lane < kLanes; lane += 4) {
      float* waiting = &space.at_node[entry.node][lane];
      store(waiting,
            load<4>(waiting) + (load<4>(&space.at_start[entry.start][lane]) * entry.share));
    }
  }
}

void Skims::carry_forward(int block, Table<Node, Label>& labels,
                          Table<Arc, std::int64_t>& flows) const {
  const Table<Node, Choice>& choices = choices_[block];
  for (const Arc arc : graph_.arcs()) {
    const auto [tail, head, position] = steps_[arc];
    const Step& ahead = steps_[Arc{std::min(raw(arc) + kArcsAhead, graph_.arc_count() - 1)}];
    prefetch_to_read(&labels[ahead.head]);
    prefetch_to_read(&choices[ahead.tail]);
    Half all{};
    for (std::size_t lane = 0; lane < kLanes; lane += 4) {
      const Half here = load<4>(&labels[tail][lane]);
      const Half on = widened(&choices[tail][lane]) == position ? here : Half{};
      store(&labels[head][lane], load<4>(&labels[head][lane]) + on);
      all += on;
    }
    const float total = (all[0] + all[2]) + (all[1] + all[3]);
    flows[arc] += static_cast<std::int64_t>(total * kUnitsAPassenger);
  }
}

std::vector<double> Skims::flows(std::span<const float> trips) {
  require_size(trips, start_count_ * sink_count(), "trips");
  require_each(trips, "trips", "not negative", [](float x) { return x >= 0; });
  require(std::reduce(trips.begin(), trips.end(), 0.0) <= kMostTrips, "there are too many trips");
  std::vector flows(pool_.size(), Table<Arc, std::int64_t>(graph_.arc_count()));
  pool_.run(block_count(), [&](int block, int worker) {
    enter(block, trips, workspaces_[worker]);
    carry_forward(block, workspaces_[worker].at_node, flows[worker]);
  });
  std::vector<double> totals(graph_.arc_count());
  for (const Arc arc : graph_.arcs()) {
    std::int64_t units = 0;
    for (const auto& own : flows) units += own[arc];
    totals[graph_.input_of(arc)] = static_cast<double>(units) / kUnitsAPassenger;
  }
  return totals;
}

}  // namespace railcore::estimation
