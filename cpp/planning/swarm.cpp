#include "planning/swarm.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace railcore::planning {
namespace {

// The paper gives no values. These are the usual ones, which keep a swarm from flying apart.
constexpr double kInertia = 0.7298;
constexpr double kPull = 1.49618;

// std::lround is a library call, and this runs for every interval of every move.
std::int32_t rounded(double value) {
  return static_cast<std::int32_t>(value + std::copysign(0.5, value));
}

}  // namespace

Swarm::Swarm(const Problem& problem, Evaluator& evaluator, int particles, std::size_t archive_size,
             const RandomStream& random)
    : problem_(problem), evaluator_(evaluator), archive_size_(archive_size) {
  for (int number = 0; number < particles; ++number) {
    particles_.push_back({.random = random.branch(number),
                          .now = {},
                          .best = {},
                          .trial = Plan(problem.size()),
                          .velocity = std::vector<double>(problem.size())});
  }
}

void Swarm::scatter(const Candidate& feasible) {
  evaluator_.for_each(static_cast<int>(particles_.size()),
                      [&](int at, int worker) { scatter(particles_[at], feasible, worker); });
  update_archive();
}

void Swarm::scatter(Particle& particle, const Candidate& feasible, int worker) {
  Plan& plan = particle.now.plan;
  for (const Interval& interval : problem_.intervals) {
    const auto more = particle.random.below(interval.most - interval.fewest + 1);
    plan.push_back(interval.fewest + static_cast<std::int32_t>(more));
  }
  particle.now.score = evaluator_.score(plan, worker);
  while (particle.now.score.feasible == 0 && plan != feasible.plan) {
    for (int at = 0; at < problem_.size(); ++at) {
      plan[at] = feasible.plan[at] + ((plan[at] - feasible.plan[at]) * 3 / 4);
    }
    particle.now.score = evaluator_.score(plan, worker);
  }
  particle.best = particle.now;
}

void Swarm::start_from(std::span<const Candidate> seeds) {
  for (std::size_t at = 0; at < particles_.size(); ++at) {
    particles_[at].best = particles_[at].now = seeds[at * seeds.size() / particles_.size()];
  }
  for (const auto& [plan, score] : seeds) archive_.offer(plan, score);
  update_archive();
}

void Swarm::step() {
  evaluator_.for_each(static_cast<int>(particles_.size()),
                      [&](int at, int worker) { move(particles_[at], worker); });
  update_archive();
}

void Swarm::move(Particle& particle, int worker) {
  auto& [random, now, best, trial, velocity] = particle;
  const auto drawn = std::ranges::lower_bound(roulette_, random.uniform() * roulette_.back());
  const Plan& leader = archive_.members()[drawn - roulette_.begin()].plan;
  for (int at = 0; at < problem_.size(); ++at) {
    const std::uint64_t bits = random.next();
    const double own = static_cast<std::uint32_t>(bits) * 0x1p-32;
    const double social = static_cast<std::uint32_t>(bits >> 32U) * 0x1p-32;
    const std::int32_t here = now.plan[at];
    velocity[at] = (kInertia * velocity[at]) + (kPull * own * (best.plan[at] - here)) +
                   (kPull * social * (leader[at] - here));
    const Interval& interval = problem_.intervals[at];
    trial[at] = std::clamp(here + rounded(velocity[at]), interval.fewest, interval.most);
  }
  if (trial == now.plan) return;
  const Score score = evaluator_.score(trial, worker);
  if (score.feasible == 0) return;
  now.plan.swap(trial);
  now.score = score;
  if (dominates(score, best.score) || (!dominates(best.score, score) && random.uniform() < 0.5)) {
    best = now;
  }
}

void Swarm::offer_positions(Front& front) const {
  for (const Particle& particle : particles_) front.offer(particle.now.plan, particle.now.score);
}

void Swarm::update_archive() {
  offer_positions(archive_);
  archive_.prune_most_crowded(archive_size_);
  // The ends have no crowding distance. They count as twice as lonely as the loneliest other.
  roulette_.assign(archive_.size(), 0);
  for (std::size_t at = 1; at + 1 < archive_.size(); ++at) {
    roulette_[at] = archive_.crowding_distance(at - 1, at + 1);
  }
  const double loneliest = std::ranges::max(roulette_);
  roulette_.front() = roulette_.back() = loneliest > 0 ? 2 * loneliest : 1;
  std::partial_sum(roulette_.begin(), roulette_.end(), roulette_.begin());
}

}  // namespace railcore::planning
