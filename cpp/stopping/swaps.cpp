#include "stopping/swaps.hpp"

#include <algorithm>
#include <bit>

namespace railcore::stopping {
namespace {

constexpr int kMostPasses = 60;
constexpr int kPassesBetweenFullOnes = 8;  // in between, swaps that could not move rest

}  // namespace

void Swaps::clear(std::size_t room) {
  swaps_.clear();
  members_.clear();
  differences_.clear();
  by_hash_.assign(std::bit_ceil((2 * room) + 1), -1);
}

double Swaps::doors(std::span<const Stretch> route) const {
  double cost = 0;
  for (const auto [arcs, gets_on, gets_off] : route) {
    if (gets_on) cost += prices_.door[network_.arcs[Arc{arcs.first}].tail];
    if (gets_off) cost += prices_.door[network_.arcs[Arc{arcs.last - 1}].head];
  }
  return cost;
}

Swaps::Swap Swaps::between(std::span<const Stretch> from, std::span<const Stretch> to) {
  const double more_doors = doors(from) - doors(to);
  const auto same = [](const Stretch& a, const Stretch& b) {
    return a.arcs.first == b.arcs.first && a.arcs.last == b.arcs.last;
  };
  while (!from.empty() && !to.empty() && same(from.back(), to.back())) {
    from = from.first(from.size() - 1);
    to = to.first(to.size() - 1);
  }
  edges_.clear();
  for (const auto& [route, sign] : {std::pair{from, 1}, std::pair{to, -1}}) {
    for (const Stretch& stretch : route) {
      edges_.push_back({stretch.arcs.first, sign});
      edges_.push_back({stretch.arcs.last, -sign});
    }
  }
  std::ranges::sort(edges_, {}, &Edge::arc);
  const auto first = static_cast<std::int32_t>(differences_.size());
  int sign = 0;
  for (std::size_t at = 0; at + 1 < edges_.size(); ++at) {
    sign += edges_[at].step;
    const Range<Arc> arcs{edges_[at].arc, edges_[at + 1].arc};
    if (sign != 0 && !arcs.empty()) differences_.push_back({arcs, sign});
  }
  return {first, static_cast<std::int32_t>(differences_.size()), more_doors};
}

Swaps::Swap& Swaps::find_or_keep(const Swap& fresh) {
  std::uint64_t hash = 0;
  for (const Difference& own : differences(fresh)) {
    hash = (hash + own.arcs.first + (std::int64_t{own.arcs.last} << 16)) * 0x9e3779b97f4a7c15U;
  }
  for (hash >>= 32U;; ++hash) {
    std::int32_t& slot = by_hash_[hash & (by_hash_.size() - 1)];
    if (slot < 0) {
      slot = static_cast<std::int32_t>(swaps_.size());
      return swaps_.emplace_back(fresh);
    }
    Swap& known = swaps_[slot];
    if (known.doors == fresh.doors && std::ranges::equal(differences(known), differences(fresh))) {
      differences_.resize(fresh.first);
      return known;
    }
  }
}

void Swaps::add(const Routes& routes, std::int32_t one, std::int32_t other) {
  Swap fresh = between(routes.of(routes.used[one]), routes.of(routes.used[other]));
  if (fresh.first < fresh.last && differences_[fresh.first].sign < 0) {
    std::swap(one, other);
    fresh.doors = -fresh.doors;
    for (Difference& own : differences(fresh)) own.sign = -own.sign;
  }
  Swap& swap = find_or_keep(fresh);
  members_.push_back({one, other, swap.members});
  swap.members = static_cast<std::int32_t>(members_.size()) - 1;
}

// Returns how many could move.
double Swaps::move_members(const Swap& swap, std::vector<Route>& routes, double wanted) const {
  double moved = 0;
  for (std::int32_t at = swap.members; at >= 0 && wanted != 0; at = members_[at].next) {
    double& from = routes[members_[at].from].passengers;
    double& to = routes[members_[at].to].passengers;
    const double own = std::clamp(wanted, -to, from);
    from -= own;
    to += own;
    moved += own;
    wanted -= own;
  }
  return moved;
}

// Returns what the first to move saves.
double Swaps::step(const Swap& swap, std::vector<Route>& routes) {
  double saving = swap.doors;
  double slope = 1e-200;
  for (const auto [arcs, sign] : differences(swap)) {
    double ride = 0;
    for (const Arc arc : arcs) {
      ride += prices_.ride[arc];
      slope += prices_.slope[arc];
    }
    saving += sign * ride;
  }
  const double moved = move_members(swap, routes, saving / slope);
  if (moved == 0) return 0;
  for (const auto [arcs, sign] : differences(swap)) prices_.add(arcs, -sign * moved);
  return std::abs(saving);
}

void Swaps::settle(std::vector<Route>& routes, double enough) {
  for (int pass = 0; pass < kMostPasses; ++pass) {
    if (pass % kPassesBetweenFullOnes == 0) {
      moving_.clear();
      for (Swap& swap : swaps_) moving_.push_back(&swap);
    }
    double largest = 0;
    std::erase_if(moving_, [&](const Swap* swap) {
      const double saving = step(*swap, routes);
      largest = std::max(largest, saving);
      return saving == 0;
    });
    if (largest < enough) return;
  }
}

}  // namespace railcore::stopping
