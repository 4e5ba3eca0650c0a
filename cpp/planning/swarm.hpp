// Multi-objective particle swarm optimisation over whole numbers of trains.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/random.hpp"
#include "planning/front.hpp"

namespace railcore::planning {

// Each particle has a random stream of its own, and the archive changes only between generations,
// so the result is the same for any number of threads.
class Swarm {
 public:
  Swarm(const Problem& problem, Evaluator& evaluator, int particles, std::size_t archive_size,
        const RandomStream& random);

  // Starts each particle at random, and draws it toward `feasible` until it is so itself.
  void scatter(const Candidate& feasible);
  // Starts the particles spread along these plans, which also enter the archive.
  void start_from(std::span<const Candidate> seeds);
  void step();

  const Front& archive() const { return archive_; }
  void offer_positions(Front& front) const;

 private:
  struct alignas(64) Particle {
    RandomStream random;
    Candidate now;
    Candidate best;
    Plan trial;
    std::vector<double> velocity;
  };

  void scatter(Particle& particle, const Candidate& feasible, int worker);
  void move(Particle& particle, int worker);
  void update_archive();

  const Problem& problem_;
  Evaluator& evaluator_;
  std::size_t archive_size_;
  std::vector<Particle> particles_;
  Front archive_;
  std::vector<double> roulette_;  // running totals of the members' chances to lead
};

}  // namespace railcore::planning
