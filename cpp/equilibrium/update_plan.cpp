#include "equilibrium/update_plan.hpp"

#include <algorithm>
#include <utility>

namespace railcore::equilibrium {

std::vector<Bundle> UpdatePlan::next_round() {
  std::vector<std::pair<double, Bundle>> by_saving;
  by_saving.reserve(records_.size());
  for (const Bundle bundle : records_.indices()) {
    by_saving.emplace_back(std::max(records_[bundle].avoidable, 0.0), bundle);
  }
  std::ranges::sort(by_saving);
  double allowance = resting_share_ * avoidable();
  std::vector<Bundle> due;
  for (const auto& [saving, bundle] : by_saving) {
    if (records_[bundle].rests < kMostRests && saving < allowance) {
      allowance -= saving;
      ++records_[bundle].rests;
    } else {
      due.push_back(bundle);
    }
  }
  std::ranges::sort(due);
  return due;
}

void UpdatePlan::wake_all() {
  for (const Bundle bundle : records_.indices()) records_[bundle].rests = kMostRests;
}

double UpdatePlan::avoidable() const {
  double total = 0;
  for (const Bundle bundle : records_.indices()) total += records_[bundle].avoidable;
  return total;
}

}  // namespace railcore::equilibrium
