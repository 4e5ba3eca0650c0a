// What crowding costs: a price that passengers choose routes by, and the true cost of a load.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "core/portable_math.hpp"

namespace railcore::journeys {

// The run of one route from a station to its next.
enum class Link : std::int32_t {};

// Time aboard counts 1 + alpha * (load / capacity) ^ beta times. The tables come from an
// equilibrium, and have a row for each link with a value every `slot_seconds` from `earliest` on.
struct Crowding {
  double alpha = 0;
  double beta = 1;
  std::span<const double> capacity;  // by link
  std::span<const double> weight;    // the extra cost of a second aboard
  std::span<const double> relief;    // what a second of one more train saves all its neighbours
  std::int32_t earliest = 0;
  std::int32_t slot_seconds = 1;

  double at(std::span<const double> table, Link link, std::int32_t time) const {
    const std::size_t slots = table.size() / capacity.size();
    const double place = std::clamp(static_cast<double>(time - earliest) / slot_seconds, 0.0,
                                    static_cast<double>(slots - 1));
    const std::size_t slot = std::min(static_cast<std::size_t>(place), slots - 2);
    const double* pair = &table[(static_cast<std::size_t>(link) * slots) + slot];
    return pair[0] + ((place - static_cast<double>(slot)) * (pair[1] - pair[0]));
  }

  double weight_of(Link link, double load) const {
    const double full = load / capacity[static_cast<std::size_t>(link)];
    return alpha * (beta == 4 ? (full * full) * (full * full) : portable::pow(full, beta));
  }
};

}  // namespace railcore::journeys
