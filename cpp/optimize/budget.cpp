#include "optimize/budget.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/portable_math.hpp"

namespace railcore::optimize {
namespace {

constexpr double kForbidden = std::numeric_limits<double>::infinity();
constexpr double kRounding = 1e-6;  // train-seconds
constexpr double kPace = 30;        // how far the logarithm of a price can move in a whole search

}  // namespace

Budget::Budget(const Limits& limits, Scale scale, double price)
    : limits_(limits), scale_(scale), price_(price) {}

void Budget::count_vehicles(const operations::Schedule& schedule, Standing& standing) const {
  standing.extra_empty_runs = std::max(schedule.empty_runs() - limits_.empty_runs, 0);
  standing.vehicles = schedule.soft_fleet();
  standing.extra_vehicles = std::max(schedule.fleet() - limits_.fleet, 0);
  for (const operations::System system : schedule.fleets().indices()) {
    standing.extra_vehicles += std::max(schedule.fleets()[system] - limits_.fleets[raw(system)], 0);
  }
}

double Budget::used(const Standing& standing, double empty_share) const {
  return standing.train_seconds +
         (empty_share * standing.extra_empty_runs * limits_.empty_run_seconds);
}

bool Budget::is_met(const Standing& standing) const {
  return standing.extra_vehicles == 0 && used(standing) <= limits_.train_seconds + kRounding &&
         (!limits_.saves_trains || standing.cost <= limits_.cost_allowance);
}

double Budget::objective(const Standing& standing) const {
  const double changes = limits_.change_price * standing.changed_trips;
  return limits_.saves_trains ? used(standing) + (changes * scale_.trip_seconds)
                              : standing.cost + (changes * scale_.trip_cost);
}

// By how many trips the timetable should shrink.
double Budget::pressure(const Standing& standing) const {
  const double over = (used(standing) - limits_.train_seconds) / scale_.trip_seconds;
  if (!limits_.saves_trains || over > 0) return over + reserve_;
  return ((limits_.cost_allowance - standing.cost) / price_ / scale_.trip_seconds) - reserve_;
}

double Budget::charge(const Standing& from, const Standing& to) const {
  if (to.extra_vehicles > from.extra_vehicles) return kForbidden;
  if (used(to) > std::max(limits_.train_seconds + kRounding, used(from))) {
    return kForbidden;
  }
  const double more = used(to, empty_share_) - used(from, empty_share_);
  const double midway =
      pressure(from) + (limits_.saves_trains ? 0 : more / scale_.trip_seconds / 2);
  const double price = price_ * portable::exp(std::clamp(stiffness_ * midway, -2.0, 2.0));
  const double trips = (limits_.change_price * (to.changed_trips - from.changed_trips)) +
                       (vehicle_price_ * (to.vehicles - from.vehicles));
  return (price * more) + (trips * scale_.trip_cost);
}

bool Budget::allows_cost(const Standing& from, const Standing& to) const {
  return !limits_.saves_trains || to.cost <= std::max(limits_.cost_allowance, from.cost);
}

void Budget::steer(const Standing& standing, double progress, double step) {
  // At first, trains and vehicles are held back, since a move that needs one is refused if none is
  // to spare. And a trip may be added or removed before its return is.
  const double early = std::max(1 - (progress / 0.9), 0.0);
  reserve_ = std::sqrt(early) * std::min(20 + (scale_.trips / 500), scale_.trips / 20);
  empty_share_ = std::min(0.2 + progress, 1.0);
  vehicle_price_ = standing.extra_vehicles > 0
                       ? std::max(vehicle_price_ * portable::exp(kPace * step), 1.0)
                       : std::max(vehicle_price_ * portable::exp(-2 * kPace * step), early);

  stiffness_ = std::min(20 / scale_.trips, 0.5) * (1 + (4 * progress * progress));
  double push = std::clamp(stiffness_ * pressure(standing), -1.0, 1.0);
  const bool is_over = used(standing) > limits_.train_seconds + kRounding;
  if (is_over) push = 1;
  if (!is_over && limits_.saves_trains && standing.cost > limits_.cost_allowance) push = -1;
  const double usual = scale_.trip_cost / scale_.trip_seconds;
  price_ = std::clamp(price_ * portable::exp(kPace * step * push), 1e-3 * usual,
                      (is_over ? 1e3 : 1) * usual);
}

}  // namespace railcore::optimize
