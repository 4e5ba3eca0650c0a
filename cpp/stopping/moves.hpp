// The nested patterns, and the moves between them.
//
// A place is a station on one system of tracks. The types that are free to stop or pass there are
// numbered from 1 by rank, and the place's level says how many of them stop. So no move can break
// the nesting or take away a stop that must be made.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/require.hpp"
#include "stopping/network.hpp"

namespace railcore::stopping {

struct State {
  auto operator<=>(const State&) const = default;

  std::vector<std::int32_t> level;   // by place
  std::vector<std::int32_t> trains;  // by service
};

// Sets a level, or shifts a train between two services on one path.
struct Move {
  enum class Kind : std::uint8_t { kOpen, kClose, kShift };

  Kind kind;
  std::int32_t from;  // the place, or the service that gives
  std::int32_t to;    // the level, or the service that gets

  bool applies(const State& state) const {
    if (kind == Kind::kShift) return state.trains[from] > 1;
    return kind == Kind::kOpen ? to > state.level[from] : to < state.level[from];
  }

  State after(State state) const {
    if (kind == Kind::kShift) {
      --state.trains[from];
      ++state.trains[to];
    } else {
      state.level[from] = to;
    }
    return state;
  }
};

class Choices {
 public:
  // A node stops from `node_level` on: 0 is always, and above the place's `top_level` never.
  // Services of one `path` may swap trains; -1 is none.
  Choices(std::span<const std::int32_t> node_place, std::span<const std::int32_t> node_level,
          std::span<const std::int32_t> top_level, std::span<const std::int32_t> path)
      : node_place_(node_place.begin(), node_place.end()),
        node_level_(node_level.begin(), node_level.end()),
        top_level_(top_level.begin(), top_level.end()),
        services_(path.size()) {
    require_size(node_level, node_place.size(), "node_level");
    require_indices(node_place, static_cast<std::int64_t>(top_level.size()), "node_place");
    require_indices(top_level, 1000, "top_level");
    for (std::int32_t place = 0; place < std::ssize(top_level); ++place) {
      for (std::int32_t level = 1; level <= top_level[place]; ++level) {
        moves_.push_back({Move::Kind::kOpen, place, level});
        moves_.push_back({Move::Kind::kClose, place, level - 1});
      }
    }
    for (std::int32_t from = 0; from < std::ssize(path); ++from) {
      for (std::int32_t to = 0; to < std::ssize(path); ++to) {
        const bool swap = from != to && path[from] >= 0 && path[from] == path[to];
        if (swap) moves_.push_back({Move::Kind::kShift, from, to});
      }
    }
  }

  std::span<const Move> moves() const { return moves_; }
  std::span<const std::int32_t> top_levels() const { return top_level_; }

  void check(const State& state) const {
    require_size<std::int32_t>(state.level, top_level_.size(), "level");
    require_size<std::int32_t>(state.trains, services_, "trains");
  }

  void fill(const State& state, Pattern& pattern) const {
    pattern.trains = state.trains;
    pattern.stops.resize(node_place_.size());
    for (std::size_t node = 0; node < node_place_.size(); ++node) {
      pattern.stops[node] =
          static_cast<std::uint8_t>(node_level_[node] <= state.level[node_place_[node]]);
    }
  }

 private:
  std::vector<std::int32_t> node_place_, node_level_, top_level_;
  std::size_t services_;
  std::vector<Move> moves_;
};

}  // namespace railcore::stopping
