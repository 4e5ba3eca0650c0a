// Scores plans on threads, and counts them.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/thread_pool.hpp"
#include "planning/decoder.hpp"

namespace railcore::planning {

struct Candidate {
  Plan plan;
  Score score;
};

class Evaluator {
 public:
  Evaluator(const Problem& problem, int threads) : pool_(threads) {
    for (int worker = 0; worker < threads; ++worker) {
      decoders_.push_back(std::make_unique<Worker>(problem));
    }
  }

  Score score(PlanView plan, int worker = 0) {
    ++decoders_[worker]->count;
    return decoders_[worker]->decoder.run(plan);
  }

  // Calls task(number, worker) for each number below `count`.
  template <class Task>
  void for_each(int count, Task task) {
    constexpr int kBatch = 4;
    pool_.run((count + kBatch - 1) / kBatch, [&](int batch, int worker) {
      for (int at = batch * kBatch; at < std::min(count, (batch + 1) * kBatch); ++at) {
        task(at, worker);
      }
    });
  }

  void score_all(std::span<Candidate> candidates) {
    for_each(static_cast<int>(candidates.size()), [&](int at, int worker) {
      candidates[at].score = score(candidates[at].plan, worker);
    });
  }

  std::int64_t count() const {
    std::int64_t sum = 0;
    for (const auto& worker : decoders_) sum += worker->count;
    return sum;
  }

 private:
  struct alignas(64) Worker {
    explicit Worker(const Problem& problem) : decoder(problem) {}
    Decoder decoder;
    std::int64_t count = 0;
  };

  ThreadPool pool_;
  std::vector<std::unique_ptr<Worker>> decoders_;
};

}  // namespace railcore::planning
